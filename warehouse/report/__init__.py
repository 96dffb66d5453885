"""The report and the workbook, for people who read charts before they write SQL."""
