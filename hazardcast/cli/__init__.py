"""The command line: a thin door to the public functions."""

from hazardcast.cli import asking, keeping, serving
from hazardcast.cli.shared import main

__all__ = ["asking", "keeping", "main", "serving"]
