"""Runs the checks of a model review: what is missing, what is questionable and what is unused."""

import itertools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

from engine.events.event import Event
from engine.forecast.forecaster import Forecaster
from engine.forecast.model_checks import barrier_events, frequent_demands, lasting_standbys
from engine.logic.formula import FALSE, TRUE, names_needed_by
from engine.model.plant_model import Model
from hazardcast.analyses.check.experts import PanelReview, review_panels
from hazardcast.study.warnings import timing_warnings
from kb.building.behaviours import behaviour_of, ignored_cell_warnings
from kb.building.plant import Plant
from kb.common.findings import NOWHERE, Finding
from kb.common.wording import id_and_name, join_names, with_id
from kb.loading.opening import OpenPlant
from kb.open_psa.behaviours import converted_rows
from kb.reading.cells.numbers import hours_in
from kb.reading.knowledge.logic_rows import conjunctions_of, gates_of
from kb.sheets.rows import Row

MAX_NAMED = 30


class BlankColumn(NamedTuple):
    """An optional `column`, the `meaning` of a blank in it, and the `names` of the blank rows."""

    column: str
    meaning: str
    names: list[str]


def _blank_column(column: str, meaning: str, rows: Sequence[Row]) -> BlankColumn:
    blank = (row for row in rows if row.is_blank(column.replace(" ", "_")))
    names = [id_and_name(row["event"] or row["accident"], row.get("name", "")) for row in blank]
    return BlankColumn(column, meaning, names)


@dataclass(frozen=True)
class ModelReview:
    """The findings from reviewing a plant's model.

    `missing` lists what must be added before a forecast is possible. `warnings` lists what is
    allowed but may be a mistake. `unused` lists what the model defines and never uses.
    """

    opened: OpenPlant
    missing: Sequence[Finding]
    warnings: Sequence[Finding]
    unused: Sequence[Finding]

    @cached_property
    def blanks(self) -> list[BlankColumn]:
        """The optional columns that an auditor would ask about, if any row leaves them blank."""
        knowledge = self.opened.plant.knowledge
        events = knowledge["Events"]
        tested = [row for row in events if behaviour_of(row) == "tested"]
        accidents = [row for row in knowledge["Accidents"] if row["outcome"] != "safe"]
        columns = [
            _blank_column("test coverage", "Tested events that assume a perfect test", tested),
            _blank_column("source", "Events with no source", events),
            _blank_column("tolerable per year", "Accidents with no criterion", accidents),
        ]
        return [column for column in columns if column.names]

    @cached_property
    def panels(self) -> list[PanelReview]:
        """A review of the experts' comparisons, for each set of levels or factors compared."""
        return review_panels(self.opened.plant)


def convertible_events(plant: Plant) -> list[dict[str, Any]]:
    """Return Events-sheet rows that restate Open-PSA formulas as repairable or tested events."""
    return converted_rows(plant.knowledge["Events"], hours_in(plant.model.settings.time_unit))


def _conversion_advice(plant: Plant, written: object) -> Iterator[Finding]:
    """Yield advice to convert imported Open-PSA formulas for repairable or proof-tested units.

    `written` is the path of the workbook that `check --convert` has just written, if any.
    """
    rows = convertible_events(plant)
    if events := [id_and_name(row["event"], row.get("name", "")) for row in rows]:
        yield NOWHERE.finding(
            "These events use Open-PSA's GLM (repairable unit) or periodic-test expressions, "
            "which give only the probability of being failed at the end of the interval: "
            '{events}. If you convert them to the behaviour "repaired" or "tested", they follow '
            "the failures and tests in the journal, and the forecast counts each accident within "
            "the interval.",
            events=join_names(events, limit=MAX_NAMED),
        )
        if written:
            yield NOWHERE.finding("Load {file} to convert the Open-PSA events.", file=written)
        else:
            yield NOWHERE.finding(
                "To give the Open-PSA events their repair times and test intervals, run `check "
                "--convert FILE.xlsx`, and load that file."
            )


def review_plant(opened: OpenPlant, converted_to: object = None) -> ModelReview:
    """Check a plant's model. `converted_to` is the file that `check --convert` wrote, if any."""
    plant = opened.plant
    distinct_warnings = {str(warning): warning for warning in opened.warnings}.values()
    return ModelReview(
        opened,
        missing=tuple(_find_missing(plant)),
        warnings=(
            *distinct_warnings,
            *_check_ranges_and_logic(plant.model),
            *_check_behaviours(opened),
            *_conversion_advice(plant, converted_to),
        ),
        unused=tuple(_find_unused(plant)),
    )


def _find_missing(plant: Plant) -> Iterator[Finding]:
    """Yield a finding for each thing that must be added to the model before it can be used."""
    yield from plant.unanswered
    if (
        not any(plant.knowledge[sheet] for sheet in ("Barriers", "Sites", "Elements"))
        and not plant.model.accidents
    ):
        yield NOWHERE.finding("There is no accident. Add one to the Accidents sheet.")


def _check_ranges_and_logic(model: Model) -> Iterator[Finding]:
    """Warn of gaps between a factor's ranges of readings, and of always true or false logic."""
    for factor in model.factors:
        ranges = sorted(bounds for level in factor.levels for bounds in level.ranges)
        for (_, end), (start, _) in itertools.pairwise(ranges):
            if start > end:
                yield NOWHERE.finding(
                    "A reading of {factor} between {end:g} and {start:g} would be refused, "
                    "because no level covers it. If it can occur, widen a level's range.",
                    factor=with_id(factor),
                    end=end,
                    start=start,
                )
    for accident in model.accidents:
        formula, name = accident.formula, with_id(accident)
        if formula.events and formula.root == TRUE:
            yield NOWHERE.finding(
                "By its logic alone, {accident} always occurs. Check its fault tree.", accident=name
            )
        elif formula.events and formula.root == FALSE:
            yield NOWHERE.finding(
                "By its logic alone, {accident} never occurs. Check its fault tree.", accident=name
            )


def _check_behaviours(opened: OpenPlant) -> Iterator[Finding]:
    """Yield warnings about events whose failures, repairs or tests may be modelled wrongly.

    Examples are a standby unit with no proof tests, and a `renewed at` cell that has no effect.
    """
    plant, model = opened.plant, opened.plant.model
    for row in plant.knowledge["Events"]:
        yield from ignored_cell_warnings(row, ("duty", "renewed_at"))
    barriers: set[Event] = set()
    if any(event.is_recurring for event in model.events) and not plant.unanswered:
        forecaster = Forecaster(model, opened.solver.accidents, model.settings.method)
        yield from timing_warnings(forecaster, forecaster.accidents, model.new_plant_situation())
        barriers = barrier_events(forecaster.accidents)
    if standbys := lasting_standbys(model, barriers):
        yield NOWHERE.finding(
            "These events seem to be standby or protective units: {events}. They have the "
            'behaviour "lasting", so the forecast assumes that they work now. A hidden failure '
            "makes the risk far higher. Give each a test interval or, if its failure is seen at "
            "once, a repair time.",
            events=join_names(list(map(with_id, standbys)), limit=MAX_NAMED),
        )
    if demands := frequent_demands(model, barriers):
        yield NOWHERE.finding(
            "These events are so likely within the interval that they may be frequent demands: "
            "{events}. A demand that is given as a probability counts at most once, which "
            'understates the risk. Give each demand the behaviour "initiator", and a rate.',
            events=join_names(list(map(with_id, demands)), limit=MAX_NAMED),
        )


def _find_unused(plant: Plant) -> Iterator[Finding]:
    """Yield findings that list the events, gates, factors and data sets which nothing uses."""
    knowledge, model = plant.knowledge, plant.model
    barriers = (barrier.logic.conjunctions for barrier in model.barriers)
    conjunctions = itertools.chain(*conjunctions_of(knowledge).values(), *barriers)
    used = set(names_needed_by(conjunctions, gates_of(knowledge)))
    used |= {row["event"] for row in (*knowledge["Elements"], *knowledge["Links"])}
    acting = {model.factors[factor].id for event in model.events for factor in event.factors}
    acting.update(name for row in knowledge["Events"] for name in row.get("factors", ()))
    data_sets = [row["data_set"] for row in (*knowledge["Failures"], *knowledge["Degradation"])]
    fitted = {fit.data_set for fit in plant.fits.values()}
    event_names = {row["event"]: row.get("name", "") for row in knowledge["Events"]}
    gate_names = {row["gate"]: row.get("name", "") for row in knowledge["Gates"]}
    if names := _list_unused(event_names, used):
        yield NOWHERE.finding(
            "Events in no accident's logic: {names}. Use or remove them.", names=names
        )
    if names := _list_unused(gate_names, used):
        yield NOWHERE.finding(
            "Gates in no accident's logic: {names}. Use or remove them.", names=names
        )
    if names := _list_unused({factor.id: factor.name for factor in model.factors}, acting):
        yield NOWHERE.finding(
            "Factors that act on no event: {names}. They do not affect the forecast.", names=names
        )
    if names := _list_unused(dict.fromkeys(data_sets, ""), fitted):
        yield NOWHERE.finding(
            "Data sets that no event uses: {names}. Check the Events sheet.", names=names
        )


def _list_unused(names: Mapping[str, str], in_use: set[str]) -> str:
    unused = [id_and_name(key, name) for key, name in names.items() if key not in in_use]
    return join_names(unused, limit=MAX_NAMED)
