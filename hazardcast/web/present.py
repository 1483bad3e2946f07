"""The plant's latest forecast, which every page starts from."""

import math
import time
from dataclasses import dataclass

import numpy as np

from hazardcast.analyses.forecast import forecast
from hazardcast.analyses.forecast.outlook import Outlook
from hazardcast.analyses.forecast.report import ForecastReport
from hazardcast.result import report_of
from hazardcast.study import Study
from hazardcast.study.record import age_of_readings, hours_old
from hazardcast.views.phrases import amount, called, odds, scientific
from hazardcast.views.report import Tone, tones_of
from hazardcast.web.monitor import ask
from kb.opening import OpenPlant


@dataclass(frozen=True)
class Card:
    """One accident. `limits` are those of a probability that is not exact."""

    index: int
    id: str
    name: str
    probability: float
    level: str
    tone: Tone
    times_normal: str
    per_year: float
    limits: str

    @property
    def odds(self) -> str:
        return odds(self.probability).strip(" ()")


def cards_of(outlook: Outlook) -> list[Card]:
    """The worst first."""
    study, found, row = outlook.study, outlook.forecast, outlook.study.log.last
    scale, cards = study.model.settings.danger, []
    for index in np.argsort(-found.graded[:, row], kind="stable").tolist():
        accident, at = study.forecaster.accidents[index], (index, row)
        level, value, usual = (
            scale.word(found.graded[at]),
            found.probability[at],
            found.baseline[at],
        )
        times = f"{amount(value / usual, 2)} times the normal" if usual else ""
        limits = f"{scientific(found.lower[at])} to {scientific(found.upper[at])}"
        card = Card(
            index=index,
            id=accident.id,
            name=called(accident),
            probability=float(value),
            level=level,
            tone=tones_of(scale.levels)[level],
            times_normal="as at the norm" if abs(value - usual) < 0.05 * usual else times,
            per_year=found.per_year[at] if accident.is_timed else math.nan,
            limits=limits if found.solution[at] else "",
        )
        cards.append(card)
    return cards


def doubt_about_readings(study: Study) -> str:
    """Why the forecast may not be today's, or nothing."""
    recalled, model = study.recalled, study.model
    if recalled and recalled.latest:
        hours = hours_old(recalled, recalled.latest)
        age = age_of_readings(recalled, recalled.latest)
        if hours < -1:
            return f"{age} They hide every other round. If that date is a slip, withdraw them."
        return age if hours > model.settings.stale_after else ""
    if not (model.factors or model.ageing):
        return ""
    time = f"{amount(study.log.situations.time[0])} {model.settings.time_unit}"
    return f"No round is recorded yet, so this is the plant at its norm, after {time} of running."


@dataclass(frozen=True)
class Present:
    outlook: Outlook
    cards: list[Card]
    warnings: list[str]
    doubt: str

    @property
    def study(self) -> Study:
        return self.outlook.study

    @property
    def moment(self) -> str:
        if self.study.log.source:
            return self.study.log.labels[self.study.log.last]
        return f"operating time {amount(self.time, 10)}"

    @property
    def time(self) -> float:
        return float(self.study.log.situations.time[self.study.log.last])

    @property
    def span(self) -> str:
        settings = self.study.model.settings
        return f"{amount(settings.interval)} {settings.time_unit}"


def _forecast(opened: OpenPlant) -> Present:
    result = forecast(opened, store=False)
    outlook = report_of(result, ForecastReport).outlook
    return Present(outlook, cards_of(outlook), result.warnings, doubt_about_readings(outlook.study))


def present() -> Present | None:
    """It is made anew each minute, since readings go stale and outages end by the clock."""
    return ask(("forecast", time.time() // 60), _forecast, slow=False)
