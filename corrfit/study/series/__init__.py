"""Global fits: several series in one fit, with some coefficients common to all of them."""
