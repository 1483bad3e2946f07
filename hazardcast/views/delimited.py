"""A table as CSV, in which no text can become a formula."""

import re
from pathlib import Path
from typing import Any

import pandas as pd

from hazardcast.views.text import printable

# A spreadsheet splits by its own locale's delimiter, and then pays no heed to our quotation marks.
# So a cell may begin after any delimiter but ours, or after a line break.
_FORMULA_AFTER = r"""(?:^(?=\s*[=+@-])|(?<=[{}\t\n])(?=[^\S\t\n]*"*[^\S\t\n]*[=+@-]))"""
_FORMULA_STARTS = {
    ",": re.compile(_FORMULA_AFTER.format(";")),
    ";": re.compile(_FORMULA_AFTER.format(";,")),
}
_LIKE_THOUSANDS = re.compile(r"-?[1-9]\d{0,2},\d{3}")


def _with_decimal_comma(number: float) -> str:
    """1,125 could be read as a thousand and more, and 1,1250 cannot."""
    text = repr(float(number)).replace(".", ",")
    return f"{text}0" if _LIKE_THOUSANDS.fullmatch(text) else text


def _cell(value: Any, delimiter: str) -> Any:
    if isinstance(value, tuple):
        value = "; ".join(value)
    if isinstance(value, str):  # After an apostrophe, what begins like a formula is text.
        return _FORMULA_STARTS[delimiter].sub("'", printable(value))
    if isinstance(value, float) and delimiter == ";" and not pd.isna(value):
        return _with_decimal_comma(value)
    return value


def to_csv(frame: pd.DataFrame, path: Path, *, semicolons: bool = False) -> None:
    safe, delimiter = frame.copy(), ";" if semicolons else ","
    for name, column in frame.items():
        if column.dtype.kind == "O" or (semicolons and column.dtype.kind == "f"):
            values = column.tolist()
            cells = {value: _cell(value, delimiter) for value in set(values)}
            safe[name] = pd.Series([cells[value] for value in values], frame.index, object)
    safe = safe.rename(columns=lambda name: _cell(name, delimiter))
    # Without the byte-order mark, Excel on Windows misreads anything but ASCII.
    safe.to_csv(path, sep=delimiter, index=False, encoding="utf-8-sig")
