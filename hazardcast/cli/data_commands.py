"""The commands that create, update, check and export a plant's model and recorded data."""

from pathlib import Path
from typing import Any

import click

import hazardcast
from hazardcast.cli.console import command_context, print_line, run_and_show
from hazardcast.cli.shared import (
    history_options,
    main,
    output_options,
    port_option,
    revision_option,
    run_analysis,
)


@main.command()
@click.argument("directory", metavar="[DIR]", default="hazardcast-demo")
@click.option(
    "--serve",
    is_flag=True,
    help="After the demo has run, open the example plant's web pages in the browser.",
)
@port_option
def demo(directory: str, serve: bool, port: int) -> None:
    """Create and analyse an invented example plant in DIR.

    Example: hazardcast demo
    """
    run_and_show(lambda: hazardcast.demo(directory))
    from hazardcast.analyses.demo import OTHER_REPORTS, READINGS, REPORT, SCHEDULE, STORE

    print_line(f"\nOpen {Path(directory, REPORT)} for the report.")
    print_line(OTHER_REPORTS)
    print_line("Then, in that folder, try:")
    print_line(f"  hazardcast plan {STORE} {READINGS} --budget 2000 -o plan.xlsx")
    print_line(f"  hazardcast rank {STORE} {READINGS} --situation 2026-11-20")
    print_line(f"  hazardcast forecast {STORE} {READINGS} --set vibration=severe")
    print_line(f"  hazardcast template situations {STORE} -o my-readings.xlsx")
    if serve:
        folder = Path(directory)
        with command_context(progress=False):
            hazardcast.serve(folder / STORE, port=port, schedule=folder / SCHEDULE, browser=True)


@main.command()
@click.argument(
    "kind",
    type=click.Choice(
        [
            "model",
            "life-data",
            "loads",
            "network",
            "situations",
            "journal",
            "schedule",
            "questionnaire",
            "mapping",
        ]
    ),
    metavar="KIND",
)
@click.argument("model", required=False)
@click.argument("export", required=False)
@click.option(
    "-o",
    "--output",
    required=True,
    metavar="FILE",
    help="Write the new workbook to this .xlsx file.",
)
@click.option(
    "--expert", metavar="NAME", help="Name the expert who will fill in the questionnaire."
)
@click.option(
    "--holds",
    type=click.Choice(["journal", "schedule", "log"], False),
    help="Say what kind of export a mapping is for. By default, this is guessed from its columns.",
)
@click.option("--json", "as_json", is_flag=True, help="Print the guesses of a mapping as JSON.")
def template(
    kind: str,
    model: str | None,
    export: str | None,
    output: str,
    expert: str | None,
    holds: str | None,
    as_json: bool,
) -> None:
    """Write a workbook to fill in.

    Without a MODEL, KIND is model, life-data, loads or network. With a MODEL, KIND is situations,
    journal, schedule or questionnaire, and the workbook is made for that model. With a MODEL and
    an EXPORT of another system, KIND is mapping: the workbook says what that export means.

    Example: hazardcast template situations example.db -o today.xlsx
    """
    if as_json and kind != "mapping":
        raise click.UsageError("--json applies only to a mapping.")
    with command_context():
        guesses = hazardcast.template(kind, output, model, export, expert=expert, holds=holds)
    if guesses is None:
        print_line(f"Wrote {output}")
    else:
        run_and_show(lambda: guesses, as_json=as_json)


@main.command()
@click.argument("kb")
@click.argument("files", metavar="[FILE]...", nargs=-1)
@click.option(
    "--replace",
    is_flag=True,
    help="Replace the whole stored model with the files, instead of adding to it.",
)
@click.option(
    "--remove",
    multiple=True,
    metavar="ROW",
    help=(
        'Remove the stored rows with this sheet and key, such as "Events: PUMP". You may '
        "repeat this option."
    ),
)
@click.option(
    "--dry-run",
    is_flag=True,
    help="Show the changes and their effect on the risk, but store nothing.",
)
@click.option(
    "--by",
    metavar="NAME",
    help="Store this name as the author of the change. The default is your login name.",
)
@output_options
def load(**arguments: Any) -> None:
    """Create or update a knowledge base from model files.

    If any file has an error, nothing is stored.

    Example: hazardcast load example.db model.xlsx
    """
    if not arguments["files"] and not arguments["remove"]:
        raise click.UsageError("Name a FILE to load, or a row to --remove.")
    run_analysis("load", **arguments)


@main.command()
@click.argument("kb")
@click.argument("files", metavar="[FILE]...", nargs=-1)
@click.option(
    "--withdraw",
    multiple=True,
    metavar="ID",
    help=(
        "Withdraw the recorded row with this id. It stays stored, but no longer counts. You "
        "may repeat this option."
    ),
)
@click.option(
    "--by",
    metavar="NAME",
    help="Store this name as the author of the rows. The default is your login name.",
)
@click.option("--dry-run", is_flag=True, help="Show which rows would be added, but store nothing.")
@output_options
def record(**arguments: Any) -> None:
    """Add readings and journal entries to a knowledge base.

    With no FILE and no --withdraw, list the stored readings and journal entries.

    Example: hazardcast record example.db readings.xlsx
    """
    run_analysis("record", **arguments)


@main.command()
@click.argument("model")
@click.argument("files", metavar="[FILE]...", nargs=-1)
@click.option(
    "--data-only",
    is_flag=True,
    help=(
        "Learn from the failure data alone. Do not use the experts' judgements or the error "
        "factors as a prior."
    ),
)
@click.option(
    "--until",
    metavar="WHEN",
    help=(
        "Learn from the readings and journal up to this date or operating time, and test the "
        "result on the later data."
    ),
)
@click.option(
    "--method",
    type=click.Choice(["hazard", "product"], False),
    help=(
        'Choose how risk factors raise an event\'s probability. The default is "method" in the '
        "Settings sheet."
    ),
)
@history_options
@output_options
def learn(**arguments: Any) -> None:
    """Update the model's estimates from observed failures.

    The command estimates the uncertain failure distributions, and how much risk factors multiply
    the events' hazard rates. The stored model is not changed. To accept the new estimates, give the
    output workbook to `hazardcast load`.

    Example: hazardcast learn example.db -o proposal.xlsx
    """
    run_analysis("learn", **arguments)


@main.command()
@click.argument("model")
@revision_option
@output_options
@click.option(
    "--convert",
    metavar="FILE",
    help=(
        "Convert imported Open-PSA GLM and periodic-test expressions to repaired and tested "
        "events. Write them to this .xlsx file, which you can then load."
    ),
)
def check(**arguments: Any) -> None:
    """Check a model for missing, inconsistent or unused data.

    Example: hazardcast check example.db -o review.xlsx
    """
    run_analysis("check", **arguments)


@main.command()
@click.argument("model")
@click.option(
    "-o",
    "--output",
    required=True,
    metavar="FILE",
    help="Write the export to this .xlsx, .xml or .svg file.",
)
@revision_option
@click.option(
    "--accident", metavar="ID", help="Draw only this accident's fault tree in the .svg file."
)
def export(model: str, output: str, revision: int | None, accident: str | None) -> None:
    """Export a model as a workbook, an Open-PSA file or a picture.

    A .xlsx file holds the model with its recorded readings and journal entries. A .xml file holds
    the logic in the Open-PSA format. A .svg file shows the fault trees.

    Example: hazardcast export example.db --revision 1 -o as-it-was.xlsx
    """
    run_and_show(lambda: hazardcast.export(model, output, revision=revision, accident=accident))
