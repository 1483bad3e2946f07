"""A load's tables."""

from dataclasses import astuple

import pandas as pd

from hazardcast.analyses.load.outcome import Loaded
from hazardcast.views import glossary
from hazardcast.views.report import Table, tones_of

AT_WORST = "every factor at its worst"
AT_THE_NORM = "every factor at its norm"


def sheets(loaded: Loaded) -> Table:
    frame = pd.DataFrame(list(map(astuple, loaded.sheets)), columns=["file", "sheet", "rows"])
    return Table("sheets", "Rows read", "How many rows each sheet gave.", frame)


def changes(loaded: Loaded) -> Table:
    rows = [(c.sheet, c.key, c.column or None, c.kind, c.old, c.new) for c in loaded.changes]
    columns = ["sheet", "key", "column", "change", "old", "new"]
    help = "The losses come first. With no column, the change is to a whole row."
    return Table("changes", "Changes", help, pd.DataFrame(rows, columns=columns, dtype=object))


def effects(loaded: Loaded) -> Table:
    rows = []
    if comparison := loaded.comparison:
        situation = comparison.situation.label or AT_THE_NORM
        rows = [
            (
                effect.accident,
                AT_WORST if effect.at_worst else situation,
                effect.before.probability,
                effect.after.probability,
                effect.before.level,
                effect.after.level,
            )
            for effect in comparison.effects
        ]
    columns = ["accident", "situation", "before", "after", "level_before", "level_after"]
    return Table(
        "effects",
        "Effect on each accident",
        "Its probability before and after, each by its own settings' method and interval.",
        pd.DataFrame(rows, columns=columns),
        tones=tones_of(loaded.opened.plant.model.settings.danger.levels),
        formats=dict.fromkeys(("before", "after"), glossary.PROBABILITY),
    )
