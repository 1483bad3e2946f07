"""Finds what a log's column header refers to, such as a factor, a switch or a unit's age.

In a long log, which has one reading per row, the tag names are matched in the same way.
"""

from dataclasses import replace

from engine.factors.factor import Factor
from engine.model.plant_model import Model
from kb.common.names import normalise_header, normalise_name
from kb.reading.cells.id_lookup import factor_index, switch_index, unit_index
from kb.reading.tables.table import HeadedGrid, sheet_matcher
from kb.sheets.declaration import Column
from kb.sheets.situations import AGE, SITUATIONS, SWITCH


def factor_header(factor: Factor) -> str:
    """Return a factor's column header in the template for readings, such as "heat (°C)"."""
    return f"{factor.id} ({factor.unit})" if factor.unit else factor.id


class LogHeaders:
    """The columns that a log of readings can have for one plant model.

    These are the standard columns (such as the date), one for each factor and each switch (house
    event), and one such as "age PUMP" for any event or group. `factors`, `switches` and `ages` hold
    the columns by id. `switches` and `ages` start empty, and `match` fills them.
    """

    def __init__(self, model: Model) -> None:
        self.factors = {
            factor.id: Column(factor.id, "any" if factor.is_quantitative else "text", "")
            for factor in model.factors
        }
        self._factors = {factor.id: factor for factor in model.factors}
        self.ages: dict[str, Column] = {}
        self.switches: dict[str, Column] = {}
        self.units, self._switch_index = unit_index(model), switch_index(model)
        self._match_standard = sheet_matcher(SITUATIONS)
        self._factor_index = factor_index(model)
        self._template_headers = {normalise_header(factor_header(f)): f.id for f in model.factors}

    def match(self, header: str) -> Column | None:
        """Return the log column that a header or a tag (signal name) refers to, or None."""
        if column := self._match_standard(header):
            return column
        if factor := self._factor_index.find(header):
            return self.factors[factor]
        if factor := self._template_headers.get(normalise_header(header)):
            return self.factors[factor]
        word, _, rest = normalise_name(header).partition(" ")
        if word == "age" and (unit := self.units.find(rest)):
            return self.ages.setdefault(unit, replace(AGE, name=f"age {unit}"))
        if switch := self._switch_index.find(header):
            return self.switches.setdefault(switch, replace(SWITCH, name=switch))
        return None

    def factor_of(self, column: Column) -> Factor | None:
        """Return the factor whose readings the column holds, or None for any other column."""
        return self._factors[column.name] if self.factors.get(column.name) is column else None

    def reading_positions(self, table: HeadedGrid) -> list[int]:
        """Return the positions of the table's columns that hold a factor's readings."""
        known = table.known_columns
        return [position for position, (column, _) in known.items() if self.factor_of(column)]
