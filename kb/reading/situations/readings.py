"""A factor's readings: a number or a level's name in each cell, and the rule for a blank."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from engine.arrays import Array, Indices, Mask
from engine.factors import NO_LEVEL, Factor
from kb.building.factors import describe_levels
from kb.names import fold
from kb.reading.cells import values
from kb.reading.cells.numbers import CellError, Notation, in_unit, plain_number
from kb.reading.grid import Cell
from kb.sheets.declaration import Column
from kb.wording import listing, quoted

_READING = Column("reading", "number", "", measure="reading")


@dataclass(frozen=True)
class ReadingParser:
    factor: Factor
    notation: Notation
    header_unit: str = ""

    @cached_property
    def _names(self) -> dict[str, int]:
        return {fold(level.name): index for index, level in enumerate(self.factor.levels)}

    def __call__(self, cell: Cell, warn: Callable[[str], None]) -> tuple[int, float] | None:
        """The level and the reading, which is NaN where a level is named. None for a blank."""
        factor = self.factor
        number = plain_number(cell) if factor.quantitative else None
        if number is None or self.header_unit:
            word = values.text(cell)
            if number is None and fold(word) in self._names:
                return self._names[fold(word)], math.nan
            if values.has_no_value(cell):
                return None
            if not factor.quantitative or not any(map(str.isdigit, word)):
                choices = ["a number"] * factor.quantitative + [x.name for x in factor.levels]
                remedy = f"Use {listing(choices, 'or', 31)}."
                raise CellError(f"{quoted(word)} is not a level of {factor.id}. {remedy}")
            unit = self.header_unit if factor.unit else ""
            written = values.written_number(cell, _READING, self.notation, unit, warn)
            number = in_unit(written, "reading", factor.unit)
        if (level := factor.level_of(number)) != NO_LEVEL:
            return level, number
        raise CellError(
            f"{number:.10g} is in no range of {factor.id}: {describe_levels(factor)}. "
            "Check the reading, or widen a range."
        )


def fill_missing(
    factor: Factor, rule: str, order: Indices, levels: Indices, measured: Array
) -> tuple[Mask, str]:
    """Fills the blanks in place. Returns where they were, and what they count as."""
    missing = levels == NO_LEVEL
    if rule == "last":
        positions = np.where(missing[order], 0, np.arange(len(order)))
        earlier = order[np.maximum.accumulate(positions)]
        levels[order], measured[order] = levels[earlier], measured[earlier]
    unfilled = levels == NO_LEVEL
    fallback = 0 if rule == "normal" else factor.critical
    levels[unfilled] = fallback
    name = f" ({factor.levels[fallback].name})" if factor.levels else ""
    counts_as = f"{'normal' if rule == 'normal' else 'critical'}{name}"
    if rule == "last":
        counts_as = "the last reading" + f", or before the first as {counts_as}" * int(
            unfilled.any()
        )
    return missing, counts_as if factor.levels or rule == "last" else "unknown"
