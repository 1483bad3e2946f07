"""Converts a web form to a sheet, and maps the sheet's errors back to the form's fields.

The code that reads and checks input files can then check a form as well.
"""

import secrets
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

from engine.factors.factor import Factor
from engine.model.plant_model import Model
from hazardcast.views.phrases import capitalised
from kb.common.findings import Finding
from kb.common.level_text import describe_level
from kb.common.plant_names import describe_unit
from kb.reading.files.grid import Grid, column_letter
from kb.reading.files.sources import Input, to_cell
from kb.writing.entry_sheets import outage_units

SOURCE = "the page"
"""The file name that is given to a sheet made from a form."""


def as_sheet(name: str, header: Sequence[str], rows: Iterable[Sequence[str]]) -> Input:
    """Return the texts typed in a form as an input file with one sheet.

    The checksum is random, so that typing the same values again is not treated as a repeated file.
    """
    cells = [list(map(to_cell, row)) for row in (header, *rows)]
    return Input(
        SOURCE, "frames", secrets.token_bytes(), (Grid(SOURCE, name, cells),), is_form=True
    )


@dataclass
class FormErrors:
    """The error messages for one web form. An instance is true if it holds any message.

    `by_field` holds the message to show beside each field, and `general` holds all the others.
    """

    by_field: dict[str, str] = field(default_factory=dict)
    general: list[str] = field(default_factory=list)

    def __bool__(self) -> bool:
        return bool(self.by_field or self.general)

    def add(self, findings: Iterable[Finding], fields: Mapping[str, str]) -> None:
        """Give each form field its first error. Add errors with no field to the general errors.

        `fields` maps each error location, such as the cell "B2" or "option budget", to a field.
        """
        for finding in findings:
            place = finding.place
            if name := fields.get(place.cell if place.file == SOURCE else place.file):
                self.by_field.setdefault(name, capitalised(finding.message))
            else:
                self.general.append(message_for_page(finding))


def ranges_of(factor: Factor) -> str:
    """Return a form hint with the range of readings for each level, such as "normal" or "high".

    `factor` is a monitored condition, such as vibration. Return "" if its readings are not numbers.
    """
    if not factor.is_quantitative:
        return ""
    return "; ".join(describe_level(factor, level) for level in factor.levels)


def unit_choices(model: Model) -> dict[str, str]:
    """Return a label for each unit that can be taken out of service, by the unit's id.

    An id that contains "#" is left out, because it was generated when a fault tree was imported.
    """
    return {unit: describe_unit(model, unit) for unit in outage_units(model) if "#" not in unit}


def fields_by_cell(fields: Iterable[Sequence[str]]) -> dict[str, str]:
    """Return a map from cell addresses, such as "B2", to the form fields that filled those cells.

    `fields` holds the field names of each row of the sheet, starting below the header row.
    """
    rows = enumerate(fields, 2)
    return {
        f"{column_letter(index)}{row}": name
        for row, names in rows
        for index, name in enumerate(names)
    }


def message_for_page(finding: Finding) -> str:
    """Return the text of an error or warning, without its cell address if it came from a form."""
    return capitalised(finding.message) if finding.place.file == SOURCE else str(finding)
