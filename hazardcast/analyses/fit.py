"""`fit`: reference lives from one file of life data."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import PurePath
from typing import Any

import numpy as np
import pandas as pd

from engine.arrays import Array, to_hazard
from engine.fitting.degradation import DIFFUSION_LAWS, fit_drift
from engine.fitting.fits import cautious_life, fit_laws
from engine.fitting.records import NoFitError, Records, plotting_positions
from engine.laws import LAWS, Life
from hazardcast.result import Result
from hazardcast.study.options import chosen, names, number_option
from hazardcast.views import glossary
from hazardcast.views.phrases import amount
from hazardcast.views.report import Context, Curve, Curves, Line, Report, Table
from hazardcast.views.text import json_rows
from kb.building.lives import METHOD_NAMES, Wear, describe_records
from kb.findings import Findings, Place
from kb.opening import open_life_data
from kb.reading.files import Source
from kb.sheets.catalogue import FIT_METHODS
from kb.sheets.declaration import Bounds
from kb.sheets.settings import SETTINGS
from kb.wording import counted, listing

logger = logging.getLogger("hazardcast")
PARAMETERS = ("rate", "scale", "shape")
BOUNDS = [f"{name}_{end}" for name in PARAMETERS for end in ("lower", "upper")]
COLUMNS = ["data_set", "model", *PARAMETERS, "loglik", "aicc", "largest_gap", *BOUNDS]
MOST_PLOTS, MOST_POINTS, PLOTTED_LAWS = 20, 200, 3


def fit(
    file: Source,
    *,
    laws: Sequence[str] | str | None = None,
    method: str = "mle",
    shape: float | str | None = None,
    confidence: float | str | None = None,
) -> Result:
    """Fit the laws to each data set, the best by AICc first.

    `method` is mle, moments or quantiles, and `shape` fixes the Weibull's shape. A law with no
    fit is in the warnings, with the reason.
    """
    wanted = [str(chosen("law", law.lower(), tuple(LAWS))) for law in names(laws)]
    request = Request(
        list(dict.fromkeys(wanted)) or list(LAWS),
        str(chosen("method", method, FIT_METHODS)),
        number_option("shape", shape, Bounds(0.01, 1000)),
        number_option("confidence", confidence, SETTINGS["confidence"].bounds),
    )
    return Result(FitReport(file, request))


@dataclass(frozen=True)
class Request:
    laws: list[str]
    method: str
    shape: float | None
    confidence: float | None


def _describe(life: Life) -> str:
    values = (f"{name} {amount(value, 4)}" for name, value in life.parameters.items())
    return f"{life.law}, {', '.join(values)}"


def _row(name: str, life: Life, bounds: Array, **merits: float) -> dict[str, Any]:
    with np.errstate(divide="ignore"):
        ends = {"rate": 1 / bounds[0, ::-1], "scale": bounds[0], "shape": bounds[1]}
    row = {"data_set": name, "model": life.law, **life.parameters, **merits}
    for parameter in life.parameters:
        row[f"{parameter}_lower"], row[f"{parameter}_upper"] = ends[parameter]
    return row


class FitReport(Report):
    def __init__(self, file: Source, request: Request) -> None:
        self.request, self.findings = request, Findings()
        self.data_sets, settings, source = open_life_data(file, self.findings)
        self.confidence = request.confidence or settings.confidence
        self.rows: list[dict[str, Any]] = []
        self.lives: dict[str, list[Life]] = {name: [] for name in self.data_sets}
        for name, data in self.data_sets.items():
            logger.info("Fitting %s", name)
            place = Place(source, spot=f"data set {name}")
            try:
                if isinstance(data, Wear):
                    self._fit_wear(name, data)
                else:
                    self._fit_records(name, data, place)
            except NoFitError as fault:
                laws = DIFFUSION_LAWS if isinstance(data, Wear) else request.laws
                self.findings.warn(place, f"no fit for {listing(laws)}: {fault}")
        facts = {
            "life data": PurePath(source).name,
            "method": METHOD_NAMES[request.method],
            "bounds": f"{self.confidence * 100:g}%, two-sided",
        }
        keys = {"method": request.method, "confidence": self.confidence}
        self.context = Context(
            "Reference lives", self.findings.warnings, facts, keys, settings.time_unit, [file]
        )

    def _fit_wear(self, name: str, wear: Wear) -> None:
        drift = fit_drift(wear.paths, wear.limit)
        laws = [law for law in DIFFUSION_LAWS if law in self.request.laws] or DIFFUSION_LAWS
        self.lives[name] = [drift.life(law) for law in laws]
        self.rows += [_row(name, life, drift.bounds(self.confidence)) for life in self.lives[name]]

    def _fit_records(self, name: str, data: Records, place: Place) -> None:
        request = self.request
        if not data.failures:
            bound = _describe(cautious_life(data, self.confidence, request.shape))
            other = "" if request.shape else " A Weibull of a stated shape (--shape) gives one too."
            raise NoFitError(
                f"there are no failures. Only a cautious bound is possible, at "
                f"{self.confidence * 100:g}% confidence: {bound}.{other}"
            )
        fits, reasons = fit_laws(request.laws, data, request.method, request.shape)
        for law, reason in reasons.items():
            self.findings.warn(place, f"no fit for {law}: {reason}")
        self.lives[name] = [found.life for found in fits]
        self.rows += [
            _row(
                name,
                f.life,
                f.bounds(self.confidence),
                loglik=f.loglik,
                aicc=f.aicc,
                largest_gap=f.largest_gap,
            )
            for f in fits
        ]

    @cached_property
    def main(self) -> Table:
        frame = pd.DataFrame(self.rows, columns=COLUMNS).astype(dict.fromkeys(COLUMNS[2:], float))
        help = f"The best law of each data set first, with {self.confidence * 100:g}% bounds."
        return Table("fits", "Fitted lives", help, frame)

    def summary(self) -> list[Line]:
        lines = []
        for name, data in self.data_sets.items():
            size = (
                f"{counted(len(data.paths), 'unit')} drifting"
                if isinstance(data, Wear)
                else describe_records(data)
            )
            if not self.lives[name]:
                lines.append(
                    Line(f"{name} ({size}): no law can be fitted. See the warnings.", "orange")
                )
                continue
            own = [row for row in self.rows if row["data_set"] == name]
            close = [
                row["model"] for row in own[1:] if row.get("aicc", 0) < own[0].get("aicc", 0) + 2
            ]
            rivals = f" These fit about as well: {listing(close)}." if close else ""
            lines.append(
                Line(f"{name} ({size}): {_describe(self.lives[name][0])}.{rivals}", "green")
            )
        return lines

    def document(self) -> dict[str, Any]:
        def has(model: str, key: str) -> bool:
            parameter = key.split("_")[0]
            return parameter not in PARAMETERS or (parameter == "rate") == (model == "exponential")

        fits = json_rows(self.main.frame)
        return {"fits": [{k: v for k, v in row.items() if has(row["model"], k)} for row in fits]}

    def preview(self) -> list[Table]:
        columns = ["data_set", "model", *PARAMETERS, "aicc", "largest_gap"]
        return [replace(self.main, frame=self.main.frame[columns])]

    def tables(self) -> list[Table]:
        fitted = [name for name, lives in self.lives.items() if lives][:MOST_PLOTS]
        return [self.main, *(self._plot(name, number) for number, name in enumerate(fitted, 1))]

    def _plot(self, name: str, number: int) -> Table:
        """Weibull paper, on which a Weibull life is a straight line."""
        data, lives = self.data_sets[name], self.lives[name][:PLOTTED_LAWS]
        curves = [Curve(life.law) for life in lives]
        if isinstance(data, Wear):
            spread = min(lives[0].shape, 1.0)
            frame = pd.DataFrame({"time": lives[0].scale * np.exp(np.linspace(-3, 2, 30) * spread)})
            help = "The life that the drift implies."
        else:
            times, shares = plotting_positions(data)
            every = max(len(times) // MOST_POINTS, 1)
            frame = pd.DataFrame({"time": times[::every], "observed": to_hazard(shares[::every])})
            curves.insert(0, Curve("observed", line=False, points=True))
            help = "The dots are the records. A good law's line runs through them."
        for life in lives:
            frame[life.law] = -life.log_survival(frame["time"].to_numpy())
        y_title = "−ln(1 − share failed)"
        return Table(
            f"plot_{number}",
            f"Probability plot: {name}",
            f"{help} Below 0.2, the vertical axis is close to the share that has failed.",
            frame,
            Curves("time", curves, name, y_title, log_y=True, log_x=True),
            formats={"time": glossary.ANY_SIZE} | {c.column: glossary.PROBABILITY for c in curves},
        )
