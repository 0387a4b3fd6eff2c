"""Estimate the coefficients, choose terms and regimes, and cross-validate."""
