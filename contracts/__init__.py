"""What data must look like: input and published tables, findings and settings."""
