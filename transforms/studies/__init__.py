"""Designed studies: interlaboratory trials, homogeneity and variance components."""
