"""The headings, number formats and meanings of result columns, defined once for all views.

The string constants are Excel number formats. The keys of `TERMS` are the column names in
DataFrames, CSV files and JSON, and must not change. Headings and meanings are only for people.
"""

from hazardcast.views.report import ColumnTerm, Table

PROBABILITY = "0.00E+00"
PRECISE = "0.000000E+00"
AGE_OR_PRECISE = "[>1]#,##0.0#####;0.000000E+00"
ANY_SIZE = "[>=1000000000]0.000E+00;[>=10]#,##0.0;0.000E+00"
PLAIN_NUMBER = "[>=0.01]#,##0.0##;General"
SHARE = "0.0%"
DECIMAL = "0.000"
TIMES = "#,##0.00"
MONEY = "[>=1]#,##0.00;0.00E+00"
WHOLE = "#,##0"
DATE = "yyyy-mm-dd hh:mm"


TERMS = {
    "date": ColumnTerm("Date", DATE),
    "operating_time": ColumnTerm("Operating time ({unit})"),
    "interval": ColumnTerm("Interval ({unit})"),
    "age": ColumnTerm("Age ({unit})", WHOLE),
    "probability": ColumnTerm("Probability", PROBABILITY),
    "mean": ColumnTerm("Mean", PROBABILITY),
    "sd": ColumnTerm("Standard deviation", PROBABILITY),
    "p05": ColumnTerm(
        "5% point",
        PROBABILITY,
        "The 5th percentile: it is 95% certain that the probability is above this value.",
    ),
    "median": ColumnTerm("Median", PROBABILITY),
    "p95": ColumnTerm(
        "95% point",
        PROBABILITY,
        "The 95th percentile: it is 95% certain that the probability is below this value.",
    ),
    "chance_of_target": ColumnTerm(
        "Probability of reaching the target",
        SHARE,
        "The share of the Monte Carlo draws in which the chosen actions reach the target.",
    ),
    "expected": ColumnTerm(
        "Expected number", PROBABILITY, "The mean number of accidents in the interval."
    ),
    "unavailability": ColumnTerm(
        "Unavailability",
        PROBABILITY,
        "The mean probability of being in the failed state.",
    ),
    "per_year": ColumnTerm(
        "Per year", PROBABILITY, "The accident frequency at this moment, in accidents per year."
    ),
    "mean_per_year": ColumnTerm(
        "Mean per year",
        PROBABILITY,
        "The expected number over the interval in the Settings sheet, scaled to a year. It decides "
        "the danger level of an accident that has a criterion.",
    ),
    "tolerable_per_year": ColumnTerm("Criterion (per year)", PROBABILITY),
    "outage_limit": ColumnTerm("Outage limit", PROBABILITY),
    "failed_now": ColumnTerm(
        "Failed now",
        PROBABILITY,
        "The unavailability: the probability of being in the failed state at this moment.",
    ),
    "rate_now": ColumnTerm(
        "Failure frequency",
        PROBABILITY,
        "The expected number of failures per unit of time, at this moment.",
    ),
    "level": ColumnTerm("Level"),
    "score": ColumnTerm(
        "Score", meaning="The danger in points on a logarithmic scale. A higher score is worse."
    ),
    "baseline": ColumnTerm(
        "Baseline",
        PROBABILITY,
        "The probability with every factor at its normal level and every unit in service.",
    ),
    "other_method": ColumnTerm(
        "Other method",
        PROBABILITY,
        "The probability by the forecast method that was not chosen, for comparison.",
    ),
    "other_method_after": ColumnTerm("Other method, after the plan", PROBABILITY),
    "cut_set_sum": ColumnTerm(
        "Sum of cut sets",
        PROBABILITY,
        "The sum of the cut sets' probabilities, which is the published approximation. It is an "
        "upper bound, and can exceed 1.",
    ),
    "graded": ColumnTerm(
        "Graded probability",
        PROBABILITY,
        "The probability over the interval in the Settings sheet. It decides the danger level and "
        "the score of an accident that has no criterion.",
    ),
    "risk": ColumnTerm(
        "Risk", MONEY, "The accident's probability (or possibility) multiplied by its damage."
    ),
    "outcome": ColumnTerm(
        "Outcome", meaning='"safe" marks a good end of an event tree, which is not graded.'
    ),
    "solution": ColumnTerm(
        "Solution",
        meaning="Whether the probability is exact. Logic that is too large gives bounds or an "
        "estimate instead. See the warnings.",
    ),
    "lower": ColumnTerm("Lower", PROBABILITY),
    "upper": ColumnTerm("Upper", PROBABILITY),
    "conformity_share": ColumnTerm("Factors not normal", SHARE),
    "conformity_safety": ColumnTerm(
        "Conformity",
        DECIMAL,
        "The value is 1 if every factor is at its normal level, and 0 if no factor is.",
    ),
    "conformity_level": ColumnTerm("Conformity level"),
    "correction": ColumnTerm("Correction", "0.000000"),
    "judged": ColumnTerm(
        "As judged",
        "0.000000",
        "The correction as the experts judged it. If it is below the previous level's correction, "
        "it is raised to that value for use.",
    ),
    "weight": ColumnTerm("Weight", "0.0000"),
    "cr": ColumnTerm(
        "CR",
        DECIMAL,
        "The consistency ratio of the judgements. 0 is fully consistent, and a value above 0.1 is "
        "questionable.",
    ),
    "lambda_max": ColumnTerm("λmax", "0.0000"),
    "disagreement": ColumnTerm(
        "Disagreement", TIMES, "The highest of the experts' judgements divided by the lowest."
    ),
    "rate": ColumnTerm("Rate", PROBABILITY),
    "rate_lower": ColumnTerm("Rate from", PROBABILITY),
    "rate_upper": ColumnTerm("Rate to", PROBABILITY),
    "scale": ColumnTerm("Scale ({unit})", ANY_SIZE),
    "scale_lower": ColumnTerm("Scale from", ANY_SIZE),
    "scale_upper": ColumnTerm("Scale to", ANY_SIZE),
    "shape": ColumnTerm("Shape", DECIMAL),
    "shape_lower": ColumnTerm("Shape from", DECIMAL),
    "shape_upper": ColumnTerm("Shape to", DECIMAL),
    "loglik": ColumnTerm("Log-likelihood", "0.00"),
    "aicc": ColumnTerm(
        "AICc",
        "0.00",
        "The corrected Akaike information criterion. Lower is better. Distributions within 2 of "
        "the lowest value fit about equally well.",
    ),
    "largest_gap": ColumnTerm(
        "Largest gap",
        DECIMAL,
        "The Kolmogorov distance: the largest difference between the fitted and the observed "
        "share of failed units.",
    ),
    "birnbaum": ColumnTerm(
        "Birnbaum",
        PROBABILITY,
        "The outcome's probability with the event failed, minus its probability with the event "
        "working. For an initiator, it is the probability of the accident per demand.",
    ),
    "fussell_vesely": ColumnTerm(
        "Share of the risk (FV)",
        SHARE,
        "The Fussell-Vesely importance: the share of the risk that would be removed if the event "
        "or cut set never occurred.",
    ),
    "structural": ColumnTerm(
        "Structural",
        DECIMAL,
        "The event's importance in the logic alone: its Birnbaum importance with every "
        "probability set to 0.5.",
    ),
    "raw": ColumnTerm(
        "If it fails (RAW)",
        TIMES,
        "Risk achievement worth: the risk is this many times higher if the event occurs.",
    ),
    "rrw": ColumnTerm(
        "If it never fails (RRW)",
        TIMES,
        "Risk reduction worth: the risk is this many times lower if the event never occurs.",
    ),
    "nominal": ColumnTerm(
        "Nominal",
        SHARE,
        "The importance measure with every factor at its normal level and every unit in service.",
    ),
    "situational": ColumnTerm(
        "Situational",
        SHARE,
        "The importance measure with this row's item in its nominal state, and everything else as "
        "it is now.",
    ),
    "current": ColumnTerm(
        "Current",
        SHARE,
        "The importance measure with everything as it is now. Use this column for planning.",
    ),
    "significance": ColumnTerm(
        "Significance",
        PROBABILITY,
        "The risk with the factor at its worst level, minus the risk with it at its normal level.",
    ),
    "gain": ColumnTerm(
        "Risk reduction", PROBABILITY, "How much the risk falls if only this change is made now."
    ),
    "share": ColumnTerm("Share removed", SHARE),
    "expert_weight": ColumnTerm(
        "By experts",
        SHARE,
        "The weight that the experts give this factor among the event's factors.",
    ),
    "statistical": ColumnTerm(
        "By statistics",
        PROBABILITY,
        "The event's observed frequency at the factor's worst level, minus that at its normal "
        "level.",
    ),
    "statistical_lower": ColumnTerm("Statistics from", PROBABILITY),
    "statistical_upper": ColumnTerm("Statistics to", PROBABILITY),
    "influence": ColumnTerm(
        "By influence",
        PROBABILITY,
        "How much this factor alone raises the event's probability, from its normal level to its "
        "worst level.",
    ),
    "cut_set_count": ColumnTerm("Minimal cut sets", WHOLE),
    "target": ColumnTerm("Target", PROBABILITY),
    "probability_after": ColumnTerm("After the plan", PROBABILITY),
    "risk_after": ColumnTerm("Risk after the plan", MONEY),
    "allowed_time": ColumnTerm(
        "Time until the target is reached ({unit})",
        WHOLE,
        "The longest interval over which the probability stays within the target.",
    ),
    "allowed_outage_time": ColumnTerm(
        "Allowed outage time ({unit})",
        PLAIN_NUMBER,
        "How long the current outages may last, from their start, before their added risk reaches "
        "the outage limit.",
    ),
    "outage_time_left": ColumnTerm(
        "Outage time left ({unit})",
        PLAIN_NUMBER,
        "The part of the allowed outage time that remains. It is negative once that time has been "
        "exceeded.",
    ),
    "due_together": ColumnTerm(
        "Target is met for ({unit})",
        WHOLE,
        "After the plan, the time until the ageing of all units together raises the probability "
        "above the target.",
    ),
    "search": ColumnTerm(
        "Search",
        meaning="An exact search finds the best set of actions. A heuristic search finds a good "
        "set, which may not be the best.",
    ),
    "due": ColumnTerm(
        "Due in ({unit})",
        WHOLE,
        "The time until this unit's ageing alone raises an accident's probability above the "
        "target.",
    ),
    "due_after_plan": ColumnTerm("After the plan, due in ({unit})", WHOLE),
    "due_date": ColumnTerm(
        "After the plan, due by",
        "yyyy-mm-dd",
        "The date assumes that the plant runs without a stop.",
    ),
    "test_interval": ColumnTerm("Tested every ({unit})", WHOLE),
    "since_test": ColumnTerm("Untested for ({unit})", WHOLE),
    "test_due": ColumnTerm("Test due in ({unit})", WHOLE),
    "test_date": ColumnTerm("Test due by", "yyyy-mm-dd"),
    "halved": ColumnTerm(
        "Tested twice as often",
        SHARE,
        "The share of the risk that is removed by halving the test interval.",
    ),
    "staggered": ColumnTerm(
        "Staggered",
        SHARE,
        "The share of the risk that is removed by spacing the tests of redundant units evenly.",
    ),
    "if_taken_out": ColumnTerm(
        "If taken out",
        PROBABILITY,
        "The accident's probability if this unit is also taken out of service.",
    ),
    "cumulative": ColumnTerm(
        "Cumulative risk", PROBABILITY, "The expected number of accidents over the time span."
    ),
    "added": ColumnTerm(
        "Added risk",
        PROBABILITY,
        "The expected number of accidents that the work adds, including the effect of hidden "
        "failures that it leaves behind.",
    ),
    "allowed": ColumnTerm(
        "Allowed ({unit})",
        PLAIN_NUMBER,
        "The duration at which the risk that this job alone adds reaches the outage limit.",
    ),
    "buys": ColumnTerm(
        "Risk reduction",
        PROBABILITY,
        "How much the job's test or renewal lowers the forecast at the end of the job.",
    ),
    "possibility": ColumnTerm("Possibility", PROBABILITY),
    "unprotected": ColumnTerm("Without protection", PROBABILITY),
    "separate": ColumnTerm(
        "Loads taken alone",
        PROBABILITY,
        "The possibility if only the first load of each parameter is used, and the joint "
        "susceptibility is ignored.",
    ),
    "decided_by": ColumnTerm(
        "Decided by",
        meaning="The event, and the condition of that event, that determines the possibility.",
    ),
    "load": ColumnTerm("Load", PLAIN_NUMBER),
    "load_spread": ColumnTerm("Load spread", PLAIN_NUMBER),
    "margin": ColumnTerm(
        "Margin z",
        DECIMAL,
        "The distance from the load to the susceptibility, divided by the sum of their spreads.",
    ),
    "summation_index": ColumnTerm(
        "Summation index",
        TIMES,
        "The sum of each reading divided by its limit, over the factors that are past their limit.",
    ),
    "distance": ColumnTerm("Distance", ANY_SIZE),
    "own": ColumnTerm("Own possibility", PROBABILITY),
    "from_others": ColumnTerm("From others", PROBABILITY),
    "structural_damage": ColumnTerm(
        "Structural damage",
        SHARE,
        "The share of the elements (for a link, of the links) that this component's failure "
        "damages.",
    ),
    "functional_damage": ColumnTerm(
        "Functional damage",
        SHARE,
        "The share of the network's performance that is lost without this component.",
    ),
    "structural_risk": ColumnTerm("Structural risk", PROBABILITY),
    "functional_risk": ColumnTerm("Functional risk", PROBABILITY),
    "loop": ColumnTerm(
        "Loop",
        meaning="Components with the same number are in one loop: each can be reached from the "
        "others.",
    ),
    "total": ColumnTerm("Total risk", PROBABILITY),
    "weighted_total": ColumnTerm(
        "As published",
        PROBABILITY,
        "The total with each risk multiplied by its probability a second time, as in the "
        "published method.",
    ),
    "loaded_at": ColumnTerm("Loaded (UTC)", DATE),
    "made_at": ColumnTerm("Made (UTC)", DATE),
    "sha256": ColumnTerm("SHA-256"),
    "missing": ColumnTerm(
        "Missing",
        meaning="The factors that had no reading. Their values in the inputs are assumed.",
    ),
    "time": ColumnTerm("Operating time ({unit})"),
    "start": ColumnTerm("At the start", PRECISE),
    "end": ColumnTerm("At the end", PRECISE),
    "result": ColumnTerm("Result", PRECISE),
    "ref": ColumnTerm("Permit or work order"),
}


def column_term(table: Table, column: str, time_unit: str) -> ColumnTerm:
    """Return the heading, number format and explanation of one column of a table.

    The table's own `terms`, `labels` and `formats` override `TERMS`. The explanation is empty for a
    column in `table.labels`. The default heading is made from the column's name.
    """
    default = TERMS.get(column, ColumnTerm(column.replace("_", " ").capitalize()))
    term = table.terms.get(column, default)
    if column in table.labels:
        term = ColumnTerm(table.labels[column], term.format)
    label = term.label.replace("{unit}", time_unit)
    return ColumnTerm(label, table.formats.get(column, term.format), term.meaning)
