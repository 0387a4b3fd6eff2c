"""Read data files into tables whose columns know their units and their lines in the file.

`reader` runs the stages: bytes to text (`encoding`), text or a sheet to a `grid` of cells
(`delimited`, `workbook`), the grid to a header and rows (`layout`, `data_rows`), and those to a
`table`. Long text files take a shorter path through `fast_reader`, and `labview` reads
.lvm files. `sections` splits a grid that holds several tables, and `settings` reads what stands
round them.
"""

from corrfit.tables.column import Column
from corrfit.tables.encoding import decode_text
from corrfit.tables.reader import DataFile, read_table
from corrfit.tables.table import Table

__all__ = ["Column", "DataFile", "Table", "decode_text", "read_table"]
