"""What needs a person: the rules that raise findings."""
