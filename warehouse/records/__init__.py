"""Proving the records, and getting them back: verification, backups and rebuilding."""
