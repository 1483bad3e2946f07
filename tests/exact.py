"""Answers in exact fractions, and tolerances that a small probability cannot hide in."""

import math
from fractions import Fraction

import pytest


def exact_probability(states, chances):
    """Of being in one of those states, each the set of the events that have occurred."""
    chances = {event: Fraction(p) for event, p in chances.items()}
    terms = (
        math.prod(p if event in state else 1 - p for event, p in chances.items())
        for state in states
    )
    return sum(terms, Fraction(0))


def any_of(chances):
    return 1 - math.prod(1 - Fraction(p) for p in chances)


def close(expected, rel=1e-9):
    """With none of pytest's absolute allowance of 1e-12."""
    return pytest.approx(expected, rel=rel, abs=0, nan_ok=True)


def difference(first, second):
    """To nine digits, or to what rounding in the larger term leaves."""
    noise = 1e-14 * float(max(abs(first), abs(second)))
    return pytest.approx(float(first - second), rel=1e-9, abs=noise)
