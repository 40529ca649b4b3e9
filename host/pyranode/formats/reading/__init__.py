"""The one reader behind every command that takes a FILE. docs/files.md gives its rules.

`measurements` runs these stages in order, and `parts` has what they hand to each other:

1. `source` and `workbook` turn the file's bytes into UTF-8 text, within the size limits.
2. `networks` reads the fixed formats, such as SURFRAD and EPW. Any other text is a table:
   - `layout` finds its separator and its header.
   - `conventions` looks it up in `dialects`, and adds what its `titles` state. Titles are the
     lines above the header.
   - `names` says what each column may hold. `roles`, `spread` and `clock_columns` choose some.
   - `cells` parses those, and `stamps`, `dates`, `clock` and `local_time` give each row its UTC.
   - `tables` puts these steps together.
3. `units` converts the values, and `grid` makes one row of each interval.

A file that is followed goes the same way in pieces, each a `Sequel` with the `Decisions` made so
far. `growing` keeps the rows on which the next intervals depend.

What a stage chooses, assumes or drops goes into `notes`, for the user to read. What only the user
can settle, such as the time zone, goes into `asks`, and ends in one refusal that names it all.
"""

from pyranode.formats.reading.measurements import Measurements, read_columns, read_measurements
from pyranode.formats.reading.parts import Ask, UnsettledError

__all__ = ["Ask", "Measurements", "UnsettledError", "read_columns", "read_measurements"]
