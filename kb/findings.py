"""What is wrong with an input, where it is, and what to do about it."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import NoReturn

MOST_LISTED = 1000


@dataclass(frozen=True)
class Place:
    """A file, and within it a sheet and a spot such as "cell D7" or "line 12"."""

    file: str
    sheet: str = ""
    spot: str = ""

    def __str__(self) -> str:
        parts = (self.file, self.sheet and f"sheet {self.sheet}", self.spot)
        return ", ".join(part for part in parts if part)

    def finding(self, template: str, /, **values: object) -> "Finding":
        return Finding(self, template, values)


NOWHERE = Place("")


@dataclass(frozen=True)
class Finding:
    """`template` is whole sentences, with a {field} for each of the `values`."""

    place: Place
    template: str
    values: Mapping[str, object] = field(default_factory=dict)

    @property
    def message(self) -> str:
        return self.template.format_map(self.values) if self.values else self.template

    def __str__(self) -> str:
        return f"{self.place}: {self.message}" if str(self.place) else self.message


class HazardcastError(Exception):
    """Bad input. `problems` holds one message for each fault, with its place and its remedy."""

    def __init__(self, *problems: "str | Finding") -> None:
        self.findings = tuple(
            p if isinstance(p, Finding) else Finding(NOWHERE, p) for p in problems
        )
        self.problems: tuple[str, ...] = tuple(worded(self.findings, "faults"))
        super().__init__(*self.problems)

    def __str__(self) -> str:
        return "\n".join(self.problems)


def refuse(place: Place, template: str, /, **values: object) -> NoReturn:
    raise HazardcastError(Finding(place, template, values)) from None


@dataclass
class Findings:
    """Collects faults, so that the user gets all of them at once."""

    errors: list[Finding] = field(default_factory=list)
    warnings: list[Finding] = field(default_factory=list)
    sheet_lost: bool = False
    """A whole sheet could not be read, so checks between sheets would only echo that."""

    def error(self, place: Place, template: str, /, **values: object) -> None:
        self.errors.append(Finding(place, template, values))

    def warn(self, place: Place, template: str, /, **values: object) -> None:
        self.warnings.append(Finding(place, template, values))

    def raise_errors(self) -> None:
        if self.errors:
            raise HazardcastError(*self.errors)


def worded(findings: Iterable[Finding], noun: str) -> list[str]:
    """Each distinct message once, up to a number that a person could read."""
    distinct = list(dict.fromkeys(map(str, findings)))
    left = len(distinct) - MOST_LISTED
    return [*distinct[:MOST_LISTED], f"... and {left} more {noun}."] if left > 0 else distinct
