"""Least squares for laws that are linear in their coefficients."""
