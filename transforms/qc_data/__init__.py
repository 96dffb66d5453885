"""From delivered rows to evidence: which rows stand, which series they join, and which are used."""
