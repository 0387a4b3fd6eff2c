"""Finished, immutable results, and their JSON and saved correlations."""
