"""From one table to its description: columns, then results, then rows, then routes."""
