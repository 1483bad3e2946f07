"""The headings, number formats and meanings of the columns in the barriers' tables."""

from hazardcast.views.column_terms import PROBABILITY, SHARE, TIMES, WHOLE
from hazardcast.views.report import ColumnTerm

_RRF = "[>=100]#,##0;0.0"
_CHANGE = "+0.00E+00;-0.00E+00"

TERMS = {
    "id": ColumnTerm("Barrier"),
    "target": ColumnTerm("Target"),
    "pfd": ColumnTerm("PFD", PROBABILITY),
    "pfd_avg": ColumnTerm("PFDavg as designed", PROBABILITY),
    "rrf": ColumnTerm("RRF as designed", _RRF),
    "sil": ColumnTerm("SIL as designed"),
    "pfh": ColumnTerm(
        "PFH", PROBABILITY, "The frequency per hour at which an undetected failure fails it."
    ),
    "failures_per_hour": ColumnTerm(
        "Failures per hour", PROBABILITY, "The same, with the detected failures counted too."
    ),
    "fault_tolerance": ColumnTerm(
        "Fault tolerance", meaning="The number of units that may always fail without failing it."
    ),
    "mission_time": ColumnTerm("Mission time ({unit})", WHOLE),
    "target_pfd": ColumnTerm("Target PFD", PROBABILITY),
    "pfd_operated": ColumnTerm("PFDavg as operated", PROBABILITY),
    "sil_operated": ColumnTerm("SIL as operated"),
    "from_outages": ColumnTerm("Bypasses, outages and failures", _CHANGE),
    "from_conditions": ColumnTerm("Conditions", _CHANGE),
    "from_late_tests": ColumnTerm("Late or extra tests", _CHANGE),
    "from_ageing": ColumnTerm(
        "Ages and test cycles",
        _CHANGE,
        "The units' real ages, and the part of their test cycles that the span covers.",
    ),
    "from_test_time": ColumnTerm(
        "Test duration",
        _CHANGE,
        "The design's allowance for the duration of tests. A real test counts as an outage, if "
        "it is recorded as one.",
    ),
    "time_lost": ColumnTerm(
        "Time lost ({unit})", "#,##0.0", "The time for which the barrier could not work at all."
    ),
    "event_name": ColumnTerm("Event name"),
    "share": ColumnTerm("Share of PFDavg", SHARE),
    "interval_for_target": ColumnTerm(
        "Longest interval that meets the target ({unit})", "[>=100]#,##0;0.000"
    ),
    "best_interval": ColumnTerm(
        "Best interval ({unit})",
        "[>=100]#,##0;0.000",
        "The interval with the lowest PFDavg. There is one only if tests take time.",
    ),
    "lowest_pfd": ColumnTerm("PFDavg at the best interval", PROBABILITY),
    "per_year": ColumnTerm("Design frequency (per year)", PROBABILITY),
    "times_criterion": ColumnTerm("Times the criterion", TIMES),
    "per_year_if_failed": ColumnTerm("Frequency with the barrier failed (per year)", PROBABILITY),
    "required_rrf": ColumnTerm(
        "Required RRF",
        _RRF,
        "An accident's frequency with the barrier failed, divided by its criterion.",
    ),
    "sufficient_rrf": ColumnTerm(
        "Sufficient RRF",
        _RRF,
        "The RRF at which this barrier alone brings the accident to its criterion. It allows for "
        "dependence between the layers, and for the scenarios that the barrier does not stop. "
        "There is none if those alone exceed the criterion.",
    ),
    "initiator_per_year": ColumnTerm("Its frequency (per year)", PROBABILITY),
    "accident_per_year": ColumnTerm("Accident's frequency (per year)", PROBABILITY),
    "product": ColumnTerm("Product (per year)", PROBABILITY),
}
