"""The `Event` base class, which is the interface of every kind of basic event.

An event gives its values for a whole batch of situations (states of the plant) at once. Its
probability is that of being failed at some time in the forecast interval. Its state at one moment
is its unavailability q and its failure frequency w.

An event has one of five behaviours:

- "on demand": it has a constant probability of failing when it is needed.
- "lasting": it works now, and is not repaired if it fails within the interval.
- "initiator": it occurs at some rate and is over at once, as a demand or a spark is.
- "repaired": its failure is seen at once, and is repaired.
- "tested": its failure stays hidden until the next proof test.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import ClassVar, Literal, NamedTuple, Self

import numpy as np

from engine.events.coverage import Coverage, HiddenPart, ProofTestCycle
from engine.events.methods import Method
from engine.factors.load_margins import LoadCondition
from engine.factors.situations import Situations
from engine.numerics.arrays import Array, Mask, Parameter
from engine.numerics.distributions import Distribution

Behaviour = Literal["on demand", "lasting", "initiator", "repaired", "tested"]

ROUNDING = 1e-9
"""A relative tolerance. A proof test due within this share of its interval counts as due now."""


class EventState(NamedTuple):
    """An event's unavailability and failure frequency at given moments.

    The unavailability is the probability that the event is failed. The failure frequency is the
    expected number of new failures per unit of time.
    """

    unavailability: Array
    frequency: Array


@dataclass(frozen=True)
class FactorEffect:
    """The effect of one risk factor on one event, with a value for each level of the factor.

    `factor` is the factor's index. A value is a risk multiplier or, for an `InfluenceEvent`, a
    probability. If the values are uncertain, `values` is levels × Monte Carlo draws. `source` tells
    the user where the values came from.
    """

    factor: int
    values: Array
    source: str = ""

    def values_in(self, situations: Situations) -> Array:
        """Return the multiplier or probability for the risk factor's level in each situation."""
        levels = situations.levels[self.factor]
        if self.values.ndim == 1:
            return np.asarray(self.values[levels])
        return np.asarray(self.values[levels, situations.draws])


@dataclass
class ParameterDraws:
    """The Monte Carlo samples of one event's uncertain parameters.

    `multiplier` holds random multipliers of the event's risk, drawn from its error factor.
    `effects` maps a risk factor's index to samples of its effect on the event. `earlier_events`
    holds the events already sampled, by id, so that a common-cause event can use their samples.
    """

    earlier_events: "Mapping[str, Event]"
    multiplier: Parameter = 1.0
    probability: Parameter | None = None
    mission_probability: Callable[[float], Parameter] | None = None
    distribution: Distribution | None = None
    effects: dict[int, Array] = field(default_factory=dict)


@dataclass(frozen=True)
class TraceStep:
    """One step in the calculation of an event's probability, as a report shows it to the user.

    `formula` names a text template, and `values` fills in that template. `start` and `end` are the
    step's values at the start and the end of the forecast interval. A number that does not apply is
    NaN.
    """

    formula: str
    values: Mapping[str, object] = field(default_factory=dict)
    correction: float = np.nan
    start: float = np.nan
    end: float = np.nan
    result: float = np.nan


@dataclass(frozen=True, kw_only=True, eq=False)
class Event(ABC):
    """A basic event of a fault tree, such as a failure, a human error or a demand.

    A subclass must define `model`, `in_service_probability` and `in_service_steps`. The other
    members have defaults that suit a probability on demand.

    - `effects` says how each of the event's risk factors changes its probability.
    - With `fails_out_of_service`, the event counts as failed during an outage. Without it, the
      event cannot occur during an outage.
    - `source` tells the user where the parameters came from.
    - `independent_share` is the share of the event's hazard or probability that is not due to a
      common cause. It is 1 − β in a common-cause group, and 1 otherwise.
    - `uncertainty_multiplier` holds the Monte Carlo draws of an error factor, which multiply the
      hazard or the probability.
    - `members` is empty, except in the common-cause event of a group.
    """

    id: str
    name: str = ""
    effects: tuple[FactorEffect, ...] = ()
    fails_out_of_service: bool = True
    stated_possibility: float | None = None
    cost: float = 1.0
    source: str = ""
    independent_share: float = 1.0
    uncertainty_multiplier: Parameter = 1.0
    may_run_to_failure: bool = True
    members: "tuple[Event, ...]" = ()

    depends_on_age: ClassVar[bool] = False
    """Whether the event has its own failure distribution, and so has an age."""

    @property
    @abstractmethod
    def model(self) -> str:
        """The name of the event's model, as in the Events sheet, such as "weibull" or "fixed"."""

    @abstractmethod
    def in_service_probability(self, situations: Situations, method: Method) -> Array:
        """Return the probability that the event is failed at some time in the forecast interval.

        Outages are ignored. The result has one value for each situation.
        """

    @abstractmethod
    def in_service_steps(self, situation: Situations, method: Method) -> Iterator[TraceStep]:
        """Yield the calculation steps that explain `in_service_probability` to the user."""

    @property
    def behaviour(self) -> Behaviour:
        return "on demand"

    @property
    def units(self) -> "tuple[Event, ...]":
        """The group's members if this is a common-cause event, and otherwise the event itself."""
        return self.members or (self,)

    @property
    def is_initiator(self) -> bool:
        return self.behaviour == "initiator"

    @property
    def is_on_demand(self) -> bool:
        """Whether the event has a constant probability of failing when it is needed."""
        return self.behaviour == "on demand"

    @property
    def is_recurring(self) -> bool:
        """Whether the event is an initiator, a repaired event or a tested event.

        Such an event can end and then occur again within the forecast interval.
        """
        return self.behaviour in ("initiator", "repaired", "tested")

    @property
    def is_hidden(self) -> bool:
        """Whether a failure stays unnoticed until a proof test or a demand reveals it."""
        return self.behaviour in ("on demand", "tested")

    @property
    def is_equipment(self) -> bool:
        """Whether the event is a failure of equipment, which a maintenance plan can act on."""
        return False

    @property
    def accepts_corrections(self) -> bool:
        """Whether risk factors multiply the event's risk, rather than cause the event directly."""
        return False

    @property
    def stated_renewal(self) -> float:
        """The operating time of the unit's renewal according to the Events sheet, or NaN."""
        return np.nan

    @property
    def stated_test(self) -> float:
        """The operating time of one proof test, as given in the Events sheet, or NaN."""
        return np.nan

    @property
    def test_period(self) -> float | None:
        """The interval between the event's proof tests, or None if it has no tests of its own."""
        return None

    @property
    def partial_test_period(self) -> float | None:
        """The interval between the event's partial tests, or None if it has none of its own."""
        return None

    @property
    def time_under_test(self) -> float:
        """The time for which the unit is unavailable during each proof test."""
        return 0.0

    @property
    def coverage(self) -> Coverage:
        """The shares of the event's failures that diagnostics and tests find."""
        return Coverage()

    @property
    def test_cost(self) -> float | None:
        """The cost of one proof test, or None if the event has no tests of its own."""
        return None

    @property
    def parameters(self) -> Mapping[str, float]:
        """The event's parameters by name, such as "rate" or "probability"."""
        return {}

    @property
    def plain_form(self) -> Distribution | float | None:
        """The failure distribution or fixed probability that fully describes the event, or None.

        It is None if the event also depends on something else, such as factors, repairs or tests.
        """
        return None

    @property
    def conditions(self) -> tuple[LoadCondition, ...]:
        """The load limits, such as a maximum pressure, that cause the event if all are passed."""
        return ()

    @cached_property
    def factors(self) -> tuple[int, ...]:
        """The indices of the risk factors that affect the event, directly or as physical loads."""
        linked = [effect.factor for effect in self.effects]
        load_factors = [load.factor for condition in self.conditions for load in condition.loads]
        return tuple(
            factor for factor in dict.fromkeys(linked + load_factors) if factor is not None
        )

    def age(self, situations: Situations, after: Array | float = 0.0) -> Array:
        """Return the unit's age, as its own running time, or NaN if the event has no age.

        The age is taken now, or once the plant has operated for a further time `after`.
        """
        return np.full(len(situations), np.nan)

    def time_since_new(self, situations: Situations) -> Array:
        """Return the plant's operating time since the unit was new (infinity if it never ages)."""
        return np.full(len(situations), np.inf)

    def in_service_state(self, situations: Situations, method: Method, after: Array) -> EventState:
        """Return the unavailability and failure frequency at future times, ignoring outages.

        `after` holds the times from now, as times × situations. In each situation, all the times
        must lie between the same two proof tests.
        """
        return EventState(
            self.in_service_probability(situations, method), np.zeros(len(situations))
        )

    def initial_unavailability(self, situations: Situations, method: Method) -> Array:
        """Return the probability that the event is failed when the forecast interval starts."""
        return self.state_now(situations, method).unavailability

    def test_cycles(self, situations: Situations) -> list[ProofTestCycle]:
        """Return the schedules of any proof tests that would reveal the event's failure."""
        return []

    def hidden_parts(self, situations: Situations) -> list[HiddenPart]:
        """Split a proof-tested event's hidden failures by the work that clears them.

        The list is empty for any other kind of event.
        """
        return []

    def hidden_hazard(self, situations: Situations, method: Method) -> Array | None:
        """Return the cumulative hazard of each of the `hidden_parts`, as parts × situations.

        The result is None for an event that is not proof-tested.
        """
        return None

    def undetected_share(
        self, situations: Situations, method: Method, after: Array
    ) -> Array | float:
        """Return the share of the failures that are not seen at once, at times `after` from now."""
        return 0.0 if self.behaviour == "repaired" else 1.0

    def carried_hazard(self, segments: Situations, method: Method, follows: Mask) -> Array | None:
        """Return the cumulative hazard that each period in `segments` inherits from earlier times.

        `follows` is true where a period continues the previous one. The result is None unless the
        event is a non-repairable or proof-tested failure. A proof-tested event has a row for each
        of its `hidden_parts`.
        """
        return None

    def unrevealed_hazard(
        self, segments: Situations, method: Method, follows: Mask
    ) -> Array | None:
        """Return `carried_hazard`, but without taking a non-repairable unit as working at first.

        Such a unit's hazard then counts from its last renewal or repair, however long ago.
        """
        return self.carried_hazard(segments, method, follows)

    def with_stated_test(self, time: float) -> Self:
        """Return the event with one of its proof tests at the given time, if it has any tests."""
        return self

    def failed_and_suspect_members(self, situation: Situations) -> tuple[list[str], list[str]]:
        """Return the ids of a common-cause group's members found failed, and of those to test.

        A passed test of a member in the second list would rule out a common cause. Both lists are
        empty for any other kind of event.
        """
        return [], []

    def improves_with_renewal(self, situation: Situations) -> bool:
        """Return whether a new unit would be less likely to fail in the forecast interval.

        Risk factors are not considered, and neither are hidden failures that a test would find.
        """
        return False

    def ageing_is_real(self, method: Method) -> bool:
        """Return False if the hazard rate rises with age only because of the calculation method.

        The method named "published" causes such a rise for a non-repairable unit that has risk
        factors but does not wear out.
        """
        return True

    def methods_differ(self, first: Method, second: Method) -> bool:
        """Return whether two calculation methods may give different results for the event."""
        formulas_differ = not self.is_recurring or "product" in (first, second)
        return formulas_differ and self.accepts_corrections and bool(self.factors)

    def with_draws(self, draws: ParameterDraws) -> Self:
        """Return a copy of the event with Monte Carlo draws as its uncertain parameters."""
        effects = (replace(e, values=draws.effects.get(e.factor, e.values)) for e in self.effects)
        return replace(self, uncertainty_multiplier=draws.multiplier, effects=tuple(effects))

    def saturation(self, situations: Situations) -> dict[int, Mask]:
        """Return the risk factors whose multiplier alone raises the event's probability to 1.

        The calculation method named "published" is assumed. The result maps each such factor's
        index to a mask of the situations affected.
        """
        return {}

    def probability(self, situations: Situations, method: Method) -> Array:
        """Return the probability that the event is failed at some time in the forecast interval.

        During an outage, the result is 1 if `fails_out_of_service` is true, and 0 otherwise.
        """
        return self._apply_outage(situations, self.in_service_probability(situations, method))

    def state_after(self, situations: Situations, method: Method, after: Array) -> EventState:
        """Return the unavailability and failure frequency at future times, including outages.

        `after` holds the times from now, as times × situations. In each situation, all the times
        must lie between the same two proof tests.
        """
        q, w = self.in_service_state(situations, method, after)
        if self.id in situations.out_of_service:
            q = self._apply_outage(situations, q)
            w = np.where(situations.out_of_service[self.id], 0, w)
        return EventState(np.broadcast_to(q, after.shape), np.broadcast_to(w, after.shape))

    def state_now(self, situations: Situations, method: Method) -> EventState:
        """Return the event's present unavailability and failure frequency in each situation."""
        q, w = self.state_after(situations, method, np.zeros((1, len(situations))))
        return EventState(q[0], w[0])

    def trace(self, situation: Situations, method: Method) -> Iterator[TraceStep]:
        """Yield the lines that show the user how the event's probability arose in one situation."""
        if situation.is_out(self.id):
            formula = "out, failed" if self.fails_out_of_service else "out, isolated"
            yield TraceStep(formula, result=float(self.fails_out_of_service))
        elif self.independent_share == 1 or self.is_recurring:
            yield from self.in_service_steps(situation, method)
        else:
            yield from replace(self, independent_share=1.0).in_service_steps(situation, method)
            step = self._result_step(f"own share, {self.behaviour}", situation, method)
            yield replace(step, values={"share": self.independent_share})

    def possibility(self, situations: Situations, method: Method, *, joint: bool) -> Array:
        """Return the event's possibility, which is fuzzy logic's 0-to-1 measure of likelihood.

        It is the user's stated value, or else the probability. A `LoadEvent` instead computes it
        from its loads, which act together if `joint` is true.
        """
        if self.stated_possibility is None:
            return self.probability(situations, method)
        return self._apply_outage(situations, np.full(len(situations), self.stated_possibility))

    def with_only_factor(self, factor: int) -> Self:
        """Return a copy of the event whose `effects` keep only the given risk factor."""
        return replace(self, effects=tuple(e for e in self.effects if e.factor == factor))

    def _independent_probability(self, situations: Situations, total: Array) -> Array:
        """Return the part of the event's `total` probability that is not due to a common cause.

        `total` is first multiplied by `uncertainty_multiplier`, and capped at 1.
        """
        return self.independent_share * np.minimum(
            situations.parameter_values(self.uncertainty_multiplier) * total, 1.0
        )

    def _effect_values(self, situations: Situations) -> Array:
        """Return each risk factor's multiplier or probability, as factors × situations."""
        values = [effect.values_in(situations) for effect in self.effects]
        return np.array(values).reshape(len(self.effects), len(situations))

    def _effect_steps(
        self, formula: str, situation: Situations
    ) -> Iterator[tuple[TraceStep, float]]:
        """Yield a pair for each risk factor: a report line, and its multiplier or probability."""
        for effect in self.effects:
            factor = situation.factors[effect.factor]
            level = factor.levels[situation.levels[effect.factor, 0]]
            values = {"factor": factor.id, "level": level.name, "source": effect.source}
            yield TraceStep(formula, values), effect.values_in(situation)[0]

    def _result_step(self, formula: str, situation: Situations, method: Method) -> TraceStep:
        """Return a report line that shows the event's probability, ignoring outages."""
        return TraceStep(formula, result=self.in_service_probability(situation, method)[0])

    def _apply_outage(self, situations: Situations, values: Array) -> Array:
        """Return `values`, but 1 during outages (or 0, if `fails_out_of_service` is false)."""
        if self.id not in situations.out_of_service:
            return values
        out = situations.out_of_service[self.id]
        return np.where(out, float(self.fails_out_of_service), values)
