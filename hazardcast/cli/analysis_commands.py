"""The commands that analyse a plant, such as `forecast`, `rank` and `plan`."""

import sys
from typing import Any

import click

from hazardcast.cli.console import LEVEL_REACHED
from hazardcast.cli.shared import (
    at_option,
    main,
    missing_option,
    model_options,
    output_options,
    profile_options,
    revision_option,
    run_analysis,
    situation_option,
    study_options,
)


@main.command()
@study_options
@click.option("--events", is_flag=True, help="Also report the probability of each event.")
# This is a plain flag, because versions of click give different defaults to a flag that turns
# something off.
@click.option("--no-save", is_flag=True, help="Do not store the forecast in the knowledge base.")
@click.option(
    "--fail-at",
    metavar="LEVEL",
    help="Exit with status 3 if any forecast reaches this danger level.",
)
@click.option(
    "--uncertainty",
    is_flag=True,
    help=(
        "Report a 90% uncertainty interval for every row of readings, and rank the uncertain "
        "inputs by their share of the variance."
    ),
)
def forecast(no_save: bool, **arguments: Any) -> None:
    """Forecast each accident's probability and danger level.

    SITUATIONS is a file of readings. Without it, the latest recorded readings are used. If there
    are none, every factor is at its normal level.

    Example: hazardcast forecast example.db readings.xlsx -o report.xlsx
    """
    result = run_analysis("forecast", store=not no_save, **arguments)
    if arguments["fail_at"] and result.table["reached"].any():
        sys.exit(LEVEL_REACHED)


@main.command()
@study_options
@situation_option
@click.option(
    "--cut-sets",
    type=click.IntRange(1, 10_000),
    default=100,
    metavar="N",
    help="List at most this many cut sets. The default is 100.",
)
def rank(**arguments: Any) -> None:
    """Rank events, cut sets, groups and factors by importance.

    The measures include Fussell-Vesely importance (FV), risk achievement worth (RAW) and risk
    reduction worth (RRW).
    Example: hazardcast rank example.db readings.xlsx --situation 2026-11-20
    """
    run_analysis("rank", **arguments)


@main.command()
@study_options
@situation_option
@click.option(
    "--budget",
    metavar="COST",
    help="Find the actions that leave the least risk and cost no more than this budget.",
)
@click.option(
    "--target",
    metavar="P",
    help="Find the cheapest actions that lower each accident's probability to this target.",
)
def plan(**arguments: Any) -> None:
    """Plan which repairs and tests to do first, and by when.

    If a unit is out of service, the plan also gives the allowed outage time (AOT).

    Without --budget or --target, an accident's target is its "tolerable per year", or else "target"
    in the Settings sheet. If both are blank, the target is the upper limit of the second lowest
    danger level (or of the lowest, if there are only two).

    Example: hazardcast plan example.db readings.xlsx --budget 2000 -o plan.xlsx
    """
    run_analysis("plan", **arguments)


@main.command()
@profile_options
@click.option(
    "--from", "start", metavar="WHEN", help="Start the risk profile at this date or operating time."
)
@click.option(
    "--to", "end", metavar="WHEN", help="End the risk profile at this date or operating time."
)
@click.option(
    "--schedule",
    metavar="FILE",
    help=(
        "Read planned jobs from this file, and assess the risk of each. A job that has only a "
        "time window is given a start time."
    ),
)
def profile(**arguments: Any) -> None:
    """Show the risk over time, and assess a schedule of jobs.

    By default, the time span runs from the first reading to the present. With a schedule, it covers
    all the jobs, and starts no later than the present. The present is the time given with --at, or
    else the latest reading or journal entry.

    Example: hazardcast profile example.db --schedule schedule.xlsx -o jobs.xlsx
    """
    run_analysis("profile", **arguments)


@main.command()
@model_options
@click.option(
    "--from",
    "start",
    metavar="WHEN",
    help="Start the operated span at this date or operating time.",
)
@click.option(
    "--to", "end", metavar="WHEN", help="End the operated span at this date or operating time."
)
@at_option
@missing_option
@revision_option
@output_options
def barriers(**arguments: Any) -> None:
    """Verify safety functions, and compare accidents with criteria.

    Each barrier gets its PFDavg, RRF and SIL as designed, and its PFDavg as operated. By default,
    the operated span is the last year of the record. SITUATIONS is a log of readings to lay over
    the record. Each accident gets its design frequency and a LOPA table.

    Example: hazardcast barriers example.db -o barriers.xlsx
    """
    run_analysis("barriers", **arguments)


@main.command()
@study_options
def possibility(**arguments: Any) -> None:
    """Compare loads with what the equipment can withstand.

    A load is a quantity such as pressure or heat. Each accident gets a grade from 0 to 1, called
    its possibility. The grade rises as the loads come closer to the values at which harm occurs.

    Example: hazardcast possibility example.db readings.xlsx -o possibility.xlsx
    """
    run_analysis("possibility", **arguments)


@main.command()
@click.argument("model")
@revision_option
@output_options
def zones(**arguments: Any) -> None:
    """Show which sites can harm each other, and draw the site plan.

    Example: hazardcast zones example.db -o zones.xlsx
    """
    run_analysis("zones", **arguments)


@main.command()
@study_options
@click.option(
    "--situation",
    metavar="NAME",
    help="Analyse the situation (row of readings) with this name. The default is the last one.",
)
@click.option(
    "--start",
    metavar="ID",
    help="Show how damage spreads from this element or link of the network.",
)
def network(**arguments: Any) -> None:
    """Compute the risk of each element and link of a network.

    With -o FILE.dot, the network is written as a graph for Graphviz.

    Example: hazardcast network example.db readings.xlsx --start compressor -o network.xlsx
    """
    run_analysis("network", **arguments)


@main.command()
@click.argument("file")
@output_options
def ahp(**arguments: Any) -> None:
    """Compute weights from one matrix of pairwise comparisons.

    The method is the analytic hierarchy process (AHP). FILE holds the matrix, with labelled rows
    and columns.

    Example: hazardcast ahp matrix.csv
    """
    run_analysis("ahp", **arguments)


@main.command()
@click.argument("file")
@click.option(
    "--law",
    "laws",
    multiple=True,
    metavar="LAW",
    help="Fit only this distribution family, such as weibull. You may repeat this option.",
)
@click.option(
    "--method",
    type=click.Choice(["mle", "moments", "quantiles"], False),
    default="mle",
    help="Estimate the parameters by this method. The default is mle (maximum likelihood).",
)
@click.option(
    "--shape",
    metavar="SHAPE",
    help="Fix the shape parameter of the Weibull distribution at this value.",
)
@click.option(
    "--confidence",
    metavar="SHARE",
    help="Use this confidence level for the bounds of the fitted parameters. The default is 0.9.",
)
@output_options
def fit(**arguments: Any) -> None:
    """Fit failure distributions to life data, best fit first.

    Example: hazardcast fit life-data.xlsx -o fits.xlsx
    """
    run_analysis("fit", **arguments)


@main.command()
@click.argument("kb")
@click.option(
    "--reproduce",
    is_flag=True,
    help="Compute each stored forecast again, and compare it with the stored result.",
)
@output_options
def history(**arguments: Any) -> None:
    """List a knowledge base's revisions and stored forecasts.

    Example: hazardcast history example.db -o history.xlsx
    """
    run_analysis("history", **arguments)
