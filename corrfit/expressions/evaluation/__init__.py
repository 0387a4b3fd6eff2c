"""Compute a checked formula and its derivatives on arrays."""
