"""The tables of `rank`, each worked out only when a view asks for it."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from engine.arrays import Array, Indices
from engine.significance import factors, groups
from engine.significance.cut_sets import rank_cut_sets
from engine.significance.events import Sensitivity, sensitivity, structural
from engine.situations import Situations
from hazardcast.study import WHOLE_PLANT, Study

WHERE = ["situation", "accident"]
POINTS = ["nominal", "situational", "current"]


@dataclass(frozen=True)
class Scope:
    """One accident, or the whole plant: its events, and how its risk answers to them."""

    id: str
    rows: Indices
    found: Sensitivity
    structural: Array


@dataclass(frozen=True)
class Rankings:
    """With several accidents, `weights` sums them into the whole plant, which then comes first."""

    study: Study
    rows: Sequence[int]
    weights: Array | None
    listed_cut_sets: int

    @cached_property
    def situations(self) -> Situations:
        return self.study.log.situations.take(np.array(self.rows))

    @cached_property
    def current(self) -> Array:
        return self.study.forecaster.events(self.situations)

    @cached_property
    def nominal(self) -> Array:
        return self.study.forecaster.events(self.situations.baseline(self.study.model))

    def _each(self) -> Iterator[tuple[str, Situations, Array, Array]]:
        for column, row in enumerate(self.rows):
            log = self.study.log
            yield log.labels[row], log.one(row), self.current[:, column], self.nominal[:, column]

    def _with_plant(self, by_accident: Array) -> Array:
        if self.weights is None:
            return by_accident
        return np.concatenate([np.tensordot(self.weights[None], by_accident, 1), by_accident])

    @cached_property
    def scopes(self) -> list[Scope]:
        forecaster = self.study.forecaster
        scopes = [
            Scope(
                accident.id, rows, sensitivity(s.diagram, self.current[rows]), structural(s.diagram)
            )
            for accident, s, rows in zip(
                forecaster.model.accidents, forecaster.solutions, forecaster.rows, strict=True
            )
        ]
        return scopes if self.weights is None else [self._plant(scopes, self.weights), *scopes]

    def _plant(self, scopes: list[Scope], weights: Array) -> Scope:
        slopes, ends = np.zeros_like(self.current), np.zeros((2, *self.current.shape))
        total, in_logic = np.zeros(len(self.rows)), np.zeros(len(slopes))
        for weight, scope in zip(weights, scopes, strict=True):
            own = np.broadcast_to(scope.found.probability, ends.shape).copy()
            own[:, scope.rows] = scope.found.if_failed, scope.found.if_perfect
            ends += weight * own
            total += weight * scope.found.probability
            slopes[scope.rows] += weight * scope.found.birnbaum
            in_logic[scope.rows] += weight / (weights.sum() or 1.0) * scope.structural
        used = np.array(self.study.forecaster.used, int)
        found = Sensitivity(total, self.current[used], slopes[used], *ends[:, used])
        return Scope(WHOLE_PLANT, used, found, in_logic[used])

    @cached_property
    def accidents(self) -> pd.DataFrame:
        study, solutions = self.study, self.study.forecaster.solutions
        own = self.scopes[-len(solutions) :]
        counts = [s.cut_set_count for s in solutions]
        return pd.DataFrame(
            {
                **study.situation_columns(self.rows, len(own)),
                "accident": [scope.id for scope in own] * len(self.rows),
                "probability": np.array([scope.found.probability for scope in own]).T.ravel(),
                "cut_set_count": pd.Series(
                    [int(n) if np.isfinite(n) else None for n in counts] * len(self.rows),
                    dtype=object,
                ),
                "solution": [solution.quality for solution in solutions] * len(self.rows),
            }
        )

    @cached_property
    def events(self) -> pd.DataFrame:
        model, labels, frames = self.study.model, self.study.log.labels, []
        ids, names = (
            np.array([getattr(e, key) for e in model.events], object) for key in ("id", "name")
        )
        qualities = {
            a.id: s.quality
            for a, s in zip(model.accidents, self.study.forecaster.solutions, strict=True)
        }
        for scope in self.scopes:
            found = scope.found
            share, worth = found.fussell_vesely, found.reduction_worth
            order = np.lexsort((-found.birnbaum, -share, ~np.isinf(worth)), axis=0).T
            event, column = order.ravel(), np.repeat(np.arange(len(self.rows)), len(scope.rows))
            measures = {
                "fussell_vesely": share,
                "raw": found.achievement_worth,
                "rrw": worth,
                "birnbaum": found.birnbaum,
            }
            frame = {
                "situation": np.array([labels[row] for row in self.rows], object)[column],
                "accident": scope.id,
                "id": ids[scope.rows[event]],
                "name": names[scope.rows[event]],
                "probability": found.events[event, column],
                **{key: values[event, column] for key, values in measures.items()},
                "structural": scope.structural[event],
                "solution": qualities.get(scope.id, self.study.forecaster.quality),
            }
            frames.append(pd.DataFrame(frame, index=column))
        return pd.concat(frames).sort_index(kind="stable").reset_index(drop=True)

    @cached_property
    def _cut_sets(self) -> tuple[list[tuple[Any, ...]], list[tuple[Any, ...]]]:
        forecaster, sets, members = self.study.forecaster, [], []
        for label, _, current, nominal in self._each():
            for accident, solution, rows in zip(
                forecaster.model.accidents, forecaster.solutions, forecaster.rows, strict=True
            ):
                if solution.cut_sets is None:
                    continue
                now, norm, names = current[rows], nominal[rows], accident.formula.events
                ranked = rank_cut_sets(solution.cut_sets, now, norm, self.listed_cut_sets)
                values = zip(
                    ranked.probability,
                    ranked.current,
                    ranked.nominal,
                    ranked.situational,
                    strict=True,
                )
                for events, measures in zip(map(list, ranked.members), values, strict=True):
                    events.sort(key=rows.__getitem__)
                    where = label, accident.id, tuple(names[event] for event in events)
                    sets.append((*where, *measures))
                    own = zip(
                        where[2],
                        groups.within_all(now[events]),
                        groups.within_all(norm[events]),
                        strict=False,
                    )
                    members += [(*where, *member) for member in sorted(own, key=lambda m: -m[1])]
        return sets, members

    @cached_property
    def cut_sets(self) -> pd.DataFrame:
        columns = [*WHERE, "events", "probability", "fussell_vesely", "nominal", "situational"]
        return pd.DataFrame(self._cut_sets[0], columns=columns)

    @cached_property
    def events_in_cut_sets(self) -> pd.DataFrame:
        return pd.DataFrame(
            self._cut_sets[1], columns=[*WHERE, "events", "id", "birnbaum", "nominal"]
        )

    @cached_property
    def groups(self) -> pd.DataFrame:
        rows = []
        for label, _, current, nominal in self._each():
            found = groups.in_accidents(self.study.forecaster, current, nominal)
            shares = groups.WithAndWithout(*map(self._with_plant, (found.whole, found.without)))
            for scope, own in zip(self.scopes, shares.fussell_vesely, strict=True):
                ranked = sorted(
                    zip(self.study.model.groups, own, strict=True), key=lambda g: -g[1][2]
                )
                rows += [
                    (label, scope.id, group.id, group.name, *points) for group, points in ranked
                ]
        return pd.DataFrame(rows, columns=[*WHERE, "id", "name", *POINTS])

    @cached_property
    def events_in_groups(self) -> pd.DataFrame:
        model, rows = self.study.model, []
        for label, _, current, nominal in self._each():
            for group in model.groups:
                now, norm = current[list(group.events)], nominal[list(group.events)]
                if group.needs_all:
                    birnbaum, share = groups.within_all(now), np.ones(len(now))
                    points = [groups.within_all(norm), birnbaum, birnbaum]
                else:
                    birnbaum, share = groups.within_any(now, now)
                    points = [
                        groups.within_any(norm, norm)[1],
                        groups.within_any(norm, now)[1],
                        share,
                    ]
                where = label, group.id, "all" if group.needs_all else "any"
                ids = (model.events[index].id for index in group.events)
                members = sorted(
                    zip(ids, birnbaum, share, *points, strict=True), key=lambda m: -m[-1]
                )
                rows += [(*where, *member) for member in members]
        columns = ["situation", "group", "fails_when", "id", "birnbaum", "fussell_vesely", *POINTS]
        return pd.DataFrame(rows, columns=columns)

    @cached_property
    def factors(self) -> pd.DataFrame:
        model, rows = self.study.model, []
        for column, (label, situation, _, _) in enumerate(self._each()):
            swings, gains = map(
                self._with_plant, factors.in_accidents(self.study.forecaster, situation)
            )
            for scope, swing, gain in zip(self.scopes, swings, gains, strict=True):
                total = scope.found.probability[column]
                for index in np.lexsort((-swing, -gain)):
                    if (factor := model.factors[index]).levels:
                        level = factor.levels[situation.levels[index, 0]].name
                        values = swing[index], gain[index], gain[index] / total if total else 0.0
                        rows.append((label, scope.id, factor.id, factor.name, level, *values))
        return pd.DataFrame(
            rows, columns=[*WHERE, "id", "name", "level", "significance", "gain", "share"]
        )

    @cached_property
    def factors_in_events(self) -> pd.DataFrame:
        study, rows = self.study, []
        model, evidence = study.model, study.opened.plant.evidence
        position = {factor.id: index for index, factor in enumerate(model.factors)}
        pairs = {(event.id, model.factors[f].id) for event in model.events for f in event.factors}
        pairs |= {(key[0], key[1]) for key in (*evidence.weights, *evidence.observed)}
        for label, situation, _, _ in self._each():
            for event, name in sorted(
                pairs, key=lambda p: (model.event_index[p[0]], position[p[1]])
            ):
                index, factor = model.event_index[event], position[name]
                levels = model.factors[factor].levels
                ends = [
                    evidence.observed.get((event, name, x.name)) for x in levels[:1] + levels[-1:]
                ]
                seen, influence = (np.nan, np.nan, np.nan), np.nan
                if ends and ends[0] and ends[1]:
                    seen = factors.statistical(ends[0], ends[1], model.settings.confidence)
                if factor in model.events[index].factors:
                    influence = factors.by_influence(model, index, factor, situation, study.method)
                weight = evidence.weights.get((event, name), np.nan)
                rows.append((label, event, name, weight, influence, *seen))
        measures = [
            "expert_weight",
            "influence",
            "statistical",
            "statistical_lower",
            "statistical_upper",
        ]
        return pd.DataFrame(rows, columns=["situation", "event", "id", *measures])
