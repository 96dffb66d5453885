"""Uncertainty at any concentration, from the uncertainty at a few levels."""
