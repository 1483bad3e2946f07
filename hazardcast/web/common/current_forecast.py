"""Computes the plant's forecast for the present moment, which most web pages start from."""

import math
from collections.abc import Hashable
from dataclasses import dataclass, replace

from engine.model.danger import GradingScale
from engine.state.clock import SECONDS_IN_AN_HOUR
from engine.state.rules import CLEARING_TESTS
from hazardcast.analyses.forecast import forecast
from hazardcast.analyses.forecast.report import ForecastReport
from hazardcast.analyses.forecast.result import ForecastResult
from hazardcast.study import Study
from hazardcast.study.record import describe_age_of_readings, hours_old, overdue_tests
from hazardcast.study.summary import compare_with_criterion
from hazardcast.views.phrases import odds, scientific
from hazardcast.views.report import Tone, tones_of
from hazardcast.views.result import report_of
from hazardcast.web.common.monitor import ask
from kb.common.wording import display_name, format_number, with_unit
from kb.loading.opening import OpenPlant
from kb.reading.cells import plant_clock
from kb.record.rounds import latest_round


@dataclass(frozen=True)
class AccidentCard:
    """The forecast of one accident, as a web page shows it.

    - `index` is the accident's position in the forecast's list of accidents.
    - `level` is the danger level of `graded_risk` on the accident's `scale`. `tone` is its colour.
    - `criterion` is text that compares the frequency with the criterion, or "" if there is none.
    - `times_normal` is text that compares the probability with its value in normal conditions.
    - `per_year` is the accident frequency, or NaN if none of the accident's events can recur.
    - `limits` is text with the probability's lower and upper bounds, or "" for an exact result.
    """

    index: int
    id: str
    name: str
    probability: float
    graded_risk: float
    scale: GradingScale
    level: str
    tone: Tone
    criterion: str
    times_normal: str
    per_year: float
    limits: str

    @property
    def odds(self) -> str:
        """The probability as text such as "about 1 in 980", or "" if not between 1e-9 and 0.5."""
        return odds(self.probability).strip(" ()")


def cards_of(forecast_result: ForecastResult) -> list[AccidentCard]:
    """Return each accident's forecast at the latest readings, with the worst accident first."""
    study, values = forecast_result.study, forecast_result.forecast
    row, cards = study.log.latest_row, []
    for index in values.worst_first(row):
        accident, position = study.forecaster.accidents[index], (index, row)
        scale, risk = values.grading.scales[index], float(values.graded_risk[position])
        level = scale.level_name_of(risk)
        probability = values.probability[position]
        baseline = values.baseline[position]
        times = f"{format_number(probability / baseline, 2)} times the baseline" if baseline else ""
        if abs(probability - baseline) < 0.05 * baseline:
            times = "same as the baseline"
        limits = f"{scientific(values.lower[position])} to {scientific(values.upper[position])}"
        card = AccidentCard(
            index=index,
            id=accident.id,
            name=display_name(accident),
            probability=float(probability),
            graded_risk=risk,
            scale=scale,
            level=level,
            tone=tones_of(scale.levels)[level],
            criterion=compare_with_criterion(study.model, accident.accident, risk),
            times_normal=times,
            per_year=values.per_year[position] if accident.is_time_dependent else math.nan,
            limits=limits if values.solution[position] else "",
        )
        cards.append(card)
    return cards


def readings_warning(study: Study) -> str:
    """Return a warning if the readings are too old, future-dated, or needed but absent, else ""."""
    history, model = study.loaded_history, study.model
    if history and history.latest_round:
        hours = hours_old(history.latest_round)
        age = describe_age_of_readings(history.latest_round, model.settings.time_unit)
        is_ahead = history.facts.clock.is_in_future(latest_round(history.facts.record).instant)
        if is_ahead:
            return (
                f"{age} Some readings are dated in the future. If that is a mistake, withdraw them."
            )
        return age if hours > model.settings.stale_after else ""
    if not (model.factors or model.ageing_events):
        return ""
    time = with_unit(study.log.situations.time[0], model.settings.time_unit)
    return (
        "No readings are recorded yet. This forecast assumes normal factor levels and an "
        f"operating time of {time}."
    )


@dataclass(frozen=True)
class CurrentForecast:
    """The plant's forecast for the present moment, prepared for the web pages.

    `cards` lists the accidents, the worst first. `readings_warning` says why the forecast may
    be out of date, and is empty if the readings are current.
    """

    result: ForecastResult
    cards: list[AccidentCard]
    warnings: list[str]
    readings_warning: str

    @property
    def study(self) -> Study:
        return self.result.study

    @property
    def moment(self) -> str:
        """The moment of the forecast as text: its date, or else its operating time."""
        log = self.study.log
        if date := log.dates[log.latest_row]:
            return f"{date:%Y-%m-%d %H:%M}"
        return f"operating time {format_number(self.time, 10)}"

    @property
    def state_key(self) -> Hashable:
        """A cache key for slow results, so that they are not computed again every minute.

        The key changes each hour. It also changes with the outages, house events, overdue tests and
        levels of monitored conditions, such as "high" for vibration.
        """
        log, row = self.study.log, self.study.log.latest_row
        situation = log.situation(row)
        overdue = tuple(
            tuple(overdue_tests(self.study.model, situation, kind)) for kind in CLEARING_TESTS
        )
        levels = situation.levels.tobytes()
        return (
            log.clock.present // SECONDS_IN_AN_HOUR,
            tuple(log.units_out(row)),
            tuple(log.turned_switches(row)),
            overdue,
            levels,
        )

    @property
    def plant(self) -> OpenPlant:
        """The plant, with its operating history and present time frozen as this forecast saw them.

        Another analysis of the frozen plant ignores newer data, and so agrees with this forecast.
        """
        history = self.study.loaded_history
        return replace(self.study.opened, pinned_record=history.facts.record if history else None)

    @property
    def time(self) -> float:
        """The plant's operating time at the moment of the forecast."""
        return float(self.study.log.situations.time[self.study.log.latest_row])

    @property
    def interval_text(self) -> str:
        """How far ahead the forecast looks, as text such as "720 hours"."""
        settings = self.study.model.settings
        return with_unit(settings.interval, settings.time_unit)


def _forecast(opened: OpenPlant) -> CurrentForecast:
    result = forecast(opened, store=False, at="now")
    forecast_result = report_of(result, ForecastReport).result
    return CurrentForecast(
        forecast_result,
        cards_of(forecast_result),
        result.warnings,
        readings_warning(forecast_result.study),
    )


def forecast_now() -> CurrentForecast | None:
    """Return the forecast for the present moment, or None while it is still being computed.

    It is computed again each minute, because readings become stale and outages end as time passes.
    """
    return ask(("forecast", plant_clock.computer_time().timestamp() // 60), _forecast, slow=False)
