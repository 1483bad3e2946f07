"""Each result column's heading, number format and meaning, stated once for every view."""

from dataclasses import dataclass

from hazardcast.views.report import Table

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


@dataclass(frozen=True)
class Term:
    label: str
    format: str = "General"
    meaning: str = ""


TERMS = {
    "date": Term("Date", DATE),
    "operating_time": Term("Operating time ({unit})"),
    "interval": Term("Interval ({unit})"),
    "age": Term("Age ({unit})", WHOLE),
    "probability": Term("Probability", PROBABILITY),
    "mean": Term("Mean", PROBABILITY),
    "sd": Term("Standard deviation", PROBABILITY),
    "p05": Term("5% point", PROBABILITY, "It is 95% sure that the probability is above this."),
    "median": Term("Median", PROBABILITY),
    "p95": Term("95% point", PROBABILITY, "It is 95% sure that the probability is below this."),
    "chance_of_target": Term(
        "Chance of reaching it",
        SHARE,
        "The share of the uncertain inputs' draws in which the chosen actions reach the target.",
    ),
    "expected": Term(
        "Expected number", PROBABILITY, "How many accidents the interval brings, on average."
    ),
    "unavailability": Term(
        "Unavailability",
        PROBABILITY,
        "The mean chance of standing failed; for a safety function, PFDavg.",
    ),
    "per_year": Term("Per year", PROBABILITY, "Accidents a year, at the risk of this moment."),
    "failed_now": Term("Failed now", PROBABILITY, "The chance q that it is failed at this moment."),
    "rate_now": Term("Fails per unit of time", PROBABILITY, "How often it fails now, w."),
    "level": Term("Level"),
    "score": Term("Score", meaning="The danger on a log scale of points; higher is worse."),
    "baseline": Term(
        "At the norm",
        PROBABILITY,
        "The probability with every factor at its norm and everything in service.",
    ),
    "other_method": Term("Other method", PROBABILITY, "The probability by the method not chosen."),
    "other_method_after": Term("Other method, after the plan", PROBABILITY),
    "cut_set_sum": Term(
        "Sum of cut sets",
        PROBABILITY,
        "The published approximation. It is an upper bound, and can pass 1.",
    ),
    "graded": Term(
        "Graded probability",
        PROBABILITY,
        "The probability over the settings' interval, which decides the level and the score.",
    ),
    "risk": Term("Risk", MONEY, "The probability, or the possibility, times the damage."),
    "outcome": Term("Outcome", "safe is an event tree's good end, which is not graded."),
    "solution": Term(
        "Solution",
        meaning="Exact; or, where the logic is too large, bounds or an estimate. See the warnings.",
    ),
    "lower": Term("Lower", PROBABILITY),
    "upper": Term("Upper", PROBABILITY),
    "conformity_share": Term("Factors off norm", SHARE),
    "conformity_safety": Term(
        "Conformity", DECIMAL, "1 with every factor at its norm, and 0 with none."
    ),
    "conformity_level": Term("Conformity level"),
    "correction": Term("Correction", "0.000000"),
    "judged": Term("As judged", "0.000000", "Before any dip is raised to the level before."),
    "weight": Term("Weight", "0.0000"),
    "cr": Term("CR", DECIMAL, "The consistency ratio: 0 is perfect, and above 0.1 is doubtful."),
    "lambda_max": Term("λmax", "0.0000"),
    "disagreement": Term("Disagreement", TIMES, "The highest expert's judgement over the lowest."),
    "rate": Term("Rate", PROBABILITY),
    "rate_lower": Term("Rate from", PROBABILITY),
    "rate_upper": Term("Rate to", PROBABILITY),
    "scale": Term("Scale ({unit})", ANY_SIZE),
    "scale_lower": Term("Scale from", ANY_SIZE),
    "scale_upper": Term("Scale to", ANY_SIZE),
    "shape": Term("Shape", DECIMAL),
    "shape_lower": Term("Shape from", DECIMAL),
    "shape_upper": Term("Shape to", DECIMAL),
    "loglik": Term("Log-likelihood", "0.00"),
    "aicc": Term("AICc", "0.00", "Lower is better. Laws within 2 of the best fit about as well."),
    "largest_gap": Term(
        "Largest gap",
        DECIMAL,
        "Kolmogorov's distance: the most that the law's share failed differs from the observed.",
    ),
    "birnbaum": Term(
        "Birnbaum",
        PROBABILITY,
        "How much more likely the outcome is with it failed than sound; for an "
        "initiator, the chance of the accident on each demand.",
    ),
    "fussell_vesely": Term(
        "Share of the risk", SHARE, "Fussell-Vesely: the share that would go if it never occurred."
    ),
    "structural": Term("Structural", DECIMAL, "Its weight in the logic alone, whatever the odds."),
    "raw": Term("If it fails", TIMES, "Achievement worth: the risk is this many times higher."),
    "rrw": Term("If it were perfect", TIMES, "Reduction worth: the risk is this many times lower."),
    "nominal": Term("Nominal", SHARE, "The measure with every factor at its norm."),
    "situational": Term(
        "Situational", SHARE, "With itself at the norm, and the rest as it is now."
    ),
    "current": Term("Current", SHARE, "With everything as it is now. Plan by this one."),
    "significance": Term(
        "Significance",
        PROBABILITY,
        "How much the risk differs between its norm and its worst level.",
    ),
    "gain": Term("Gain", PROBABILITY, "How much the risk falls if this alone is done now."),
    "share": Term("Share removed", SHARE),
    "expert_weight": Term("By experts", SHARE, "Its weight among the event's factors."),
    "statistical": Term(
        "By statistics",
        PROBABILITY,
        "The observed frequency at the worst level less that at the norm.",
    ),
    "statistical_lower": Term("Statistics from", PROBABILITY),
    "statistical_upper": Term("Statistics to", PROBABILITY),
    "influence": Term(
        "By influence",
        PROBABILITY,
        "What this factor alone adds between its norm and its worst level.",
    ),
    "cut_set_count": Term("Minimal cut sets", WHOLE),
    "target": Term("Target", PROBABILITY),
    "probability_after": Term("After the plan", PROBABILITY),
    "risk_after": Term("Risk after the plan", MONEY),
    "allowed_time": Term(
        "Time until the target is reached ({unit})",
        WHOLE,
        "The longest interval over which the target is still met.",
    ),
    "allowed_outage_time": Term(
        "Allowed outage time ({unit})",
        PLAIN_NUMBER,
        "How long the present outages may last, from their start, within the outage limit.",
    ),
    "outage_time_left": Term(
        "Outage time left ({unit})", PLAIN_NUMBER, "It is negative once that time has run out."
    ),
    "due_together": Term(
        "Holds for ({unit})",
        WHOLE,
        "After the plan, how long until all units' ageing passes the target.",
    ),
    "search": Term("Search", meaning="Exact, or heuristic: a good set, but perhaps not the best."),
    "due": Term(
        "Due in ({unit})", WHOLE, "When its ageing alone takes an accident over the target."
    ),
    "due_after_plan": Term("After the plan, due in ({unit})", WHOLE),
    "due_date": Term("After the plan, due by", "yyyy-mm-dd", "If the plant runs without a stop."),
    "test_interval": Term("Tested every ({unit})", WHOLE),
    "since_test": Term("Untested for ({unit})", WHOLE),
    "test_due": Term("Test due in ({unit})", WHOLE),
    "test_date": Term("Test due by", "yyyy-mm-dd"),
    "halved": Term(
        "Twice as often", SHARE, "The share of the risk that halving its test interval removes."
    ),
    "staggered": Term(
        "Staggered", SHARE, "The share of the risk that spreading their tests evenly removes."
    ),
    "if_taken_out": Term(
        "If taken out", PROBABILITY, "The probability with it out of service too."
    ),
    "cumulative": Term("Risk taken", PROBABILITY, "The expected number of accidents in the span."),
    "added": Term(
        "Added risk",
        PROBABILITY,
        "The expected accidents that it adds, with the hidden failures that it leaves.",
    ),
    "allowed": Term(
        "Allowed ({unit})", PLAIN_NUMBER, "The duration at which it alone reaches the outage limit."
    ),
    "buys": Term(
        "Buys", PROBABILITY, "How much its test or renewal lowers the forecast at its end."
    ),
    "possibility": Term("Possibility", PROBABILITY),
    "unprotected": Term("Without protection", PROBABILITY),
    "separate": Term(
        "Loads taken alone",
        PROBABILITY,
        "The possibility with each parameter's first load only, and no joint susceptibility.",
    ),
    "decided_by": Term("Decided by", meaning="The event, and its condition, that sets the value."),
    "load": Term("Load", PLAIN_NUMBER),
    "load_spread": Term("Load spread", PLAIN_NUMBER),
    "margin": Term("Margin z", DECIMAL, "The gap to the susceptibility, over both spreads."),
    "summation_index": Term(
        "Summation index", TIMES, "The sum of reading/limit, over the factors past their limit."
    ),
    "distance": Term("Distance", ANY_SIZE),
    "own": Term("Its own", PROBABILITY),
    "from_others": Term("From others", PROBABILITY),
    "structural_damage": Term(
        "Structural damage", SHARE, "The share of the elements, or links, that its failure strikes."
    ),
    "functional_damage": Term(
        "Functional damage", SHARE, "The share of the performance that is lost without it."
    ),
    "structural_risk": Term("Structural risk", PROBABILITY),
    "functional_risk": Term("Functional risk", PROBABILITY),
    "loop": Term("Loop", meaning="Components with the same number are strongly connected."),
    "total": Term("Total risk", PROBABILITY),
    "weighted_total": Term(
        "As published", PROBABILITY, "The total with each risk weighted by its probability again."
    ),
    "loaded_at": Term("Loaded (UTC)", DATE),
    "made_at": Term("Made (UTC)", DATE),
    "sha256": Term("SHA-256"),
    "missing": Term(
        "Missing", meaning="The factors that had no reading. Their inputs are guesses."
    ),
    "time": Term("Operating time ({unit})"),
    "start": Term("At the start", PRECISE),
    "end": Term("At the end", PRECISE),
    "result": Term("Result", PRECISE),
    "ref": Term("Permit or work order"),
}


def term(table: Table, column: str, time_unit: str) -> Term:
    known = TERMS.get(column, Term(column.replace("_", " ").capitalize()))
    if column in table.labels:
        known = Term(table.labels[column], known.format)
    label = known.label.replace("{unit}", time_unit)
    return Term(label, table.formats.get(column, known.format), known.meaning)
