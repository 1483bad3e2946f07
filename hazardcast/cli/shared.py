"""Defines the `hazardcast` command group, and the options that several commands share."""

from collections.abc import Callable
from typing import Any, TypeVar

import click

import hazardcast
from hazardcast.cli.console import run_and_show
from kb.sheets.settings import METHODS, MISSING_RULES

Command = TypeVar("Command", bound=Callable[..., Any])


def _combine(*decorators: Callable[[Command], Command]) -> Callable[[Command], Command]:
    """Return one decorator that applies all the `decorators`, as if stacked in that order."""

    def apply(command: Command) -> Command:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return apply


def _parse_readings(
    _: click.Context, __: click.Parameter, pairs: tuple[str, ...]
) -> dict[str, str]:
    """Convert the FACTOR=VALUE texts of the option --set to a dict."""
    if not all("=" in pair for pair in pairs):
        raise click.BadParameter("write it as FACTOR=VALUE, such as vibration=5.2")
    return dict(pair.rsplit("=", 1) for pair in pairs)


_json_option = click.option(
    "--json",
    "as_json",
    is_flag=True,
    help="Print the result as JSON, instead of the summary and tables.",
)
revision_option = click.option(
    "--revision",
    type=int,
    metavar="N",
    help="Use this earlier revision of the model in the knowledge base.",
)
port_option = click.option(
    "--port",
    type=click.IntRange(0, 65535),
    default=8050,
    metavar="N",
    help="Serve the web pages on this port. The default is 8050.",
)
situation_option = click.option(
    "--situation",
    multiple=True,
    metavar="NAME",
    help=(
        'Analyse the situation (row of readings) with this name, or give "all". The default '
        "is the last one. You may repeat this option."
    ),
)
output_options = _combine(
    click.option(
        "-o",
        "--output",
        metavar="FILE",
        help="Write the full report (.xlsx) or the main table (.csv) to this file.",
    ),
    click.option(
        "--semicolons", is_flag=True, help="Write the .csv file with semicolons and decimal commas."
    ),
    _json_option,
)
at_option = click.option(
    "--at",
    metavar="WHEN",
    help=(
        'Use this date, or "now", as the present moment. Journal entries after it are treated as '
        "plans."
    ),
)
history_options = _combine(
    at_option,
    click.option(
        "--independent",
        is_flag=True,
        help=(
            "Analyse each row of a file of readings alone, so that earlier rows do not affect "
            "later ones."
        ),
    ),
)
_time_option = click.option(
    "--time",
    metavar="T",
    help=("Use this operating time, in the model's time unit, for every row of readings."),
)
model_options = _combine(
    click.argument("model"),
    click.argument("situations", required=False),
    click.option(
        "--method",
        type=click.Choice(METHODS, False),
        help=(
            "Choose how the factors' corrections raise an event's risk. \"published\" multiplies "
            'its probability, "hazard" adds their effects on its hazard rate, and "product" '
            'multiplies them. The default is "method" in the Settings sheet.'
        ),
    ),
)
missing_option = click.option(
    "--missing",
    type=click.Choice(MISSING_RULES, False),
    help=(
        "Choose how to treat a blank reading: use the factor's worst (critical) level, its normal "
        "level or its last reading, or refuse the input."
    ),
)
profile_options = _combine(
    model_options,
    click.option(
        "--interval",
        metavar="T",
        help=(
            "Forecast this far ahead, instead of the interval in the model's settings. A plain "
            'number is in the model\'s time unit. You may add a unit, as in "1 year".'
        ),
    ),
    missing_option,
    click.option(
        "--set",
        "readings",
        multiple=True,
        callback=_parse_readings,
        metavar="FACTOR=VALUE",
        help=(
            "Assume that a factor has this reading or level, or that a switch (house event) "
            "is on or off. You may repeat this option."
        ),
    ),
    click.option(
        "--out-of-service",
        multiple=True,
        metavar="ID",
        help=(
            "Assume that this event, group or gate is out of service. You may repeat this option."
        ),
    ),
    history_options,
    revision_option,
    output_options,
)
study_options = _combine(_time_option, profile_options)


def run_analysis(
    name: str, output: str | None, as_json: bool, semicolons: bool, **arguments: Any
) -> "hazardcast.Result":
    """Call the function `hazardcast.<name>`, print its result, and save it to `output` if given.

    The command's other options are passed on to that function.
    """
    inputs = [arguments.get(key) for key in ("model", "situations", "file", "kb", "schedule")]
    files = arguments.pop("files", None)
    positional = []
    if files is not None:  # The function takes *files, so the model must go by position too.
        model = arguments.pop("kb" if "kb" in arguments else "model")
        positional = [model, *files]
    suffixes = [".xlsx", ".csv", ".dot"] if name == "network" else [".xlsx", ".csv"]
    return run_and_show(
        lambda: getattr(hazardcast, name)(*positional, **arguments),
        output,
        as_json,
        [*inputs, *positional],
        suffixes,
        semicolons,
    )


@click.group(context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.version_option(package_name="hazardcast")
def main() -> None:
    """Forecast accidents at a hazardous plant from today's readings.

    In the commands, KB is a knowledge base (a .db file). MODEL is a knowledge base, or a workbook
    or Open-PSA file that is read for one run only.

    The exit status is 0 for success, 1 for bad input and 2 for wrong usage. It is 3 if a forecast
    reached the danger level given with --fail-at.

    Example: hazardcast demo
    """
