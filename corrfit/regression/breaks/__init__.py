"""Piecewise laws: find the breaks, test them, and give their intervals."""
