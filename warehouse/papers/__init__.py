"""Documents to print and sign: the record of an approval, and the review of all series."""
