"""Sizes past which corrfit refuses at once, rather than hang or run out of memory."""

DATA_BYTES = 1_000_000_000
DATA_ROWS = 10_000_000
DATA_COLUMNS = 20_000  # a sheet of Excel has 16,384
CELL_LENGTH = 100_000  # characters; a cell of Excel holds 32,767
SHEET_CELLS = 50_000_000  # rows times columns, once large empty areas are left out
STACK_FILES = 10_000
STUDY_BYTES = 2_000_000
EXPRESSION_LENGTH = 4_000
EXPRESSION_DEPTH = 40  # brackets within brackets
EXPRESSION_CHAIN = 150  # operations applied one to the result of another
EXPRESSION_NODES = 20_000  # once derived quantities are written out
PI_ALL_VARIABLES = 16
RESAMPLES = 1_000_000
BY_GROUPS = 200
REGIMES = 5
