"""Functions of a fit's estimates, with their units and intervals."""
