"""The study file: reading it, running its fits, and checking published values."""
