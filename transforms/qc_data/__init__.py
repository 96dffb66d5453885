"""From delivered rows to evidence: which rows are current, which series they belong to, and which are used."""
