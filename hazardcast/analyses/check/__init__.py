"""The `check` analysis: finds what is missing, questionable or unused in a model.

Start with `review`, which runs the checks. `experts` examines the experts' answers, and `report`
and `tables` present the results.
"""

from pathlib import Path

from hazardcast.analyses.check.report import CheckReport
from hazardcast.analyses.check.review import convertible_events, review_plant
from hazardcast.views.result import Result
from kb.common.findings import Place, refuse
from kb.common.output import check_output_path
from kb.loading.opening import ModelSource, OpenPlant, open_plant
from kb.reading.files.sources import FilePath


def check(
    model: ModelSource, *, revision: int | None = None, convert: FilePath | None = None
) -> Result:
    """Review a model, and report what is missing, questionable or unused in it.

    The result also shows how consistent the experts' answers are, and where the experts disagree.
    It names the tested events that assume a perfect test, the events with no source, and the
    accidents with no criterion. `revision` selects an earlier revision of a knowledge base.

    `convert` names a workbook (.xlsx) to write, for a model imported from Open-PSA. The workbook
    replaces GLM (repairable unit) and periodic-test formulas, where possible, with a failure rate
    and a repair time or test interval. The model does not change until you load that workbook.
    """
    opened = open_plant(model, revision)
    if convert is not None:
        _write_conversions(opened, Path(convert))
    return Result(CheckReport(review_plant(opened, convert)))


def _write_conversions(opened: OpenPlant, target: Path) -> None:
    """Write a workbook that replaces Open-PSA formulas with repair times and test intervals."""
    from kb.writing.sheets import write_sheets

    check_output_path(target, [".xlsx"], opened.sources)
    if not (rows := convertible_events(opened.plant)):
        refuse(
            Place(opened.name),
            "the model has no GLM (repairable unit) or periodic-test formula from Open-PSA to "
            "convert. Leave out --convert.",
        )
    write_sheets(target, "Hazardcast: repaired and tested events", ["Events"], {"Events": rows})
