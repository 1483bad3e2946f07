"""Each command and its options."""

import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import click

import hazardcast
from hazardcast.cli.console import LEVEL_REACHED, present, say, working
from kb.sheets.settings import METHODS, MISSING_RULES

Command = TypeVar("Command", bound=Callable[..., Any])


def _together(*decorators: Callable[[Command], Command]) -> Callable[[Command], Command]:
    def apply(command: Command) -> Command:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return apply


def _readings(_: click.Context, __: click.Parameter, pairs: tuple[str, ...]) -> dict[str, str]:
    if not all("=" in pair for pair in pairs):
        raise click.BadParameter("write it as FACTOR=VALUE, such as vibration=5.2")
    return dict(pair.rsplit("=", 1) for pair in pairs)


_json = click.option("--json", "as_json", is_flag=True, help="Print only JSON.")
_revision = click.option(
    "--revision", type=int, metavar="N", help="Use an earlier revision of a KB."
)
_situation = click.option(
    "--situation",
    multiple=True,
    metavar="NAME",
    help="Which situation, or all. Default: the last. May be repeated.",
)
_outputs = _together(
    click.option(
        "-o", "--output", metavar="FILE", help="Write a report (.xlsx) or the main table (.csv)."
    ),
    click.option(
        "--semicolons", is_flag=True, help="Write the .csv with semicolons and decimal commas."
    ),
    _json,
)
_time = click.option("--time", metavar="T", help="The plant's operating time, for every situation.")
_any_time = _together(
    click.argument("model"),
    click.argument("situations", required=False),
    click.option("--method", type=click.Choice(METHODS, False), help="Override the setting."),
    click.option("--interval", metavar="T", help="How far ahead to forecast, for every situation."),
    click.option(
        "--missing", type=click.Choice(MISSING_RULES, False), help="What a blank reading counts as."
    ),
    click.option(
        "--set",
        "readings",
        multiple=True,
        callback=_readings,
        metavar="FACTOR=VALUE",
        help="What if a factor had this reading or level, or a switch were on or off. Repeatable.",
    ),
    click.option(
        "--out-of-service",
        multiple=True,
        metavar="ID",
        help="What if this event, group or gate were out of service. May be repeated.",
    ),
    _revision,
    _outputs,
)
_study = _together(_time, _any_time)


def _run(
    name: str, output: str | None, as_json: bool, semicolons: bool, **arguments: Any
) -> "hazardcast.Result":
    inputs = [arguments.get(key) for key in ("model", "situations", "file", "kb", "schedule")]
    suffixes = [".xlsx", ".csv", ".dot"] if name == "network" else [".xlsx", ".csv"]
    return present(
        lambda: getattr(hazardcast, name)(**arguments),
        output,
        as_json,
        inputs,
        suffixes,
        semicolons,
    )


@click.group(context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.version_option(package_name="hazardcast")
def main() -> None:
    """Forecast accidents at a hazardous plant from today's readings.

    KB is a knowledge base (.db). MODEL is a KB, or a workbook or Open-PSA file that is read for
    one run. Exit status: 0 done, 1 bad input, 2 bad usage, 3 the level of --fail-at was reached.

    Example: hazardcast demo
    """


@main.command()
@click.argument("directory", metavar="[DIR]", default="hazardcast-demo")
def demo(directory: str) -> None:
    """Run the invented example plant, in DIR.

    Example: hazardcast demo
    """
    present(lambda: hazardcast.demo(directory))
    from hazardcast.analyses.demo import JOBS, READINGS, REPORT, STORE, YEAR

    say(f"\nOpen {Path(directory, REPORT)} for the report.")
    say(f"Beside it, {YEAR} has the past year's risk, and {JOBS} judges December's work.")
    say("Then, in that folder, try:")
    say(f"  hazardcast plan {STORE} {READINGS} --budget 2000 -o plan.xlsx")
    say(f"  hazardcast rank {STORE} {READINGS} --situation 2026-11-20")
    say(f"  hazardcast forecast {STORE} {READINGS} --set vibration=severe")
    say(f"  hazardcast template situations {STORE} -o my-readings.xlsx")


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
        ]
    ),
    metavar="KIND",
)
@click.argument("model", required=False)
@click.option("-o", "--output", required=True, metavar="FILE", help="The new workbook (.xlsx).")
@click.option("--expert", metavar="NAME", help="Who fills in the questionnaire.")
def template(kind: str, model: str | None, output: str, expert: str | None) -> None:
    """Write a workbook to fill in.

    KIND is model, life-data, loads or network; or, for a MODEL, situations, journal,
    schedule or questionnaire.

    Example: hazardcast template situations example.db -o today.xlsx
    """
    with working():
        hazardcast.template(kind, output, model, expert=expert)
    say(f"Wrote {output}")


@main.command()
@click.argument("kb")
@click.argument("files", metavar="[FILE]...", nargs=-1)
@click.option("--replace", is_flag=True, help="Make the KB equal to the files.")
@click.option(
    "--remove",
    multiple=True,
    metavar="ROW",
    help='Remove a stored row or key, such as "Events: PUMP". May be repeated.',
)
@click.option("--dry-run", is_flag=True, help="Show the changes and their effect; store nothing.")
@_outputs
def load(
    kb: str,
    files: tuple[str, ...],
    output: str | None,
    as_json: bool,
    semicolons: bool,
    **options: Any,
) -> None:
    """Create or update a KB: all the files, or nothing.

    Example: hazardcast load example.db model.xlsx
    """
    if not files and not options["remove"]:
        raise click.UsageError("Name a FILE to load, or a row to --remove.")
    present(
        lambda: hazardcast.load(kb, *files, **options),
        output,
        as_json,
        [kb, *files],
        semicolons=semicolons,
    )


@main.command()
@click.argument("kb")
@click.argument("files", metavar="[FILE]...", nargs=-1)
@click.option(
    "--withdraw", multiple=True, metavar="ID", help="Strike out a row, and keep it. Repeatable."
)
@click.option("--by", metavar="NAME", help="Who records it. Default: the login name.")
@_outputs
def record(
    kb: str,
    files: tuple[str, ...],
    output: str | None,
    as_json: bool,
    semicolons: bool,
    **options: Any,
) -> None:
    """Add readings and journal entries to a KB's record, or with no FILE list it.

    Example: hazardcast record example.db readings.xlsx
    """
    present(
        lambda: hazardcast.record(kb, *files, **options),
        output,
        as_json,
        [kb, *files],
        semicolons=semicolons,
    )


@main.command()
@click.argument("model")
@click.argument("files", metavar="[FILE]...", nargs=-1)
@click.option("--data-only", is_flag=True, help="Use no prior: neither experts nor error factors.")
@click.option("--until", metavar="WHEN", help="Learn up to then, and test the result on the rest.")
@click.option(
    "--method", type=click.Choice(["hazard", "product"], False), help="Override the setting."
)
@_outputs
def learn(
    model: str,
    files: tuple[str, ...],
    output: str | None,
    as_json: bool,
    semicolons: bool,
    **options: Any,
) -> None:
    """Learn corrections and lives from failures. The workbook is a proposal that load takes.

    Example: hazardcast learn example.db -o proposal.xlsx
    """
    present(
        lambda: hazardcast.learn(model, *files, **options),
        output,
        as_json,
        [model, *files],
        semicolons=semicolons,
    )


@main.command()
@click.argument("model")
@_revision
@_outputs
def check(**arguments: Any) -> None:
    """Say what is missing, inconsistent or unused.

    Example: hazardcast check example.db -o review.xlsx
    """
    _run("check", **arguments)


@main.command()
@click.argument("model")
@click.option("-o", "--output", required=True, metavar="FILE", help="A .xlsx or a .xml file.")
@_revision
def export(model: str, output: str, revision: int | None) -> None:
    """Write the knowledge and the record as a workbook, or the logic as Open-PSA.

    Example: hazardcast export example.db --revision 1 -o as-it-was.xlsx
    """
    present(lambda: hazardcast.export(model, output, revision=revision))


@main.command()
@_study
@click.option("--events", is_flag=True, help="Add each event's probability.")
# A plain flag: versions of click disagree on the default of one that turns something off.
@click.option("--no-save", is_flag=True, help="Do not store the forecast in the KB.")
@click.option("--fail-at", metavar="LEVEL", help="Exit with 3 if any forecast reaches this level.")
@click.option("--uncertainty", is_flag=True, help="Add every row's band, and rank the doubts.")
def forecast(no_save: bool, **arguments: Any) -> None:
    """Forecast each accident's probability and danger.

    With no SITUATIONS it takes the latest recorded readings, or else the norm.

    Example: hazardcast forecast example.db readings.xlsx -o report.xlsx
    """
    result = _run("forecast", store=not no_save, **arguments)
    if arguments["fail_at"] and result.table["reached"].any():
        sys.exit(LEVEL_REACHED)


@main.command()
@_study
@_situation
@click.option(
    "--cut-sets",
    type=click.IntRange(1, 10_000),
    default=100,
    metavar="N",
    help="How many cut sets to list. Default: 100.",
)
def rank(**arguments: Any) -> None:
    """Rank the events, cut sets, groups and factors that drive the risk.

    Example: hazardcast rank example.db readings.xlsx --situation 2026-11-20
    """
    _run("rank", **arguments)


@main.command()
@_study
@_situation
@click.option("--budget", metavar="COST", help="Find the set that leaves the least risk for this.")
@click.option("--target", metavar="P", help="Find the cheapest set that reaches this probability.")
def plan(**arguments: Any) -> None:
    """Say what to do first, and by when.

    With neither option, the target is the top of the second danger level.

    Example: hazardcast plan example.db readings.xlsx --budget 2000 -o plan.xlsx
    """
    _run("plan", **arguments)


@main.command()
@_any_time
@click.option(
    "--from", "start", metavar="WHEN", help="Where the span begins: a date or an operating time."
)
@click.option("--to", "end", metavar="WHEN", help="Where it ends.")
@click.option("--schedule", metavar="FILE", help="Planned jobs, to be placed and judged.")
def profile(**arguments: Any) -> None:
    """Show the risk over time, and judge a schedule of jobs.

    The span is from the first reading to the last or, with a schedule, from the last reading to
    the end of the last job.

    Example: hazardcast profile example.db --schedule schedule.xlsx -o jobs.xlsx
    """
    _run("profile", **arguments)


@main.command()
@_study
def possibility(**arguments: Any) -> None:
    """Assess accidents by load against susceptibility.

    Example: hazardcast possibility example.db readings.xlsx -o possibility.xlsx
    """
    _run("possibility", **arguments)


@main.command()
@click.argument("model")
@_revision
@_outputs
def zones(**arguments: Any) -> None:
    """Say which site can harm which, and draw the site plan.

    Example: hazardcast zones example.db -o zones.xlsx
    """
    _run("zones", **arguments)


@main.command()
@_study
@click.option("--situation", metavar="NAME", help="Which situation. Default: the last.")
@click.option("--start", metavar="ID", help="Show the spread of damage from this component.")
def network(**arguments: Any) -> None:
    """Give each element's and link's damage and risk.

    With -o FILE.dot, it writes the graph for Graphviz.

    Example: hazardcast network example.db readings.xlsx --start compressor -o network.xlsx
    """
    _run("network", **arguments)


@main.command()
@click.argument("file")
@_outputs
def ahp(**arguments: Any) -> None:
    """Solve one pairwise matrix, with labelled rows and columns.

    Example: hazardcast ahp matrix.csv
    """
    _run("ahp", **arguments)


@main.command()
@click.argument("file")
@click.option(
    "--law", "laws", multiple=True, metavar="LAW", help="Fit only this law. May be repeated."
)
@click.option(
    "--method",
    type=click.Choice(["mle", "moments", "quantiles"], False),
    default="mle",
    help="Default: mle.",
)
@click.option("--shape", metavar="SHAPE", help="Fix the Weibull's shape.")
@click.option("--confidence", metavar="SHARE", help="Of the bounds. Default: 0.9.")
@_outputs
def fit(**arguments: Any) -> None:
    """Fit reference lives to a file of life data, the best first.

    Example: hazardcast fit life-data.xlsx -o fits.xlsx
    """
    _run("fit", **arguments)


@main.command()
@click.argument("kb")
@click.option(
    "--reproduce", is_flag=True, help="Forecast each stored situation again, and compare."
)
@_outputs
def history(**arguments: Any) -> None:
    """List a KB's revisions and stored forecasts.

    Example: hazardcast history example.db -o history.xlsx
    """
    _run("history", **arguments)
