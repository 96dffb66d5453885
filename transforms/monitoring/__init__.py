"""Whether the figures are still true, and why they moved."""
