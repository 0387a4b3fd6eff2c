"""Covariances and confidence intervals of the coefficients."""
