"""All reading and writing: sources, the store and publication."""
