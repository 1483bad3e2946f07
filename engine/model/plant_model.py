"""The immutable model of a plant: its settings, factors, events, groups and accidents.

The `kb` package checks the input before it builds the model, so the engine checks nothing again.

A group is a named set of events, such as redundant pumps. It may have a common-cause (CCF) event,
which fails all its members at once. "Unit" means a group, or any event except a CCF event.
"""

from collections import Counter
from collections.abc import Iterable, Mapping, Set
from dataclasses import dataclass, field
from datetime import datetime, tzinfo
from functools import cached_property

import numpy as np

from engine.events.event import Event
from engine.events.methods import Method
from engine.factors.factor import Factor
from engine.factors.situations import Situations
from engine.logic.formula import Formula, Logic
from engine.model.danger import GradingScale, named_scale
from engine.model.grading import Grading
from engine.numerics.arrays import Array, Indices

DEFAULT_MISSION_YEARS = 10


@dataclass(frozen=True)
class Group:
    """A named group of events, such as a set of redundant pumps.

    `events` holds the members' indices in the model. With `needs_all`, the group fails only if all
    its members fail; otherwise one failure is enough. `ccf_event` is the index of the group's
    common-cause event, if it has one.
    """

    id: str
    events: tuple[int, ...]
    name: str = ""
    needs_all: bool = False
    cost: float = 1.0
    ccf_event: int | None = None


@dataclass(frozen=True)
class Accident:
    """An accident whose probability is forecast, with the logic that leads to it.

    Only the fuzzy-logic analysis uses `frequency` (a multiplier for repeated exposure to harm) and
    `protection` (the possibility, 0 to 1, that protection fails). `initiating_events` are the ids
    of the basic events, of any kind, that start the accident's event-tree sequences. For an end
    state of an event tree, `parts` names the sequences that lead to it. `tolerable_per_year` is the
    plant's criterion for the accident's frequency.
    """

    id: str
    logic: Logic
    name: str = ""
    damage: float | None = None
    frequency: float = 1.0
    protection: float = 1.0
    initiating_events: frozenset[str] = frozenset()
    parts: tuple[str, ...] = ()
    tolerable_per_year: float | None = None
    outage_limit: float | None = None

    @cached_property
    def formula(self) -> Formula:
        return self.logic.formula()


@dataclass(frozen=True)
class Barrier:
    """A safety function that the plant has named, such as a trip or a relief system.

    `id` is the gate or event that is true when the function has failed, and `logic` is its fault
    tree. The design is judged over `mission_time`, against `target_pfd` or `target_sil`.
    """

    id: str
    logic: Logic
    mission_time: float
    name: str = ""
    target_pfd: float | None = None
    target_sil: int | None = None


@dataclass(frozen=True)
class Settings:
    """The settings that apply to the whole plant, most of which come from the Settings sheet.

    `year` is 8,760 hours in the plant's time unit, or NaN if time is counted in cycles or the like.
    `started` is the date of operating time 0. A reading is out of date after `stale_after` hours.
    """

    name: str = ""
    time_unit: str = "hours"
    year: float = 8760.0
    method: Method = "published"
    interval: float = 720.0
    missing: str = "critical"
    consistency_limit: float = 0.1
    confidence: float = 0.9
    judgement_error_factor: float = 2.0
    danger: GradingScale = field(default_factory=lambda: named_scale("harrington"))
    conformity: GradingScale = field(default_factory=lambda: named_scale("equal"))
    criterion_multiples: tuple[float, ...] = ()
    target: float | None = None
    outage_limit: float | None = None
    negligible_fussell_vesely: float = 0.005
    negligible_achievement_worth: float = 2.0
    possibility_form: str = "gaussian"
    k_e: float = 4.5
    impulse_threshold: float = 0.0
    started: datetime | None = None
    time_zone: tzinfo | None = None
    stale_after: float = 24.0

    @property
    def intervals_per_year(self) -> float:
        return self.year / self.interval

    @property
    def effective_target(self) -> float:
        """The target of an accident with no criterion: the stated one, or the scale's default."""
        return self.target or self.danger.acceptable_limit

    @property
    def effective_outage_limit(self) -> float:
        """The default for `Model.outage_limit_of`: the stated limit, or a tenth of the target."""
        return self.outage_limit or self.effective_target / 10


@dataclass(frozen=True)
class Model:
    """The whole model of a plant: its settings, factors, events, groups and accidents.

    `gates` maps each gate's id to its name. `switches` gives the default value of each house event
    (a gate with no inputs). `safe_outcomes` are the outcomes of event trees that are not accidents.
    `flags` maps the events that are treated as constants to True (certain) or False (impossible).
    `tags` gives the ids that other systems use for an event, a group or a gate.
    """

    settings: Settings = field(default_factory=Settings)
    factors: tuple[Factor, ...] = ()
    events: tuple[Event, ...] = ()
    groups: tuple[Group, ...] = ()
    accidents: tuple[Accident, ...] = ()
    gates: Mapping[str, str] = field(default_factory=dict)
    switches: Mapping[str, bool] = field(default_factory=dict)
    safe_outcomes: tuple[Accident, ...] = ()
    flags: Mapping[str, bool] = field(default_factory=dict)
    barriers: tuple[Barrier, ...] = ()
    tags: Mapping[str, tuple[str, ...]] = field(default_factory=dict)

    @cached_property
    def event_index(self) -> Mapping[str, int]:
        return {event.id: index for index, event in enumerate(self.events)}

    @cached_property
    def unit_events(self) -> Mapping[str, tuple[int, ...]]:
        """A mapping from the id of an event, or of a group of events, to its event indices.

        Common-cause events are not included.
        """
        ccf_events = set(self.ccf_event_of.values())
        single_events = {name: (i,) for name, i in self.event_index.items() if i not in ccf_events}
        return single_events | {group.id: group.events for group in self.groups}

    @cached_property
    def ccf_event_of(self) -> Mapping[int, int]:
        """A mapping from each common-cause group member to its common-cause event, by index."""
        groups = [(g.events, g.ccf_event) for g in self.groups if g.ccf_event is not None]
        return {member: ccf_event for members, ccf_event in groups for member in members}

    @cached_property
    def ccf_members(self) -> Mapping[int, tuple[int, ...]]:
        """A mapping from each common-cause event's index to the indices of its group's members."""
        return {g.ccf_event: g.events for g in self.groups if g.ccf_event is not None}

    @cached_property
    def accident_names(self) -> Mapping[str, str]:
        """The name of each accident and safe outcome, by id. A missing name is an empty string."""
        return {outcome.id: outcome.name for outcome in (*self.accidents, *self.safe_outcomes)}

    @cached_property
    def repeated_accident_names(self) -> Set[str]:
        return {name for name, count in Counter(self.accident_names.values()).items() if count > 1}

    @cached_property
    def barrier_by_id(self) -> Mapping[str, Barrier]:
        return {barrier.id: barrier for barrier in self.barriers}

    @cached_property
    def factor_index(self) -> Mapping[str, int]:
        return {factor.id: index for index, factor in enumerate(self.factors)}

    @cached_property
    def units(self) -> Mapping[str, Event | Group]:
        """The events and groups that a user can name, by id, without the common-cause events."""
        events = {e.id: e for e in self.events if e.id in self.unit_events}
        return {**events, **{group.id: group for group in self.groups}}

    def with_ccf_events(self, events: Iterable[int]) -> tuple[int, ...]:
        """Return the given event indices, plus those of their groups' common-cause events."""
        indices = tuple(events)
        return indices + tuple({self.ccf_event_of[i] for i in indices if i in self.ccf_event_of})

    def with_ccf_members(self, events: Set[int]) -> set[int]:
        """Return the given event indices, plus the members of any common-cause event among them."""
        members = (member for member, ccf_event in self.ccf_event_of.items() if ccf_event in events)
        return {*events, *members}

    @property
    def end_states(self) -> list[Accident]:
        """The accidents that are end states of event trees, and so combine several sequences."""
        return [accident for accident in self.accidents if accident.parts]

    @cached_property
    def ageing_events(self) -> tuple[Event, ...]:
        """The events that have a failure distribution, and so have an age."""
        return tuple(event for event in self.events if event.depends_on_age)

    def event_ids(self, unit: str) -> list[str]:
        """Return the members' ids if `unit` names a group of events, or else just `[unit]`."""
        if unit not in self.unit_events:
            return [unit]
        return [self.events[index].id for index in self.unit_events[unit]]

    def danger_scale_of(self, accident: Accident) -> GradingScale:
        """Return the scale for the accident's graded risk (see `engine.model.grading`)."""
        settings = self.settings
        if not accident.tolerable_per_year:
            return settings.danger
        return settings.danger.for_criterion(self.target_of(accident), settings.criterion_multiples)

    def grading_of(self, accidents: Iterable[Accident]) -> Grading:
        return Grading(tuple(map(self.danger_scale_of, accidents)))

    def target_of(self, accident: Accident) -> float:
        """Return the accident's highest acceptable graded risk (see `engine.model.grading`)."""
        settings = self.settings
        if accident.tolerable_per_year:
            return accident.tolerable_per_year * settings.interval / settings.year
        return settings.effective_target

    def outage_limit_of(self, accident: Accident) -> float:
        """Return the expected number of these accidents that one outage or job may add."""
        from_criterion = (accident.tolerable_per_year or 0.0) / 10
        return accident.outage_limit or from_criterion or self.settings.effective_outage_limit

    def new_plant_situation(self) -> Situations:
        """Return one situation in which the plant is new and every factor is at its normal level.

        Its forecast interval is the default one from the settings.
        """
        return Situations.at_normal_levels(
            self.factors, np.zeros(1), np.array([self.settings.interval])
        )

    def probabilities(self, situations: Situations, method: Method) -> Array:
        """Return each event's probability over the forecast interval, as events × situations."""
        result = np.empty((len(self.events), len(situations)))
        for index, event in enumerate(self.events):
            result[index] = event.probability(situations, method)
        return result

    @property
    def damages(self) -> Array:
        """The damage of each accident, with NaN where the model states none."""
        return np.array([np.nan if a.damage is None else a.damage for a in self.accidents])

    @property
    def accident_weights(self) -> Array:
        """The weight of each accident in the whole plant's risk, which is normally its damage.

        An accident with no damage stated gets the largest stated damage, or else 1, so that it is
        not ignored. An event tree's end state gets 0, because its sequences are already counted.
        """
        damages = self.damages
        largest = 1.0 if np.isnan(damages).all() else np.nanmax(damages)
        is_end_state = np.array([bool(accident.parts) for accident in self.accidents])
        return np.where(is_end_state, 0.0, np.nan_to_num(damages, nan=largest))

    @property
    def limit_weights(self) -> Array:
        """The weight of each accident when schedules, or periods of raised risk, are compared.

        It is one over the accident's outage limit. Accidents that share the limit in the settings
        are also weighted by `accident_weights`, relative to the largest among them.
        """
        has_own = np.array([bool(a.outage_limit or a.tolerable_per_year) for a in self.accidents])
        weights = self.accident_weights
        shares = np.where(has_own, 1.0, weights / (weights[~has_own].max(initial=0.0) or 1.0))
        return np.asarray(shares / [self.outage_limit_of(accident) for accident in self.accidents])

    def event_indices(self, accident: Accident) -> Indices:
        """Return the model's index of each event in an accident's formula, in the same order."""
        return np.array([self.event_index[name] for name in accident.formula.events], dtype=int)
