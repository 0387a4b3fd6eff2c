"""Segmented regression: find the breaks, test them, and give their confidence intervals.

`over` (n,) is the variable that separates the regimes. A break is a jump if the law may be
discontinuous there, and a kink if it is continuous.
"""
