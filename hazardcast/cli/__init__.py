"""The command line: a thin door to the public functions."""

from hazardcast.cli.commands import main

__all__ = ["main"]
