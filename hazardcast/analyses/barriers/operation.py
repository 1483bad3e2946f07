"""The evidence for the figures as operated, and warnings about what that evidence leaves out."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from engine.events.event import ROUNDING, Event
from engine.state.transitions import Transition
from hazardcast.analyses.barriers.result import Operation, Verification
from hazardcast.analyses.profile.time_span import dates_at
from hazardcast.analyses.profile.warnings import warn_of_state
from hazardcast.views import column_terms
from hazardcast.views.report import Table
from kb.common.findings import NOWHERE
from kb.common.plant_names import describe_unit, describe_units
from kb.common.wording import with_unit

MAX_UNRECORDED_SHARE = 0.1
"""There is a warning if nothing is recorded for this share of the span, at its start or its end."""


def _units(result: Verification) -> list[Event]:
    return list(dict.fromkeys(u for verified in result.barriers for u in verified.designed.units))


def warn_of_operation(result: Verification, operation: Operation) -> None:
    timeline, model, findings = result.timeline, result.study.model, result.study.findings
    history, begin, end = operation
    warn_of_state(timeline, history, (begin, end), history.units.known_until)
    _warn_of_gaps(result, begin, end)
    units, journal = _units(result), history.units.by_subject

    def times_of(unit: Event, what: str) -> list[float]:
        entries = (t for t in journal.get(unit.id, ()) if t.source == "journal" and t.what == what)
        return [entry.moment.time for entry in entries if entry.moment.time <= end]

    if found := [
        u.id for u in units if u.is_hidden and max(times_of(u, "failed") or [-1]) >= begin
    ]:
        findings.warn(
            NOWHERE,
            "The journal has a failure of {units} in the operated span. If it was hidden, the unit "
            "had not worked for some time before it was found. The figures as operated count only "
            'the recorded outage. If you know when it failed, record it as "out" from that date.',
            units=describe_units(model, found),
        )
    if assumed := [unit.id for unit in units if unit.test_period and not times_of(unit, "tested")]:
        findings.warn(
            NOWHERE,
            "The journal has no proof test of {units}, so the figures as operated assume that all "
            "their tests were on time. Record the tests.",
            units=describe_units(model, assumed),
        )
    if slow := [u.id for u in units if (u.test_period or 0) > (end - begin) * (1 + ROUNDING)]:
        findings.warn(
            NOWHERE,
            "The operated span of {span} is shorter than the test interval of {units}. So the "
            "figures as operated depend on the part of the test cycle that it covers. For a whole "
            "cycle, give an earlier --from.",
            span=with_unit(end - begin, model.settings.time_unit),
            units=describe_units(model, slow),
        )
    at_end = history.situations(np.array([end]))
    old = {
        unit.id: None
        for verified in result.barriers
        for unit in verified.designed.units
        if unit.depends_on_age and (unit.coverage.never_found or unit.model != "exponential")
        if unit.time_since_new(at_end)[0] > verified.barrier.mission_time * (1 + ROUNDING)
    }
    if old:
        findings.warn(
            NOWHERE,
            "These units are older than their barrier's mission time, so the design figures no "
            'longer hold for them: {units}. Renew them, or state a longer "mission time".',
            units=describe_units(model, old),
        )


def _warn_of_gaps(result: Verification, begin: float, end: float) -> None:
    """Warn of gaps in the record, which make the figures as operated look better than they were."""
    findings, unit = result.study.findings, result.study.model.settings.time_unit
    first, last = result.timeline.first_fact_time, result.timeline.latest_fact_time
    if first is None or last is None:
        findings.warn(
            NOWHERE,
            "There are no readings and no journal entries, so the figures as operated assume no "
            "bypass, no late test and normal conditions. Record what happened.",
        )
        return
    for missing, where in ((first - begin, "start"), (end - last, "end")):
        if missing > MAX_UNRECORDED_SHARE * (end - begin):
            findings.warn(
                NOWHERE,
                "Nothing is recorded for {time} at the {where} of the operated span. Any bypass in "
                "that time is missing from the figures as operated. If the record is incomplete "
                "there, shorten the span with --from and --to.",
                time=with_unit(min(missing, end - begin), unit, 4),
                where=where,
            )


def _changes(result: Verification, operation: Operation) -> Iterator[Transition]:
    """Yield the barriers' changes in the span, and the outages that were open at its start."""
    history, begin, end = operation
    names = {name for verified in result.barriers for name in verified.barrier.logic.names}
    names.update(unit.id for unit in _units(result))
    changes = list(history.units.transitions)
    for name, logged in history.units.logged_outages.items():
        for index in range(len(logged.begins)):
            until = logged.ends.one(index) if index < len(logged.ends) else None
            changes.append(Transition("out", name, logged.begins.one(index), "log", until))
    for name in sorted(names & history.switches.keys()):
        turns = history.switches[name].level_changes()
        for index in np.flatnonzero(turns.levels).tolist():
            until = turns.moments.one(index + 1) if index + 1 < len(turns.levels) else None
            turn = Transition("reading", name, turns.moments.one(index), "log", until)
            if turn.moment.time <= end and not (until and until.time < begin):
                yield turn
    earlier = (outage for outage in history.units.outages_at(begin) if outage.moment.time < begin)
    inside = (change for change in changes if begin <= change.moment.time <= end)
    yield from (change for change in (*earlier, *inside) if change.subject in names)


def evidence(result: Verification) -> Table:
    model, entries = result.study.model, result.timeline.facts.record.entries
    changes = _changes(result, result.operation) if result.operation else ()
    rows = [
        {
            "operating_time": change.moment.time,
            "unit": describe_unit(model, change.subject),
            "what": "switch turned" if change.what == "reading" else change.what,
            "until": change.until.time if change.until else np.nan,
            "ref": entry.ref if (entry := entries.get(change.entry)) else "",
            "note": entry.note if entry else "",
            "source": "Events sheet" if change.source == "model" else change.source,
        }
        for change in sorted(changes, key=lambda change: change.moment)
    ]
    frame = pd.DataFrame(rows)
    if rows:
        frame.insert(0, "date", dates_at(result.timeline, frame["operating_time"].to_numpy()))
    return Table(
        "evidence",
        "What happened to the barriers in the operated span",
        "The figures as operated come from these entries, and from the factors' readings.",
        frame,
        labels={"until": "Until ({unit})"},
        formats=dict.fromkeys(("operating_time", "until"), column_terms.WHOLE),
    )
