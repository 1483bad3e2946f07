"""Collects a plant's uncertain inputs, and the rules that draw each event's parameters from them.

An uncertain input is an error factor, a fit to a data set, a factor's hazard multipliers, a
distribution learned from failures, or a random parameter from Open-PSA. Events that share an input
share its random draws. The inputs are collected only for an uncertainty analysis.
"""

from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cache, partial

import numpy as np

from engine.events.event import Event, ParameterDraws
from engine.fitting import draws
from engine.fitting.degradation import fit_drift
from engine.fitting.fits import fit_distribution
from engine.fitting.records import NoFitError
from engine.numerics.arrays import Array
from engine.numerics.distributions import Distribution
from engine.uncertainty.uncertain_inputs import (
    Basis,
    DrawnCorrections,
    DrawnDistribution,
    DrawRule,
    Multiplier,
    Scores,
    UncertainInput,
    Uncertainty,
    log_sigma,
)
from kb.building.data_sets import DegradationData, KnownCorrections, LifeData
from kb.building.factor_links import links_in_use
from kb.building.plant import Plant
from kb.common.findings import Findings
from kb.common.names import normalise_name
from kb.open_psa import stored_expressions
from kb.sheets.learned import WITHOUT_PRIOR
from kb.sheets.rows import Row


@dataclass(frozen=True)
class _Deviates(DrawRule):
    """A rule that draws an event's parameters from Open-PSA deviates (random variables).

    `parameters` maps each parameter's name to its expression. `ids` maps each deviate's name to its
    id in the uncertainty analysis.
    """

    event: Event
    parameters: Mapping[str, stored_expressions.StoredExpression]
    ids: Mapping[str, str]

    def add_to(self, drawn: ParameterDraws, scores: Scores) -> None:
        values: dict[str, float | Array] = dict(self.event.parameters)

        def score(name: str) -> Array:
            return np.asarray(scores[self.ids[name]][0])

        for key, expression in self.parameters.items():
            samples = stored_expressions.draw_values(expression, score)
            mean = stored_expressions.value_at_means(expression)
            # This scaling keeps the draws right after the model's time unit is changed.
            ratio = values[key] / mean if mean else 1.0
            low, high = (0.0, 1.0) if key == "probability" else (1e-200, 1e200)
            values[key] = np.clip(np.where(np.isnan(samples), mean, samples) * ratio, low, high)
        if "probability" in values:
            drawn.probability = values["probability"]
            drawn.mission_probability = partial(
                stored_expressions.probability_at, self.parameters["probability"], score
            )
        else:
            scale = 1 / values["rate"] if "rate" in values else values["scale"]
            drawn.distribution = Distribution(self.event.model, scale, values.get("shape", 1.0))


@dataclass
class _InputCollector:
    """A collector of a plant's uncertain inputs, such as error factors, for Monte Carlo draws.

    `used_events` holds the events that at least one accident depends on, by id.
    """

    plant: Plant
    used_events: Mapping[str, Event]
    inputs: dict[tuple[object, ...], UncertainInput] = field(default_factory=dict)
    learned_multipliers: dict[str, Multiplier] = field(default_factory=dict)
    events_by_input: dict[str, list[str]] = field(default_factory=lambda: defaultdict(list))
    rules: dict[str, list[DrawRule]] = field(default_factory=lambda: defaultdict(list))

    def register_input(
        self,
        key: tuple[object, ...],
        name: str,
        basis: Basis,
        event: str,
        factor: int | None = None,
    ) -> str:
        """Record that the event depends on an uncertain input, and return the input's id.

        Calls with the same `key` refer to the same input. A new input gets `name` as its id, with
        the kind of input (`basis`) appended if that id is already in use.
        """
        if key not in self.inputs:
            while name in self.events_by_input:
                name += f" ({basis})"
            dimensions = 2 if basis in ("failures", "degradation") else 1
            self.inputs[key] = UncertainInput(name, basis, (), dimensions, factor)
        self.events_by_input[self.inputs[key].id].append(event)
        return self.inputs[key].id

    def add_error_factor(self, row: Row) -> None:
        event, family = row["event"], row["family"]
        key = ("family", normalise_name(family)) if family else ("event", event)
        if row["error_factor"] > 1:
            input_id = self.register_input(key, family or event, "error factor", event)
            self.rules[event].append(Multiplier(input_id, log_sigma(row["error_factor"])))

    def add_deviates(self, row: Row) -> bool:
        """Add an event's Open-PSA deviates (random parameters). Return whether it has any."""
        event = self.used_events[row["event"]]
        expressions = stored_expressions.from_json(row["expression"]) or {}
        expressions = {
            key: expression for key, expression in expressions.items() if key in event.parameters
        }
        names = dict.fromkeys(
            name
            for expression in expressions.values()
            for name in stored_expressions.deviate_names(expression)
        )
        ids = {
            name: self.register_input(("deviate", name), name, "deviate", event.id)
            for name in names
        }
        if ids:
            self.rules[event.id].append(_Deviates(event, expressions, ids))
        return bool(ids)

    def add_fitted_distributions(self, rows: list[Row]) -> set[str]:
        """Add the uncertainty of the distributions that were fitted for the events in `rows`.

        Return the ids of the events whose distributions can be drawn at random.
        """
        model, drawn_events = self.plant.model, set()
        factors = {factor.id: factor for factor in model.factors}
        life_data = LifeData.from_knowledge(
            self.plant.knowledge, factors, model.settings.method, Findings()
        )

        @cache
        def sampler(
            name: str, family: str, shape: float | None, corrections: KnownCorrections
        ) -> Callable[[Array], Distribution] | None:
            data = life_data.with_corrections(name, corrections)
            if isinstance(data, DegradationData):
                return partial(draws.draw_from_drift, fit_drift(data.paths, data.limit), family)
            if not data.failures:
                return partial(draws.draw_without_failures, data, shape)
            try:
                return partial(draws.draw_from_fit, fit_distribution(family, data, "mle", shape))
            except NoFitError:
                # The event was fitted by another method, and the likelihood has no maximum.
                return None

        shared_rule = cache(DrawnDistribution)
        for row in rows:
            event, name = row["event"], row["data_set"]
            corrections = tuple(
                (effect.factor, tuple(effect.values.tolist()))
                for effect in self.used_events[event].effects
            )
            corrections = life_data.relevant_corrections(name, corrections)
            family = self.plant.fits[event].distribution.family
            if sample := sampler(name, family, row["shape"], corrections):
                is_degradation = isinstance(life_data.data_sets[name], DegradationData)
                basis: Basis = "degradation" if is_degradation else "failures"
                input_id = self.register_input(("data set", name), name, basis, event)
                self.rules[event].append(shared_rule(input_id, sample))
                drawn_events.add(event)
        return drawn_events

    def add_corrections(self) -> None:
        factors = self.plant.model.factors
        for event, links in links_in_use(self.plant).items():
            if event not in self.used_events:
                continue
            for link, basis, _, correlations in links.values():
                if link.sigmas.any():
                    name = f"{link.subject}: {factors[link.factor].id}"
                    key = (name,) if basis == "learned" else (link,)
                    input_id = self.register_input(key, name, basis, event, link.factor)
                    rule = DrawnCorrections(input_id, link.factor, link.values, link.sigmas)
                    if event in self.learned_multipliers:
                        rule = replace(
                            rule,
                            multiplier=self.learned_multipliers[event],
                            correlations=correlations,
                        )
                    self.rules[event].append(rule)

    def add_learned_distribution(self, row: Row, event_row: Row) -> None:
        """Add a random hazard multiplier, for the uncertainty of a Bayesian update's result.

        Its mean is 1 if the prior was the event's error factor. Otherwise its median is 1.
        """
        event, pool = row["event"], row.get("pool", row["event"])
        if sigma := log_sigma(row.get("error_factor", 1.0)):
            input_id = self.register_input(("learned", pool), pool, "learned life", event)
            # A typed error factor has a mean of 1. With a median of 1 here, learning from no data
            # would move the uncertainty interval.
            has_prior = event_row.get("error_factor", 1.0) > 1 and not event_row["data_set"]
            has_prior &= WITHOUT_PRIOR not in row.get("learned_from", "")
            self.learned_multipliers[event] = Multiplier(input_id, sigma, has_mean_one=has_prior)
            self.rules[event].append(self.learned_multipliers[event])


def build_uncertainty(plant: Plant) -> Uncertainty:
    """Return the uncertain inputs of all the events that the plant's accidents depend on.

    If an event's distribution comes from a Bayesian update, its error factor and its fit to a data
    set are not sampled. Random parameters from Open-PSA are sampled only for an event with no such
    update, error factor or data set.
    """
    model = plant.model
    indices = {
        index for accident in model.accidents for index in model.event_indices(accident).tolist()
    }
    indices |= {member for member, cause in model.ccf_event_of.items() if cause in indices}
    used = {model.events[index].id: model.events[index] for index in sorted(indices)}
    rows = [row for row in plant.knowledge["Events"] if row["event"] in used]
    by_event = {row["event"]: row for row in rows}
    collector, with_uncertainty = _InputCollector(plant, used), set()
    for row in plant.knowledge["Learned lives"]:
        if row["event"] in used:
            collector.add_learned_distribution(row, by_event[row["event"]])
            with_uncertainty.add(row["event"])
    rows = [row for row in rows if row["event"] not in with_uncertainty]
    for row in rows:
        if row["error_factor"]:
            collector.add_error_factor(row)
            with_uncertainty.add(row["event"])
        elif row["expression"] and not row["data_set"] and collector.add_deviates(row):
            with_uncertainty.add(row["event"])
    if fitted := [row for row in rows if row["event"] in plant.fits]:
        with_uncertainty |= collector.add_fitted_distributions(fitted)
    collector.add_corrections()
    inputs = [
        replace(uncertain_input, events=tuple(collector.events_by_input[uncertain_input.id]))
        for uncertain_input in collector.inputs.values()
    ]
    certain = [row["event"] for row in rows if row["event"] not in with_uncertainty]
    return Uncertainty(inputs, dict(collector.rules), certain)
