"""Series on a log basis: their evidence goes to log10, is worked as on an absolute basis, and comes back."""
