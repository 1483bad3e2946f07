"""Compares ids, names and headers while ignoring differences in how people type them."""

import re
import unicodedata
from collections.abc import Iterable, Mapping
from functools import lru_cache

from kb.common.wording import did_you_mean, join_names

_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200c\u200d\u200e\u200f\u2060\u00ad"))
_DASHES = dict.fromkeys(map(ord, "\u2010\u2011\u2012\u2013\u2014\u2212"), "-")
_UNIT = re.compile(r"(.+?)\s*(?:\(([^()]*)\)|\[([^\[\]]*)\]|,\s*([^,]+))", re.DOTALL)
MAX_SUGGESTIONS = 50
"""The most searches for a similar id that one `IdIndex` makes. Each search is slow."""


def clean(text: str) -> str:
    """Return the text without surrounding spaces or invisible characters, in Unicode form NFC."""
    if text.isascii():
        return text.strip()
    valid_text = text.encode("utf-8", "replace").decode()
    return unicodedata.normalize("NFC", valid_text.translate(_INVISIBLE)).strip()


@lru_cache(maxsize=1 << 17)
def normalise_name(name: str) -> str:
    """Return the form of an id or a name that is used for comparisons.

    Case and extra spaces are ignored, `_` counts as a space, and "101.0" equals "101".
    """
    plain = unicodedata.normalize("NFKC", clean(name)).translate(_DASHES).casefold()
    return re.sub(r"^(\d+)\.0$", r"\1", " ".join(plain.replace("_", " ").split()))


def normalise_header(name: str) -> str:
    """Return the form of a header, a sheet name or a keyword that is used for comparisons.

    It is the result of `normalise_name`, without spaces, hyphens, or a final `*` or `:`.
    """
    return re.sub(r"[ \-]", "", normalise_name(name)).rstrip("*:")


def split_unit(header: str) -> tuple[str, str]:
    """Split a header such as "Vibration (mm/s)" into its name and its unit.

    The unit may be in round brackets, in square brackets, or after a comma. It is "" if absent.
    """
    match = _UNIT.fullmatch(clean(header)) if len(header) < 500 else None
    if not match:
        return header, ""
    return match[1], (match[2] or match[3] or match[4] or "").strip()


class IdIndex:
    """A lookup table that finds an id from what a user typed: the id itself, or the item's name.

    It is built from (id, name) pairs. An id has priority over a name, and a name that several items
    share finds nothing. `ids` maps each normalised id to its original spelling. `tags` gives other
    names for some ids, which have the lowest priority.
    """

    def __init__(
        self,
        entries: Iterable[tuple[str, str | None]],
        tags: Mapping[str, Iterable[str]] | None = None,
    ) -> None:
        by_name: dict[str, str | None] = {}
        self.ids: dict[str, str] = {}
        for identifier, name in entries:
            self.ids.setdefault(normalise_name(identifier), identifier)
            if name:
                key = normalise_name(name)
                by_name[key] = None if key in by_name else identifier
        by_tag: dict[str, str | None] = {}
        for identifier, names in (tags or {}).items():
            if normalise_name(identifier) in self.ids:
                for key in set(map(normalise_name, names)):
                    by_tag[key] = None if key in by_tag else identifier
        by_name = {key: found or by_tag.get(key) for key, found in by_name.items()}
        self.spellings: Mapping[str, str | None] = by_tag | by_name | self.ids
        """The id for each normalised id, name and tag, or None if several items share it."""
        self._suggestion_count = 0

    def find(self, text: str) -> str | None:
        return self.spellings.get(normalise_name(text))

    def suggestion(self, text: str) -> str:
        """Return a sentence that suggests what to type in place of the unknown id `text`, or "".

        The sentence lists all the ids if there are few, and otherwise names the most similar id. It
        starts with a space, so that it can be appended to a message.
        """
        self._suggestion_count += 1
        if 0 < len(self.ids) <= 6:
            return f" Use {join_names(list(self.ids.values()), 'or')}."
        if self._suggestion_count > MAX_SUGGESTIONS:
            return ""
        return did_you_mean(text, self.ids.values())
