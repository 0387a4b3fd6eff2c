"""From the files that a study names to rows of values in SI."""
