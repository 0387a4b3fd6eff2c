"""The search for the dimensionless group on which a response collapses."""

from corrfit.regression.single_index.governing_group import find_collapse
from corrfit.regression.single_index.types import Candidate, Collapse

__all__ = ["Candidate", "Collapse", "find_collapse"]
