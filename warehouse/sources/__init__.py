"""Where data comes from, read as grids of text. Reading never judges."""
