"""A grid of cells, its headers, and the checks that turn its text into rows of an input kind."""
