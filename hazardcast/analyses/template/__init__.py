"""The `template` command: writes workbooks for users to fill in."""

from pathlib import Path

from hazardcast.analyses.template.report import MappingReport
from hazardcast.study.options import choice_option
from hazardcast.views.result import Result
from kb.common.findings import Place, refuse
from kb.common.output import check_output_path
from kb.loading.opening import ModelSource, list_sources, open_plant
from kb.reading.files.sources import FilePath, Source, open_input
from kb.reading.mapping.draft import draft_mapping
from kb.sheets.catalogue import TEMPLATES
from kb.sheets.mapping import FIELDS
from kb.writing.journal import write_journal
from kb.writing.mapping import write_mapping
from kb.writing.questionnaire import write_questionnaire
from kb.writing.schedule import write_schedule
from kb.writing.sheets import write_sheets
from kb.writing.situations import write_situations

KINDS_FOR_A_MODEL = ("situations", "journal", "schedule", "questionnaire", "mapping")
"""The kinds of template that are made for a particular model. The other kinds are blank."""


def template(
    kind: str,
    path: FilePath,
    model: ModelSource | None = None,
    export: Source | None = None,
    *,
    expert: str | None = None,
    holds: str | None = None,
) -> Result | None:
    """Write a workbook to fill in at `path`. An existing file is never overwritten.

    For a blank workbook, `kind` is "model", "life-data", "loads" or "network". The kinds
    "situations", "journal", "schedule" and "questionnaire" are made for one plant, so they need its
    `model`. If you name an `expert`, the questionnaire holds that expert's earlier answers.

    The kind "mapping" needs the `model` and an `export` of another system. The workbook lists the
    export's columns and values, with a guess at what each means. `holds` says whether the export
    is a "journal", a "schedule" or a "log". By default, that is guessed too. The guesses are also
    returned. The other kinds return None.
    """
    choice_option("kind", kind, (*TEMPLATES, *KINDS_FOR_A_MODEL))
    target = Path(path)
    place = Place(str(target))
    if model is None and kind in KINDS_FOR_A_MODEL:
        refuse(
            place,
            "a {kind} template is made for a model. Give your knowledge base or workbook too, "
            "as in `hazardcast template {kind} plant.db -o FILE.xlsx`.",
            kind=kind,
        )
    if model is not None and kind not in KINDS_FOR_A_MODEL:
        refuse(
            place,
            "a {kind} template is blank, and does not use a model. Leave out the model.",
            kind=kind,
        )
    if expert is not None and kind != "questionnaire":
        refuse(place, "--expert applies only to a questionnaire template. Leave out --expert.")
    if kind == "mapping" and export is None:
        refuse(
            place,
            "a mapping is made from an export. Name that file after the knowledge base, as in "
            "`hazardcast template mapping plant.db orders.csv -o FILE.xlsx`.",
        )
    if kind != "mapping" and (export is not None or holds is not None):
        refuse(place, "only a mapping is made from an export. Leave out the export and --holds.")
    holds = choice_option("holds", holds, tuple(FIELDS))
    check_output_path(target, [".xlsx"], [] if model is None else list_sources(model))
    if target.exists():
        refuse(place, "the file exists, and may have been filled in. Choose another name.")
    if model is None:
        write_sheets(target, f"Hazardcast: {kind.replace('-', ' ')}", TEMPLATES[kind], {})
        return None
    opened = open_plant(model)
    plant = opened.plant
    if export is not None:
        draft = draft_mapping(
            open_input(export), plant.knowledge, plant.mappings, plant.model, holds
        )
        write_mapping(target, draft, plant.model)
        return Result(MappingReport(draft, opened, target))
    if kind == "situations":
        write_situations(target, plant.model)
    elif kind == "journal":
        write_journal(target, plant.model)
    elif kind == "schedule":
        write_schedule(target, plant.model)
    else:
        write_questionnaire(target, plant, expert or "")
    return None
