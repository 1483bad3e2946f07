"""Generate the reference pages under docs/, from the declarations and from real output."""

import inspect
import json
import re
import tempfile
import warnings
from pathlib import Path

import click
import pandas as pd

import hazardcast
from hazardcast.cli import main
from hazardcast.views.column_terms import TERMS
from kb.sheets.catalogue import SHEETS, TEMPLATES
from kb.sheets.mapping import FIELDS, documented_fields
from kb.sheets.record import JOURNAL_AUDIT_COLUMNS, RECORD_SHEETS
from kb.sheets.schedule import SCHEDULE
from kb.sheets.settings import SETTINGS
from kb.sheets.situations import AGE, SITUATIONS, SWITCH
from kb.writing.sheets import options_text

GENERATED = "<!-- Written by `python -m scripts.regenerate`. Change its source, not this page. -->"
KEYED_BY_ID = {"weights": "label", "inputs": "column", "events": "id"}

SHEETS_INTRODUCTION = """\
Any workbook may hold any of these sheets, and a delimited text file is one sheet. Columns may come
in any order, and only the **bold** ones must be there. Every sheet takes a `note` column. A list
is separated by commas, semicolons or line breaks. [Files](files.md) says which forms are read.

When a file is loaded, the rows that share a sheet's *key* are replaced together."""

PYTHON_INTRODUCTION = """\
The names in `hazardcast.__all__` are the whole public API. The packages `kb` and `engine`, and the
modules inside `hazardcast`, are internal and may change in any release.

```python
import pandas as pd

import hazardcast

readings = pd.read_excel("readings.xlsx", header=2, keep_default_na=False, engine="openpyxl")
result = hazardcast.forecast("example.db", readings, method="hazard", store=False)
print(result.summary)
print(result.table.query("level == 'high'"))
result.save("hazard-report.xlsx")

groups = hazardcast.rank("example.db", readings, situation="2026-11-20").tables["groups"]

events = pd.DataFrame({"event": ["A", "B"], "model": "fixed", "probability": [0.1, 0.2]})
cut_sets = pd.DataFrame({"accident": ["FIRE"], "events": ["A, B"]})
small = hazardcast.forecast({"Events": events, "Cut sets": cut_sets})
assert round(small.table["probability"][0], 6) == 0.02
```

- A file is a path, a DataFrame (one sheet) or a dict of DataFrames by sheet name.
- A `model` is a knowledge base's path, a file, or a list of files that are read together.
- A message names a DataFrame's cells as if its header were in row 1.
- Bad input raises `HazardcastError`, whose `problems` lists each problem.

Functions with `**options` take these, which match the command line's:

| option | meaning |
|---|---|
| `method` | `"published"`, `"hazard"` or `"product"` |
| `time`, `interval` | the operating time, and how far ahead to look, for every situation |
| `missing` | `"critical"`, `"normal"`, `"last"` or `"refuse"` |
| `readings` | a what-if: `{"vibration": 5.2, "workload": "high"}`, or `{SWITCH: "on"}` |
| `out_of_service` | a what-if: ids of events, groups or gates |
| `revision` | an earlier revision of a knowledge base |"""

JSON_INTRODUCTION = """\
With `--json`, or from `Result.to_json()`, an analysis gives one object in strict JSON. An infinite
or undefined value is `null`: an `rrw` of `null` is infinite, and so is an `allowed_time`. Later
releases may add keys, and keep these.

`[{...}]` is a list of objects. `plant` holds the whole plant's results where there are several
accidents; its gains and Birnbaum values are in units of damage. A fit has `rate`, or `scale` and
`shape`. "Tables" are the names in Python's `Result.tables`; the one in bold is `Result.table`, and
is what `-o FILE.csv` writes. [Barriers and criteria](barriers.md) explains the figures of
`barriers`, whose `per_year` is the design frequency."""


def _table(header, rows):
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def _columns(columns):
    rows = [[f"**{c.name}**" if c.required else c.name, c.help + options_text(c)] for c in columns]
    return _table(["name", "meaning"], rows)


def sheets_page():
    yield from ("# Sheets", SHEETS_INTRODUCTION)
    yield _table(["template", "sheets"], [[f"`{k}`", ", ".join(s)] for k, s in TEMPLATES.items()])
    for sheet in SHEETS.values():
        key = ", ".join(column.replace("_", " ") for column in sheet.key) or "the whole sheet"
        yield from (
            f"## {sheet.name}",
            f"{sheet.purpose} Key: {key}.",
            _columns(sheet.declared_columns),
        )
        if sheet.name == "Settings":
            yield _columns(SETTINGS.values())
    yield from (
        "## Situations",
        SITUATIONS.purpose,
        _columns([*SITUATIONS.declared_columns, AGE, SWITCH]),
    )
    for sheet in RECORD_SHEETS.values():
        columns = [
            column for column in sheet.declared_columns if column not in JOURNAL_AUDIT_COLUMNS
        ]
        yield from (f"## {sheet.name}", sheet.purpose, _columns(columns))
    yield from (
        "An export adds these. Only the Journal sheet gets the last.",
        _columns(JOURNAL_AUDIT_COLUMNS),
    )
    yield from ("## Schedule", SCHEDULE.purpose, _columns(SCHEDULE.declared_columns))
    yield "## Fields of a mapping"

    def words(meanings):
        return "; ".join(f"`{word}`" for word in meanings)

    for holds in FIELDS:
        rows = [
            f"| `{field.name}` | {field.help} | {words(field.meanings)} |"
            for field in documented_fields(holds)
        ]
        header = [f"| field of a {holds} | meaning | its values can mean |", "|---|---|---|"]
        yield "\n".join([*header, *rows])


def commands_page():
    root = click.Context(main, info_name="hazardcast", terminal_width=96, **main.context_settings)
    yield from ("# Commands", "`python -m hazardcast` is the same as `hazardcast`.")
    yield f"```text\n{main.get_help(root)}\n```"
    for name, command in sorted(main.commands.items()):
        text = command.get_help(click.Context(command, root, info_name=name))
        yield from (f"## {name}", f"```text\n{text}\n```")


def _call(name, function):
    signature = inspect.signature(function)
    bare = [
        p.replace(annotation=p.empty) for p in signature.parameters.values() if p.name != "self"
    ]
    return f"{name}{inspect.Signature(bare)}"


def python_page():
    yield from ("# Python", PYTHON_INTRODUCTION)
    for name in sorted(hazardcast.__all__, key=lambda name: name[0].isupper()):
        thing = getattr(hazardcast, name)
        call = [] if inspect.isclass(thing) else [f"`{_call(name, thing)}`"]
        yield from (f"## {name}", *call, inspect.getdoc(thing))
        if thing is hazardcast.Result:
            members = {key: member for key, member in vars(thing).items() if key[0] != "_"}
            rows = [
                [f"`{_call(key, member) if inspect.isfunction(member) else key}`", member.__doc__]
                for key, member in members.items()
            ]
            yield _table(["member", "meaning"], rows)


def _shape(key, values):
    objects = [value for value in values if isinstance(value, dict)]
    items = [item for value in values if isinstance(value, list) for item in value]
    if objects:
        inner = f"{KEYED_BY_ID[key]}: value" if key in KEYED_BY_ID else _keys(objects)
        return f"{key}: {{{inner}}}"
    if items and isinstance(items[0], dict):
        return f"{key}: [{{{_keys(items)}}}]"
    return f"{key}: [...]" if any(isinstance(value, list) for value in values) else key


def _keys(objects):
    keys = dict.fromkeys(key for record in objects for key in record)
    return ", ".join(
        _shape(key, [record[key] for record in objects if key in record]) for key in keys
    )


def _results(folder):
    hazardcast.demo(folder)
    store, log = folder / "example.db", folder / "readings.xlsx"
    blank_pair = pd.DataFrame([[1, 2, None], [None, 1, 3], [None, None, 1]], [*"abc"], [*"abc"])
    spare = pd.DataFrame({"event": ["SPARE"], "model": "fixed", "probability": 0.1})
    yield (
        "forecast --events --uncertainty",
        hazardcast.forecast(store, events=True, uncertainty=True),
    )
    for name in ("rank", "plan", "possibility", "network"):
        yield name, getattr(hazardcast, name)(store, log)
    yield "profile --schedule", hazardcast.profile(store, schedule=folder / "schedule.xlsx")
    yield "barriers", hazardcast.barriers(store)
    yield "learn --until", hazardcast.learn(store, until="2026-06-01")
    yield "zones", hazardcast.zones(store)
    yield "ahp", hazardcast.ahp(blank_pair)
    yield "fit", hazardcast.fit(folder / "life-data.xlsx", laws=["weibull", "exponential"])
    orders = folder / "work-orders.csv"
    yield "template mapping", hazardcast.template("mapping", folder / "new.xlsx", store, orders)
    hazardcast.load(store, folder / "corrected-mapping.xlsx")
    yield "record", hazardcast.record(store, orders, withdraw=1)
    yield "load", hazardcast.load(store, spare)
    yield "check", hazardcast.check(store)
    yield "history --reproduce", hazardcast.history(store, reproduce=True)


def json_page():
    parts = []
    with tempfile.TemporaryDirectory() as scratch, warnings.catch_warnings():
        warnings.simplefilter("ignore", hazardcast.HazardcastWarning)
        for name, result in _results(Path(scratch)):
            shapes = [_shape(key, [value]) for key, value in json.loads(result.to_json()).items()]
            plain = ", ".join(f"`{shape}`" for shape in shapes if "{" not in shape)
            nested = [f"- `{shape}`" for shape in shapes if "{" in shape]
            tables = (
                f"**{key}**" if frame.equals(result.table) else key
                for key, frame in result.tables.items()
            )
            parts += [
                f"## {name}",
                "\n".join([*nested, f"- {plain}"]),
                f"Tables: {', '.join(tables)}.",
            ]
    used = set(re.findall(r"\w+", " ".join(parts)))
    meanings = [
        [f"`{key}`", term.meaning] for key, term in TERMS.items() if term.meaning and key in used
    ]
    yield from ("# JSON and tables", JSON_INTRODUCTION, *parts, "## What the measures mean")
    yield _table(["key", "meaning"], meanings)


def pages():
    makers = {
        "sheets.md": sheets_page,
        "commands.md": commands_page,
        "python.md": python_page,
        "json.md": json_page,
    }
    return {name: "\n\n".join([GENERATED, *make()]) + "\n" for name, make in makers.items()}
