"""Fit empirical correlations, and say what the data cannot determine."""
