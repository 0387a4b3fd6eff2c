"""Check the names and dimensions of a formula, and work out its unit."""
