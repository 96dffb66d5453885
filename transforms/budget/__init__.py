"""GUM uncertainty budgets."""
