"""Formulas' results, which openpyxl cannot write. Protected View and previews show only these."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any
from xml.sax.saxutils import escape

_UNCALCULATED = re.compile(r'<c r="(\w+)"([^>]*)>(<f>[^<]*</f>)<v ?(?:/>|></v>)')


def store_results(sheet: Any, results: Mapping[str, float | str]) -> None:
    """Finish a write-only sheet, and put each result into its cell's XML."""

    def calculated(match: re.Match[str]) -> str:
        cell, style, formula = match.groups()
        result = results[cell]
        if isinstance(result, str):
            return f'<c r="{cell}"{style} t="str">{formula}<v>{escape(result)}</v>'
        return f'<c r="{cell}"{style}>{formula}<v>{float(result)!r}</v>'

    sheet.close()
    file = Path(sheet._writer.out)
    file.write_bytes(_UNCALCULATED.sub(calculated, file.read_bytes().decode()).encode())
