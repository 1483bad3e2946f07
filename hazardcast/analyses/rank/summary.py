"""The ranking's summary: the event, group of events and factor that matter most to an accident."""

from collections.abc import Hashable, Iterator
from typing import Any

import pandas as pd

from hazardcast.analyses.rank.tables import RankTables
from hazardcast.study.summary import describe_service_state
from hazardcast.views.phrases import percent, scientific
from hazardcast.views.report import Line
from kb.common.wording import display_name, id_and_name

MAX_ACCIDENTS = 6


def summary_lines(tables: RankTables) -> list[Line]:
    """Return a section on each of the few worst accidents, across all plant states."""
    study, lines = tables.study, []
    names = {accident.id: display_name(accident) for accident in study.model.accidents}
    forecaster, accidents = tables.ranking.forecaster, tables.accidents.frame
    danger = accidents["probability"].to_numpy()
    if forecaster.grading.has_criteria:
        risk = forecaster.graded_risk(tables.ranking.situations)
        danger = forecaster.grading.severity(risk).T.ravel()
    accidents = accidents.assign(danger=-danger).sort_values("danger", kind="stable")
    for row in accidents.head(MAX_ACCIDENTS).to_dict("records"):
        title = f"{names[row['accident']]}, {row['situation']}: {scientific(row['probability'])}"
        if row["solution"] != "exact":
            title += " (not exact)"
        lines.append(Line(title, heading=True))
        lines += map(Line, _describe_largest_shares(tables, row["situation"], row["accident"]))
    if len(tables.rows) == 1:
        (log_row,) = tables.rows
        if sentences := describe_service_state(study, log_row):
            lines += [Line("The plant's state", heading=True), *map(Line, sentences)]
        if study.log.units_out(log_row) or study.log.turned_switches(log_row):
            text = "`hazardcast plan` says how much risk a return to normal service would remove."
            lines.append(Line(text))
    return lines


def _describe_largest_shares(tables: RankTables, situation: str, accident: str) -> Iterator[str]:
    """Name the event, group of events and controllable factor that matter most to an accident."""

    def first_row(frame: pd.DataFrame, share_column: str) -> dict[Hashable, Any] | None:
        is_selected = (frame["situation"] == situation) & (frame["accident"] == accident)
        rows = frame[is_selected & (frame[share_column] > 0)].head(1).to_dict("records")
        return rows[0] if rows else None

    if event := first_row(tables.events.frame, "fussell_vesely"):
        name, share = id_and_name(event["id"], event["name"]), percent(event["fussell_vesely"])
        yield f"Of the events, {name} has the largest share of the risk: {share}."
    if group := first_row(tables.groups.frame, "current"):
        name, share = group["name"] or group["id"], percent(group["current"])
        yield f"Of the groups, {name} has the largest share of the risk: {share}."
    controllable = [factor.id for factor in tables.study.model.factors if factor.controllable]
    factors = tables.factors.frame
    if factor := first_row(factors[factors["id"].isin(controllable)], "share"):
        name, share = factor["name"] or factor["id"], percent(factor["share"])
        yield f"Restoring {name} to its normal level would remove {share} of the risk."
