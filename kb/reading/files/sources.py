"""Opens a source of input: a file, a DataFrame, or a mapping of sheet names to DataFrames.

A file's format is detected from its first bytes, and not from its extension.
"""

import hashlib
import io
import logging
import os
import re
import zipfile
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pandas as pd

from kb.common import limits
from kb.common.findings import HazardcastError, Place, refuse
from kb.reading.files.delimited import read_delimited
from kb.reading.files.grid import Cell, Grid, check_size, from_python

logger = logging.getLogger("hazardcast")
FilePath = str | os.PathLike[str]
Format = Literal["database", "zip", "ole", "xml", "text", "frames"]
"""The format of an input. "zip" is .xlsx or .ods, "ole" is .xls, and "frames" is DataFrames."""
FRAMES = "DataFrame"
SQLITE_SIGNATURE = b"SQLite format 3\0"


def format_of(head: bytes) -> Format:
    if head.startswith(SQLITE_SIGNATURE):
        return "database"
    if head.startswith(b"PK\x03\x04"):
        return "zip"
    if head.startswith(b"\xd0\xcf\x11\xe0"):
        return "ole"
    start = head[:400].replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n")
    return "xml" if re.match(rb"<(\?xml|!--|!DOCTYPE|opsa-mef|open-psa|html)", start) else "text"


def read_bytes(path: Path, max_bytes: int | None = None) -> bytes:
    """Return a file's contents, or only its first `max_bytes` bytes if that is given.

    Raise a `HazardcastError` if the file cannot be read, or is too large to be read whole.
    """
    place = Place(str(path))
    try:
        if path.is_dir():
            refuse(place, "this is a folder. Name a file.")
        if max_bytes is None and path.stat().st_size > limits.MAX_FILE_BYTES:
            refuse(
                place,
                "the file is over the limit of {megabytes} MB. Split it.",
                megabytes=limits.MAX_FILE_BYTES // 10**6,
            )
        with path.open("rb") as stream:
            return stream.read(max_bytes or limits.MAX_FILE_BYTES)
    except FileNotFoundError:
        refuse(place, "there is no such file. Check its name and folder.")
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", error)
        refuse(
            place,
            "the file cannot be read ({reason}). Close any program that has it open.",
            reason=reason,
        )


@dataclass(frozen=True)
class Input:
    """An input file or a set of DataFrames, already loaded into memory.

    A file is read only once, so its checksum and its rows come from the same bytes. `data` holds a
    file's bytes, and `frames` holds the DataFrames as grids of cells. `is_form` marks the values
    of a web form, to which no mapping applies.
    """

    name: str
    format: Format
    data: bytes = b""
    frames: tuple[Grid, ...] = ()
    is_form: bool = False

    @property
    def checksum(self) -> str:
        # Checksums are stored, so renaming `Grid`, `Formatted` or their fields changes stored data.
        content = self.data or repr(self.frames).encode("utf-8", "replace")
        return hashlib.sha256(content).hexdigest()

    def grids(self, is_header: Callable[[str], bool]) -> list[Grid]:
        """Return each sheet of the input as a grid of cells.

        `is_header` says whether a text is a known column header. It is used to detect the delimiter
        of a text file.
        """
        logger.info("Reading %s", self.name)
        place = Place(self.name)
        if self.format == "frames":
            return list(self.frames)
        if self.format == "database":
            refuse(place, "this file is a database, but a workbook or a CSV file is needed here.")
        if self.format == "xml":
            refuse(place, "this is an XML file, but a workbook or a CSV file is needed here.")
        if self.format == "text":
            return [read_delimited(self.data, self.name, is_header)]
        try:
            return self._read_workbook()
        except (HazardcastError, MemoryError, KeyboardInterrupt):
            raise
        except BaseException:  # A damaged file can raise any exception, even a Rust panic.
            refuse(place, "the workbook is cut off or damaged. Copy or save it again.")

    def _read_workbook(self) -> list[Grid]:
        # Each reader is imported only for its own kind of file, to keep start-up short.
        if self.format == "ole":
            from kb.reading.files.xls import read_xls

            return read_xls(self.data, self.name)
        with zipfile.ZipFile(io.BytesIO(self.data)) as archive:
            members = {member.filename: member.file_size for member in archive.infolist()}
        if sum(members.values()) > limits.MAX_UNPACKED_BYTES:
            refuse(
                Place(self.name),
                "when it is unpacked, the workbook is over the limit of {megabytes:,} MB. Split "
                "it.",
                megabytes=limits.MAX_UNPACKED_BYTES // 10**6,
            )
        if "META-INF/manifest.xml" in members:
            from kb.reading.files.ods import read_ods

            return read_ods(self.data, self.name)
        if not any(name.endswith("workbook.xml") for name in members):
            refuse(Place(self.name), "this is not a workbook that can be read. Save it as .xlsx.")
        from kb.reading.files.xlsx import read_xlsx

        return read_xlsx(self.data, self.name)


Source = FilePath | pd.DataFrame | Mapping[str, pd.DataFrame] | Input


def open_input(source: Source) -> Input:
    """Load a file, a DataFrame or a mapping of DataFrames. An `Input` is returned unchanged."""
    if isinstance(source, Input):
        return source
    if isinstance(source, pd.DataFrame):
        return Input(FRAMES, "frames", frames=(_frame_grid("", source),))
    if isinstance(source, Mapping):
        return Input(FRAMES, "frames", frames=tuple(_frame_grid(*item) for item in source.items()))
    path = Path(source)
    return input_from_bytes(str(path), read_bytes(path))


def input_from_bytes(name: str, data: bytes) -> Input:
    if not data:
        refuse(Place(name), "the file is empty. Save it again.")
    return Input(name, format_of(data), data)


def to_cell(value: Any) -> Cell:
    """Convert a Python, NumPy or pandas value to a cell. A missing value becomes blank."""
    if value is pd.NA or value is pd.NaT:
        return ""
    return from_python(value.item() if isinstance(value, np.generic) else value)


def _frame_grid(sheet: str, frame: pd.DataFrame) -> Grid:
    """Convert a DataFrame to a grid of cells, with the column names in the first row.

    The index becomes the first columns, unless it is unnamed integers or has a column's name.
    """
    if not isinstance(frame, pd.DataFrame):
        raise TypeError(f"Sheet {sheet!r} must be a DataFrame, not {type(frame).__name__}.")
    check_size(Place(FRAMES, sheet), len(frame), frame.size)
    header: list[Any] = list(frame.columns)
    # A float32 is converted through text, so that 7.1 stays exactly 7.1. Otherwise a reading on the
    # bound between two levels could move to the wrong level.
    columns = [
        (column.astype(str).astype(float) if column.dtype == np.float32 else column).tolist()
        for _, column in frame.items()
    ]
    index = frame.index
    if any(index.names) or not pd.api.types.is_integer_dtype(index):
        default_name = "date" if isinstance(index, pd.DatetimeIndex) else ""
        index_levels = [
            i for i, name in enumerate(index.names) if (name or default_name) not in header
        ]
        header[:0] = [index.names[i] or default_name for i in index_levels]
        columns[:0] = [index.get_level_values(i).tolist() for i in index_levels]
    body = [list(map(to_cell, row)) for row in zip(*columns, strict=True)]
    return Grid(FRAMES, str(sheet), [list(map(to_cell, header)), *body])
