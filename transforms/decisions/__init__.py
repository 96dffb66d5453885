"""What the decisions and approvals of a laboratory's people do to its rows, findings and curves."""
