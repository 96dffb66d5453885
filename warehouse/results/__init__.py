"""Answers from the published file: for one result, for a file of results, and for an assessor."""
