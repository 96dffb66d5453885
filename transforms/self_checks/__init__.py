"""A file is checked against itself before it is believed."""
