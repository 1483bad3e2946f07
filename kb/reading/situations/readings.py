"""A factor's readings: a number or a level's name in each cell, and the rule for a blank."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from engine.arrays import Array, Indices, Mask
from engine.factors import NO_LEVEL, Factor
from kb.building.factors import describe_levels
from kb.findings import Message, Warn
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

    def __call__(self, cell: Cell, warn: Warn) -> tuple[int, float] | None:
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
                choices = [level.name for level in factor.levels]
                if factor.quantitative:
                    choices.insert(0, "a number")
                raise CellError(
                    "{word} is not a level of {factor}. Use {choices}.",
                    word=quoted(word),
                    factor=factor.id,
                    choices=listing(choices, "or", 31),
                )
            unit = self.header_unit if factor.unit else ""
            written = values.written_number(cell, _READING, self.notation, unit, warn)
            number = in_unit(written, "reading", factor.unit)
        if (level := factor.level_of(number)) != NO_LEVEL:
            return level, number
        raise CellError(
            "{reading:.10g} is in no range of {factor}: {levels}. Check the reading, or widen a "
            "range.",
            reading=number,
            factor=factor.id,
            levels=describe_levels(factor),
        )


def fill_missing(
    factor: Factor, rule: str, order: Indices, levels: Indices, measured: Array
) -> tuple[Mask, Message]:
    """Fills the blanks in place. Returns where they were, and what they count as."""
    missing = levels == NO_LEVEL
    if rule == "last":
        positions = np.where(missing[order], 0, np.arange(len(order)))
        earlier = order[np.maximum.accumulate(positions)]
        levels[order], measured[order] = levels[earlier], measured[earlier]
    unfilled = levels == NO_LEVEL
    fallback = 0 if rule == "normal" else factor.critical
    levels[unfilled] = fallback
    if rule == "last" and not unfilled.any():
        return missing, Message("It counts as the last reading.")
    return missing, _counts_as(factor, rule, fallback)


def _counts_as(factor: Factor, rule: str, fallback: int) -> Message:
    if not factor.levels:
        if rule == "last":
            return Message("It counts as the last reading, or before the first as critical.")
        return Message("It counts as unknown.")
    if rule == "last":
        template = "It counts as the last reading, or before the first as critical ({level})."
    elif rule == "normal":
        template = "It counts as normal ({level})."
    else:
        template = "It counts as critical ({level})."
    return Message(template, level=factor.levels[fallback].name)
