"""Least squares for any other law."""
