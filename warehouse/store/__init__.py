"""warehouse/qc.duckdb and the archive: every row ever delivered, and every nightly run.

A *delivery* is one version of one file. A *reading* is what one description made of a delivery; it is *live* until the
file is retracted or read again. A row is stored once, and a later reading that has the same row *borrows* it. A row's
state (`current`, `known`, `replaced` or `withdrawn`) is in the store's column `standing`. A *question* marks a row of
which the rules cannot tell whether a later one corrects it; it becomes a doubt on the series.
"""
