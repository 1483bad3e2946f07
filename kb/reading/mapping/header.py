"""Gives each column of an export a name that a mapping can refer to."""

from collections import Counter
from collections.abc import Sequence

from kb.common.names import normalise_name
from kb.reading.cells.values import shown_text
from kb.reading.files.grid import Cell

NO_HEADER = "(no header)"
MAX_NAME_LENGTH = 500


def column_names(header: Sequence[Cell]) -> list[str]:
    """Return a different name for each cell of a header row.

    A header that is blank or repeated is named after its nearest distinct header on the left, as in
    "Quality after VT101". So if the columns are put in another order, no name moves to other data.
    """
    texts = [" ".join(shown_text(cell)[:MAX_NAME_LENGTH].split()) for cell in header]
    counts, seen = Counter(map(normalise_name, texts)), Counter[str]()
    names, neighbour = [], ""
    for text in texts:
        name = text or NO_HEADER
        if text and counts[normalise_name(text)] == 1:
            neighbour = text
        elif neighbour:
            name += f" after {neighbour}"
        seen[key := normalise_name(name)] += 1
        names.append(name if seen[key] == 1 else f"{name} ({seen[key]})")
    return names
