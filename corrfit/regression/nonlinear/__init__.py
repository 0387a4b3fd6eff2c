"""Least squares for models that are nonlinear in their parameters."""
