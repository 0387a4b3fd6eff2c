"""Compare results with published values, or with an earlier run."""
