"""The one reader of users' tables: delimited text or xlsx, however it was saved."""

from sbo_core.io.tables.reading import read_table
from sbo_core.io.tables.table import Table

__all__ = ["Table", "read_table"]
