"""Reading a file by its description, every night. Nothing here guesses."""
