"""`incerta app`: the lab in a browser. Each action calls the same function as its command."""
