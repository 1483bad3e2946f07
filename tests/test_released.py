"""What has been released stays: keys, numbers, tables, arguments and flags. More may be added."""

import json
import math
from fnmatch import fnmatchcase

import pytest

from tests.fixtures.released.produce import CALLS, HERE, answer, interface

CONSTANT_RATE = (
    "The detectors have a constant rate, and aged only by the published form's artefact."
)
CORRECTED = [
    *(
        (command, path, CONSTANT_RATE)
        for command in ("plan", "plan-budget")
        for path in (
            "json/plans/*,FIRE/due_together",
            "json/plant/*/due_together",
            "json/*/actions/renew,detectors",
            "json/*/actions/renew,DETECTOR_?",
        )
    ),
    ("plan", "json/repairs/*,DETECTOR_?/due_after_plan", CONSTANT_RATE),
    ("plan", "json/repairs/*,DETECTOR_?/due_date", CONSTANT_RATE),
    ("plan-budget", "json/plans/*,FIRE/probability_after", CONSTANT_RATE),
    ("plan-budget", "json/plans/*,FIRE/actions/renew,BEARING_A/chosen", CONSTANT_RATE),
    ("plan-budget", "json/plans/*,FIRE/actions/renew,EARTHING/chosen", CONSTANT_RATE),
]
"""Released results that were wrong: (command, path, reason). A row may go, but a key may not.

The command is a name in CALLS. The path is as a failure prints it, and may hold a *.
"""

PROSE = ("*/warnings", "*/findings", "*/advice", "*/flags", "json/lives/*/source")
ROW_KEYS = {
    "actions": "kind id",
    "changes": "sheet",
    "completed": "label against",
    "conditions": "situation event parameter",
    "corrections": "event factor level",
    "cut_sets": "events",
    "disagreements": "event factor pair",
    "elements": "id",
    "events": "id",
    "events_in_cut_sets": "situation accident events id",
    "events_in_groups": "situation group id",
    "experts": "event factor expert",
    "factors": "id",
    "factors_in_events": "situation event id",
    "files": "file",
    "fits": "data_set model",
    "forecasts": "run situation accident",
    "groups": "id",
    "keep_in_service": "situation id accident",
    "links": "id",
    "lives": "event",
    "matrices": "event factor",
    "pairs": "source receiver",
    "plans": "situation accident",
    "plant": "situation",
    "possibilities": "situation accident",
    "rankings": "situation accident",
    "repairs": "situation id",
    "revisions": "revision",
    "runs": "run",
    "sheets": "file sheet",
    "sites": "id",
    "spread": "kind id",
    "summation": "situation category",
    "totals": "components measure",
}
"""What identifies a row of each list. An argument or a flag is identified by its name."""


def released(name):
    return json.loads((HERE / f"{name}.json").read_text(encoding="utf-8"))


def label(value):
    """A list of ids, such as a cut set, is the same in any order."""
    return "+".join(sorted(value)) if isinstance(value, list) else str(value)


def by_identity(rows, keys):
    return {",".join(label(row.get(key)) for key in keys): row for row in rows}


def same(old, new):
    if type(old) in (int, float) and type(new) in (int, float):
        return math.isclose(old, new, rel_tol=1e-6)
    return type(old) is type(new) and old == new


def matches(path, patterns):
    return any(fnmatchcase(path, pattern) for pattern in patterns)


def breaches(old, new, exempt=(), path=""):
    """Each place where `new` lacks or changes something of `old`."""
    if matches(path, exempt):
        return
    if isinstance(old, dict) and isinstance(new, dict):
        for key, value in old.items():
            inner = f"{path}/{key}" if path else key
            if key in new:
                yield from breaches(value, new[key], exempt, inner)
            else:
                yield f"{inner} is gone"
    elif isinstance(old, list) and isinstance(new, list):
        if old and isinstance(old[0], dict):
            names = ROW_KEYS.get(path.rpartition("/")[2], "name").split()
            keys = [key for key in names if key in old[0]]
            rows = by_identity(old, keys)
            assert len(rows) == len(old), f"ROW_KEYS does not tell the rows of {path} apart"
            rows = {key: row for key, row in rows.items() if not matches(f"{path}/{key}", exempt)}
            yield from breaches(rows, by_identity(new, keys), exempt, path)
        else:
            present = set(map(label, new))
            yield from (
                f"{path}/{label(each)} is gone" for each in old if label(each) not in present
            )
    elif not same(old, new):
        yield f"{path} was {old!r}, and is {new!r}"


@pytest.mark.parametrize("command", CALLS)
def test_a_released_answer_holds(command):
    corrected = [path for name, path, _ in CORRECTED if name == command]
    assert list(breaches(released(command), answer(*CALLS[command]), [*PROSE, *corrected])) == []


def test_the_released_arguments_and_flags_hold():
    old, new = released("interface"), interface()
    # With --remove, `load` needs no file. Every call that gives one works as it did.
    assert list(breaches(old, new, ["commands/load/argument 2/required"])) == []
    for group in ("functions", "commands"):
        for name, parameters in old[group].items():
            required = {each["name"] for each in new[group][name] if each["required"]}
            assert required <= {each["name"] for each in parameters}, name


def test_each_correction_names_a_command_and_a_reason():
    assert all(command in CALLS and reason for command, _, reason in CORRECTED)


def test_additions_pass_and_changes_do_not():
    old, new = released("network"), released("network")
    elements = new["json"]["elements"]
    first = elements[0]
    first["added"] = 1
    first["probability"] *= 1 + 1e-7
    elements.insert(0, first | {"id": "added"})
    new["tables"]["spread"].insert(0, "added")
    new["json"]["warnings"] = ["In other words."]
    assert list(breaches(old, new, PROSE)) == []

    first["probability"] *= 1 + 1e-5
    first["structural_grade"] = "other"
    del first["loop"], elements[-1]
    new["tables"]["spread"].remove("step")
    where = f"json/elements/{first['id']}"
    gone = [f"{where}/loop", "json/elements/cylinders", "tables/spread/step"]
    changed = [f"{where}/probability", f"{where}/structural_grade"]
    assert [breach.split()[0] for breach in breaches(old, new, PROSE)] == changed + gone
    corrected = ["json/elements/*/probability", f"{where}/structural_grade", f"{where}/loop"]
    assert [breach.split()[0] for breach in breaches(old, new, corrected)] == gone
