"""Sizes past which corrfit refuses at once, rather than hang or run out of memory."""

DATA_BYTES = 1_000_000_000
DATA_ROWS = 10_000_000
STUDY_BYTES = 2_000_000
EXPRESSION_LENGTH = 4_000
EXPRESSION_DEPTH = 40  # brackets within brackets
EXPRESSION_CHAIN = 150  # operations applied one to the result of another
EXPRESSION_NODES = 20_000  # once derived quantities are written out
PI_ALL_VARIABLES = 16
RESAMPLES = 1_000_000
BY_GROUPS = 200
REGIMES = 5
