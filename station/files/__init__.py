"""Readers of logger files, which are recognised by their content."""

from collections.abc import Collection
from pathlib import Path

from station.config.links import Source
from station.files.delimited import HEAD_BYTES, DelimitedFile
from station.files.table import Opener, TableFile
from station.files.unpack import explained, members


def open_table(name: str, opener: Opener, source: Source, utc_offset: int, wanted: Collection[str] | None) -> TableFile:
    """Read a file's header. A file without rows has no names."""
    with explained(name):
        with opener() as file:
            head = file.read(HEAD_BYTES)
        table = DelimitedFile(name, opener, source, utc_offset, wanted)
        table.read_header(head)
    return table


def open_tables(path: Path, source: Source, utc_offset: int, wanted: Collection[str] | None) -> list[TableFile]:
    """Return the table that a file is, or those that a zip holds."""
    with explained(path):
        return [open_table(name, opener, source, utc_offset, wanted) for name, opener in members(path)]
