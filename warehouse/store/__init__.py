"""warehouse/qc.duckdb and the archive: every row ever delivered, and every run."""
