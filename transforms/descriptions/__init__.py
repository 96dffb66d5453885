"""What the words of a `[[sources]]` block mean for a file and its columns."""
