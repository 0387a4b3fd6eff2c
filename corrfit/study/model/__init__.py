"""From the keys of a fit to a formula with coefficients."""
