"""Solving each accident's logic once, and packing the result for the knowledge base."""

import hashlib
import io
import time
import zipfile
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from engine.arrays import Array
from engine.events import event_probabilities
from engine.logic.cut_sets import most_probable
from engine.logic.diagram import Diagram
from engine.logic.formula import Formula
from engine.logic.solution import Solution, solve
from engine.model import Model
from engine.situations import Situations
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


@dataclass(frozen=True)
class Solved:
    model: Model
    cache: Mapping[str, bytes]

    @cached_property
    def _typical(self) -> list[Array]:
        """Each accident's event probabilities, for new plant with every factor at its norm."""
        model = self.model
        new = Situations.as_new(model)
        events = event_probabilities(model, new, "hazard")[:, 0]
        return [events[model.rows(accident)] for accident in model.accidents]

    @cached_property
    def solutions(self) -> tuple[Solution, ...]:
        deadline, found = time.monotonic() + limits.SOLVING_SECONDS, []
        for index, formula in enumerate(accident.formula for accident in self.model.accidents):
            found.append(
                _unpack(formula, self.cache.get(_key(formula, None)))
                or _unpack(formula, self.cache.get(_key(formula, self._typical[index])))
                or solve(formula, self._typical[index], deadline)
            )
        return tuple(found)

    @cached_property
    def packed(self) -> dict[str, bytes]:
        return {
            _key(solution.formula, None if solution.quality == "exact" else typical): _pack(
                solution
            )
            for solution, typical in zip(self.solutions, self._typical, strict=True)
        }

    @cached_property
    def cut_set_rows(self) -> list[tuple[str, int, str]]:
        parts = zip(self.model.accidents, self.solutions, self._typical, strict=True)
        return [
            (accident.id, rank, accident.formula.events[event])
            for accident, solution, typical in parts
            if solution.cut_sets
            for rank, events in enumerate(
                most_probable(
                    solution.cut_sets, typical, limits.STORED_CUT_SETS, limits.STORED_MEMBERS
                ),
                1,
            )
            for event in events
        ]
