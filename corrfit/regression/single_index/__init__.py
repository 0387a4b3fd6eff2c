"""Find the dimensionless group that governs a response, by single-index regression.

The model is `y ≈ link(index)`, where the index is the logarithm of a group with unknown exponents
and the link is a spline. `governing_group` runs the whole search. Shapes use n for the number of
rows and m for the number of variables.
"""

from corrfit.regression.single_index.governing_group import find_governing_group
from corrfit.regression.single_index.types import Candidate, Collapse

__all__ = ["Candidate", "Collapse", "find_governing_group"]
