"""u(bias) from certified reference materials, proficiency tests and recoveries (Nordtest TR 537, ISO 11352)."""
