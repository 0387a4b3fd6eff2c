"""The keys of [data] that say how to read a file. This module stays cheap to import."""

READING_KEYS = ("sheet", "header_row", "delimiter", "decimal", "encoding", "variables_in_rows")
