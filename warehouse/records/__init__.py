"""Proving the store's records, and getting them back: the chain, its journal, backups and rebuilding."""
