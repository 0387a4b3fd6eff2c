"""Laboratory files in; columns with their units and the file's own line numbers out."""

from corrfit.tables.column import Column
from corrfit.tables.encoding import decode_text
from corrfit.tables.reader import read_table
from corrfit.tables.table import Table

__all__ = ["Column", "Table", "decode_text", "read_table"]
