"""Solving each accident's logic once, and packing the result for the knowledge base."""

import hashlib
import io
import threading
import time
import zipfile
from collections.abc import Mapping
from functools import cached_property

import numpy as np

from engine.accidents import SolvedAccident
from engine.arrays import Array
from engine.logic.cut_sets import most_probable
from engine.logic.diagram import Diagram
from engine.logic.formula import Formula
from engine.logic.solution import Solution, solve
from engine.model import Accident, Model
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
    """Solves a model's logic when it is first needed, and once, whichever threads ask."""

    def __init__(self, model: Model, stored: Mapping[str, bytes]) -> None:
        self._model, self._stored = model, stored
        self._lock = threading.Lock()
        self._accidents: tuple[SolvedAccident, ...] | None = None

    @cached_property
    def _typical(self) -> Array:
        """Each event's probability, for new plant with every factor at its norm."""
        return self._model.probabilities(self._model.as_new(), "hazard")[:, 0]

    @property
    def accidents(self) -> tuple[SolvedAccident, ...]:
        with self._lock:
            if self._accidents is None:
                deadline = time.monotonic() + limits.SOLVING_SECONDS
                self._accidents = tuple(self._solve(a, deadline) for a in self._model.accidents)
            return self._accidents

    def _solve(self, accident: Accident, deadline: float) -> SolvedAccident:
        formula, rows = accident.formula, self._model.rows(accident)
        typical = self._typical[rows]
        solution = (
            _unpack(formula, self._stored.get(_key(formula, None)))
            or _unpack(formula, self._stored.get(_key(formula, typical)))
            or solve(formula, typical, deadline)
        )
        return SolvedAccident(accident, rows, solution)

    @cached_property
    def packed(self) -> dict[str, bytes]:
        packed = {}
        for accident in self.accidents:
            typical = None if accident.quality == "exact" else self._typical[accident.rows]
            packed[_key(accident.solution.formula, typical)] = _pack(accident.solution)
        return packed

    @cached_property
    def cut_set_rows(self) -> list[tuple[str, int, str]]:
        rows = []
        for accident in self.accidents:
            family, names = accident.solution.cut_sets, accident.solution.formula.events
            if family is None:
                continue
            typical = self._typical[accident.rows]
            ranked = most_probable(family, typical, limits.STORED_CUT_SETS, limits.STORED_MEMBERS)
            for rank, events in enumerate(ranked, 1):
                rows += [(accident.id, rank, names[event]) for event in events]
        return rows
