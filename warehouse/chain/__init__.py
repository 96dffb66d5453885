"""The chain of records, which every run and decision enters, and its copy in the journal."""
