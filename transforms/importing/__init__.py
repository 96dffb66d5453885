"""Working out how to read an export. It guesses, once, and shows a person; the nightly run only reads."""
