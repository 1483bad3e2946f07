"""Solving each accident's logic once, and packing the result for the knowledge base."""

import hashlib
import io
import threading
import time
import zipfile
from collections.abc import Mapping
from functools import cached_property

import numpy as np

from engine.accidents import SolvedAccident, solved
from engine.arrays import Array
from engine.logic.cut_sets import most_probable
from engine.logic.diagram import Diagram
from engine.logic.formula import Formula
from engine.logic.solution import Solution, solve
from engine.model import Model
from kb import limits

PACKING = "1"
"""Part of every cache key. Change it when the arrays change, and old entries are passed over."""
_PARTS = ("diagram", "cut_sets", "rest")


def _pack(solution: Solution) -> bytes:
    arrays = {"quality": np.array(solution.quality)}
    for part in _PARTS:
        if diagram := getattr(solution, part):
            rows = [diagram.selector, diagram.low, diagram.high]
            arrays[part] = np.column_stack([[diagram.root] * 3, rows]).astype(np.int32)
    buffer = io.BytesIO()
    np.savez(buffer, allow_pickle=False, **arrays)
    return buffer.getvalue()


def _unpack(formula: Formula, packed: bytes | None) -> Solution | None:
    def diagram(table: Array) -> Diagram:
        selector, low, high = table[:, 1:].astype(int, order="C")
        return Diagram(len(formula.events), selector, low, high, int(table[0, 0]))

    try:
        with np.load(io.BytesIO(packed or b""), allow_pickle=False) as arrays:
            parts = {part: diagram(arrays[part]) for part in _PARTS if part in arrays}
            quality = arrays["quality"].item()
        return Solution(
            formula, quality, parts["diagram"], parts.get("cut_sets"), parts.get("rest")
        )
    except (EOFError, ValueError, KeyError, OSError, NotImplementedError, zipfile.BadZipFile):
        return None  # Absent, or damaged and caught by the archive's checksums: solve it again.


def _key(formula: Formula, typical: Array | None) -> str:
    """An inexact solution depends on the probabilities that chose its cut sets."""
    chooser = "" if typical is None else hashlib.sha256(typical.tobytes()).hexdigest()
    return f"{PACKING}:{formula.fingerprint}:{chooser}"


class Solver:
    """Solves each formula of a model when it is first needed, and once, whichever threads ask."""

    def __init__(self, model: Model, stored: Mapping[str, bytes]) -> None:
        self._model, self._stored = model, stored
        self._lock = threading.RLock()
        self._solutions: dict[tuple[str, tuple[str, ...]], Solution] = {}
        self._accidents: tuple[SolvedAccident, ...] | None = None
        self._deadline: float | None = None

    @cached_property
    def _at_the_norm(self) -> Array:
        """Each event's probability, for new plant with every factor at its norm."""
        return self._model.probabilities(self._model.as_new(), "hazard")[:, 0]

    def _typical(self, formula: Formula) -> Array:
        return self._at_the_norm[[self._model.event_index[name] for name in formula.events]]

    @property
    def accidents(self) -> tuple[SolvedAccident, ...]:
        """They share one allowance of time. A later bypass or switch gets one of its own."""
        with self._lock:
            if self._accidents is None:
                self._deadline, model = time.monotonic() + limits.SOLVING_SECONDS, self._model
                self._accidents = tuple(solved(model, a, self._solve) for a in model.accidents)
                self._deadline = None
            return self._accidents

    @cached_property
    def safe_outcomes(self) -> tuple[SolvedAccident, ...]:
        return tuple(solved(self._model, a, self._solve) for a in self._model.safe_outcomes)

    def _solve(self, formula: Formula) -> Solution:
        with self._lock:
            key = formula.fingerprint, formula.events
            if key not in self._solutions:
                typical = self._typical(formula)
                deadline = self._deadline or time.monotonic() + limits.SOLVING_SECONDS
                self._solutions[key] = (
                    _unpack(formula, self._stored.get(_key(formula, None)))
                    or _unpack(formula, self._stored.get(_key(formula, typical)))
                    or solve(formula, typical, deadline)
                )
            return self._solutions[key]

    @cached_property
    def packed(self) -> dict[str, bytes]:
        packed = {}
        formulas = (f for a in self.accidents for f in (a.accident.formula, a.solution.formula))
        for solution in {id(each): each for each in map(self._solve, formulas)}.values():
            typical = None if solution.quality == "exact" else self._typical(solution.formula)
            packed[_key(solution.formula, typical)] = _pack(solution)
        return packed

    @cached_property
    def cut_set_rows(self) -> list[tuple[str, int, str]]:
        rows = []
        for accident in self.accidents:
            family, names = accident.solution.cut_sets, accident.solution.formula.events
            if family is None:
                continue
            typical = self._at_the_norm[accident.rows]
            ranked = most_probable(family, typical, limits.STORED_CUT_SETS, limits.STORED_MEMBERS)
            for rank, events in enumerate(ranked, 1):
                rows += [(accident.id, rank, names[event]) for event in events]
        return rows
