"""From the text of a cell to a name, a number, a date or a unit."""
