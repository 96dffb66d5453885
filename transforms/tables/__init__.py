"""From a grid of cells to rows of an input kind."""
