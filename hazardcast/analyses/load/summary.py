"""The summary text of the `load` command."""

import re
from collections import Counter

from hazardcast.analyses.load.effects import AccidentEffect, GradedProbability, LoadEffects
from hazardcast.analyses.load.result import LoadResult
from hazardcast.views.phrases import describe_contents, scientific
from hazardcast.views.report import Line
from kb.common.wording import counted, format_value, join_names, with_unit
from kb.loading.changes import Change

MAX_LINES, MAX_CELLS = 8, 4
_LONG_NUMBER = re.compile(r"\d+\.\d{8,}(e-?\d+)?")


def summary_lines(loaded: LoadResult) -> list[Line]:
    """Summarise the `load` command: what was stored, the main changes, and their effects."""
    lines = [_headline(loaded)]
    if loaded.recorded_rows:
        lines.append(
            f"Added {counted(loaded.recorded_rows, 'row')} to its record of readings and "
            "journal entries."
        )
    if loaded.previous_revision:
        lines += _change_lines(loaded)
    if loaded.comparison and loaded.comparison.effects:
        lines += _effect_lines(loaded.comparison, is_first=not loaded.previous_revision)
    return list(map(Line, lines))


def _headline(loaded: LoadResult) -> str:
    opened, rows = loaded.opened, counted(sum(sheet.rows for sheet in loaded.sheets), "row")
    contents = describe_contents(opened.plant.model)
    if loaded.dry_run:
        return (
            f"Dry run: nothing was stored. Revision {loaded.previous_revision + 1} of "
            f"{opened.name} would hold {contents}."
        )
    if not loaded.files:
        return (
            f"Removed rows from {opened.name} as revision {opened.revision}. It holds {contents}."
        )
    return f"Loaded {rows} into {opened.name} as revision {opened.revision}. It holds {contents}."


def _change_lines(loaded: LoadResult) -> list[str]:
    """Count the model's changes by kind, and list all changed settings and a few other changes."""
    if not loaded.changes:
        return [f"Nothing differs from revision {loaded.previous_revision}."]
    kinds = Counter(change.kind for change in loaded.changes)
    counts = join_names([f"{count:,} {kind}" for kind, count in kinds.items()])
    settings = [change for change in loaded.changes if change.sheet == "Settings"]
    others = [
        change
        for change in loaded.changes
        if change.sheet != "Settings" and change.kind != "converted"
    ]
    lines = [f"Compared with revision {loaded.previous_revision}: {counts}."]
    lines += [f"  {_describe_change(change)}" for change in (*settings, *others[:MAX_LINES])]
    if len(others) > MAX_LINES:
        lines.append(f"  The table of changes has {len(others) - MAX_LINES:,} more.")
    return lines


def _shorten_cells(cells: str) -> str:
    """Shorten the description of a row to its first few cells, and round its long numbers.

    The table of changes has the full description.
    """
    first, rest = cells.split("; ")[:MAX_CELLS], cells.split("; ")[MAX_CELLS:]
    shown = "; ".join([*first, "..."] if rest else first)
    return _LONG_NUMBER.sub(lambda number: f"{float(number[0]):.6g}", shown)


def _describe_change(change: Change) -> str:
    """Describe one change in a sentence, such as "Events: PUMP, rate changed from 1 to 2"."""
    subject = f"{change.sheet}: {change.key}"
    old, new = (
        "blank" if value is None else format_value(value) for value in (change.old, change.new)
    )
    if not change.column:
        cells = _shorten_cells(old if change.kind == "dropped" else new)
        return f"{subject} {change.kind} ({cells})." if cells else f"{subject} {change.kind}."
    if (change.sheet, change.column) != ("Settings", "value"):
        subject = f"{subject}, {change.column}"
    if change.kind == "cleared":
        return f"{subject} cleared (was {old})."
    return f"{subject} {change.kind} from {old} to {new}."


def _effect_lines(comparison: LoadEffects, *, is_first: bool) -> list[str]:
    """Describe the largest changes in accident probability that the `load` command causes.

    `is_first` is true for a new knowledge base, which has no earlier values.
    """
    situation = comparison.situation
    time = with_unit(situation.time, situation.time_unit)
    if situation.label:
        lines = [f"Effect in the latest stored situation, {situation.label}, at {time}:"]
    else:
        lines = [
            f"Effect at {time}, with every factor at its normal level (no situation is stored):"
        ]
    changed = [effect for effect in comparison.effects if effect.differs]
    changed.sort(key=lambda e: (e.before.level != e.after.level, _change_ratio(e)), reverse=True)
    lines += [f"  {_describe_effect(effect, is_first=is_first)}" for effect in changed[:MAX_LINES]]
    if len(changed) > MAX_LINES:
        lines.append(f"  The table of effects has {len(changed) - MAX_LINES:,} more.")
    if any(effect.after.level is None and not effect.differs for effect in comparison.effects):
        lines.append("  The effect cannot be computed until the model can be forecast.")
    elif not changed:
        lines.append("  No accident changes in that situation, or with every factor at its worst.")
    return lines


def _change_ratio(effect: AccidentEffect) -> float:
    """Return the larger of an accident's old and new probabilities, divided by the smaller.

    The ratio is infinite if either is zero or missing, so that the accident is listed first.
    """
    low, high = sorted([effect.before.probability, effect.after.probability])
    return high / low if low > 0 and high > 0 else float("inf")


def _describe_effect(effect: AccidentEffect, *, is_first: bool) -> str:
    name = effect.name if effect.name == effect.accident else f"“{effect.name}”"
    if effect.at_worst:
        name = f"{name}, with every factor at its worst,"
    if is_first:
        return f"{name} is {_describe_probability(effect.after)}."
    before, after = _describe_probability(effect.before), _describe_probability(effect.after)
    return f"{name} goes from {before} to {after}."


def _describe_probability(graded: GradedProbability) -> str:
    if graded.level is None:
        return "no forecast"
    return f"{scientific(graded.probability, 3)} ({graded.level})"
