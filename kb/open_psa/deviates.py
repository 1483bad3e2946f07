"""Open-PSA expressions that hold random deviates: how they are kept, and how they are drawn.

A form is a number, or a list of a tag and its arguments. A deviate's first argument is its name,
and the same name is the same draw. The Events sheet keeps a form for each parameter, as JSON.
"""

import json
import math
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np

from engine.arrays import Array
from kb.open_psa.functions import FUNCTIONS

Form = float | list[Any]
PARAMETERS = ("probability", "rate", "scale", "shape")
_NOT_NEGATIVE = ("exponential", "GLM", "Weibull", "periodic-test")


def is_deviate(tag: str) -> bool:
    return tag.endswith("-deviate")


def written(forms: Mapping[str, Form]) -> str:
    """Empty if none of them is random."""
    random = {key: form for key, form in forms.items() if isinstance(form, list)}
    return json.dumps(random, ensure_ascii=False) if random else ""


def parsed(text: str) -> dict[str, Form] | None:
    """None if it is not as an import wrote it."""
    try:
        forms = json.loads(text)
        sound = all(key in PARAMETERS and math.isfinite(at_means(f)) for key, f in forms.items())
    except (ArithmeticError, ValueError, TypeError, LookupError, AttributeError, RecursionError):
        return None
    return forms if sound else None


def _parts(form: list[Any]) -> tuple[str, list[Form]]:
    return form[0], form[2:] if is_deviate(form[0]) else form[1:]


def names_in(form: Form) -> Iterator[str]:
    if isinstance(form, list):
        tag, arguments = _parts(form)
        yield from [str(form[1])] if is_deviate(tag) else []
        for argument in arguments:
            yield from names_in(argument)


def at_means(form: Form) -> float:
    if not isinstance(form, list):
        return float(form)
    tag, arguments = _parts(form)
    return float(FUNCTIONS[tag][0](*map(at_means, arguments)))


def drawn(form: Form, score: Callable[[str], Array]) -> Array | float:
    """NaN in a draw that leaves it with no value."""
    if not isinstance(form, list):
        return float(form)
    tag, arguments = _parts(form)
    values = [drawn(argument, score) for argument in arguments]
    with np.errstate(all="ignore"):
        if is_deviate(tag):
            return _deviate(tag, values, score(str(form[1])))
        if tag in _NOT_NEGATIVE:  # A normal deviate of a rate has a tail below 0.
            values = [np.maximum(value, 0.0) for value in values]
        return np.asarray(np.vectorize(_or_nan(FUNCTIONS[tag][0]), otypes=[float])(*values))


def _or_nan(function: Callable[..., Any]) -> Callable[..., float]:
    def guarded(*values: float) -> float:
        try:
            return float(function(*values))
        except (ArithmeticError, ValueError):
            return math.nan

    return guarded


def _deviate(tag: str, values: list[Any], score: Array) -> Array:
    from scipy.special import betaincinv, gammaincinv, ndtr, ndtri

    first, second, *level = values
    if level:  # A lognormal's mean, and its error factor at that level.
        second = np.log(second) / ndtri(level[0])
        return np.asarray(first * np.exp(second * score - second**2 / 2))
    quantiles = {
        "uniform-deviate": lambda: first + (second - first) * ndtr(score),
        "normal-deviate": lambda: first + second * score,
        "lognormal-deviate": lambda: np.exp(first + second * score),
        "gamma-deviate": lambda: second * gammaincinv(first, ndtr(score)),
        "beta-deviate": lambda: betaincinv(first, second, ndtr(score)),
    }
    return np.asarray(quantiles[tag]())  # type: ignore[no-untyped-call]
