"""What is wrong with an input, where it is, and what to do about it."""

import difflib
from collections.abc import Iterable, Sequence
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

    def say(self, message: str) -> str:
        return f"{self}: {message}" if str(self) else message


NOWHERE = Place("")


class HazardcastError(Exception):
    """Bad input. `problems` holds one message for each fault, with its place and its remedy."""

    def __init__(self, *problems: str) -> None:
        super().__init__(*problems)
        self.problems: tuple[str, ...] = problems

    def __str__(self) -> str:
        return "\n".join(self.problems)


def refuse(place: Place, message: str) -> NoReturn:
    raise HazardcastError(place.say(message)) from None


@dataclass
class Findings:
    """Collects faults, so that the user gets all of them at once."""

    errors: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    sheet_lost: bool = False
    """A whole sheet could not be read, so checks between sheets would only echo that."""

    def error(self, place: Place, message: str) -> None:
        self.errors.append(place.say(message))

    def warn(self, place: Place, message: str) -> None:
        self.warnings.append(place.say(message))

    def raise_errors(self) -> None:
        if self.errors:
            raise HazardcastError(*capped(self.errors, "faults"))


def capped(messages: Iterable[str], noun: str) -> list[str]:
    distinct = list(dict.fromkeys(messages))
    left = len(distinct) - MOST_LISTED
    return [*distinct[:MOST_LISTED], f"... and {left} more {noun}."] if left > 0 else distinct


def listing(names: Sequence[str], last: str = "and", most: int = 8) -> str:
    if len(names) > most:
        return f"{', '.join(names[:most])} {last} {len(names) - most} more"
    return f"{', '.join(names[:-1])} {last} {names[-1]}" if len(names) > 1 else "".join(names)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def quoted(text: object) -> str:
    shown = str(text)
    return f'"{shown[:80]}…"' if len(shown) > 80 else f'"{shown}"'


def nearest(text: str, known: Iterable[str], cutoff: float = 0.6) -> str | None:
    spelling = {name.casefold(): name for name in known}
    close = difflib.get_close_matches(text.casefold()[:200], spelling, 1, cutoff)
    return spelling[close[0]] if close else None


def did_you_mean(text: str, known: Iterable[str]) -> str:
    close = nearest(text, known)
    return f" Did you mean {close}?" if close else ""
