"""Making approvals and decisions, and keeping them in the chain of records."""
