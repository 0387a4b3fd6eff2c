"""The search for the dimensionless group on which a response collapses."""

from corrfit.regression.collapse.find import find_collapse
from corrfit.regression.collapse.types import Candidate, Collapse

__all__ = ["Candidate", "Collapse", "find_collapse"]
