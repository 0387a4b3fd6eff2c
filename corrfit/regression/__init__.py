"""Regression on plain arrays, with no knowledge of names, units or files.

Throughout the package, n is the number of rows and p the number of coefficients. `types` holds the
inputs and results that all solvers share.
"""
