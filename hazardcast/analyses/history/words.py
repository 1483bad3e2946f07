"""A history in words."""

from hazardcast.analyses.history.audit import Audit
from hazardcast.views.report import Line
from kb.wording import counted


def summary(audit: Audit) -> list[Line]:
    stored = audit.stored
    holds = Line(
        f"{audit.path.name} has {counted(len(stored.revisions), 'revision')}, and "
        f"{counted(len(stored.situations), 'situation')} stored by "
        f"{counted(len(stored.runs), 'run')}."
    )
    if audit.reproduction is None:
        return [holds]
    count, differing = len(audit.forecasts), audit.reproduction.differing
    text = f"{count - differing:,} of {counted(count, 'forecast')} came out the same again."
    return [holds, Line(text, "red" if differing else "green")]
