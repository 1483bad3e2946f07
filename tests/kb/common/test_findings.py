"""Findings keep their place and values, and every message template is one whole literal."""

import ast
import string

import pytest

import hazardcast
from kb.common.findings import NOWHERE, Place
from tests.support.helpers import HEADER, ROOT, fixed_events, worked, write_book, write_text

# The template's index among the arguments. `report` is `error` or `warn`, chosen earlier.
METHODS = {"error": 1, "warn": 1, "finding": 0, "reject": 2, "refuse": 2, "fail": 0}
FUNCTIONS = {"refuse": 1, "report": 1, "warn": 0, "CellError": 0, "Message": 0, "BrokenCell": 0}
MODULES = {
    path.relative_to(ROOT).as_posix(): ast.parse(path.read_text(encoding="utf-8"))
    for package in ("kb", "hazardcast")
    for path in sorted((ROOT / package).rglob("*.py"))
}


def assigned(statements, name):
    return [
        node.value
        for node in statements
        if isinstance(node, ast.Assign) and ast.unparse(node.targets[0]) == name
    ]


def looped_over(function, module, name):
    """If `name` is a loop variable, each of the module's text constants that the function uses."""
    targets = (node.target for node in ast.walk(function) if isinstance(node, ast.For))
    if name not in {ast.unparse(node) for target in targets for node in ast.walk(target)}:
        return []
    used = {node.id for node in ast.walk(function) if isinstance(node, ast.Name)}
    constants = (value for constant in used for value in assigned(module.body, constant))
    return [value for value in constants if isinstance(getattr(value, "value", None), str)]


def templates(node, function, module):
    """Return every text that the expression may evaluate to."""
    match node:
        case ast.Constant(value=str(text)):
            return [text]
        case ast.IfExp():
            sources = [node.body, node.orelse]
        case ast.Name(id=name) if name.isupper():
            everywhere = (statement for tree in MODULES.values() for statement in tree.body)
            sources = assigned(module.body, name) or assigned(everywhere, name)
        case ast.Name(id=name):
            extended = (n.target for n in ast.walk(function) if isinstance(n, ast.AugAssign))
            assert name not in map(ast.unparse, extended), f"{name} is glued together"
            sources = assigned(ast.walk(function), name) or looped_over(function, module, name)
        case _:
            sources = []
    assert sources, f"{ast.unparse(node)} is not a literal or a constant"
    return [text for source in sources for text in templates(source, function, module)]


def template_argument(call):
    if ast.unparse(call.func) == "warnings.warn":  # Python's own, which takes the finished text.
        return None
    if isinstance(call.func, ast.Attribute):
        index = METHODS.get(call.func.attr)
    else:
        index = FUNCTIONS.get(ast.unparse(call.func))
    # BrokenCell.error takes an error code, and has no second argument.
    return call.args[index] if index is not None and index < len(call.args) else None


def check_call(call, function, module):
    template = template_argument(call)
    keywords = {keyword.arg: ast.unparse(keyword.value) for keyword in call.keywords}
    if None in keywords:  # A template is passed on only along with its own values.
        assert keywords == {None: ast.unparse(template).removesuffix("template") + "values"}
        return
    texts = templates(template, function, module)
    parts = [part for text in texts for part in string.Formatter().parse(text)]
    fields = {field for _, field, _, _ in parts if field is not None}
    assert fields == set(keywords), f"line {call.lineno}"


def check_module(module):
    """Check each call that takes a message template, and return the number of such calls."""
    functions = [node for node in ast.walk(module) if isinstance(node, ast.FunctionDef)]
    owners = {node: function for function in functions for node in ast.walk(function)}
    calls = [n for n in ast.walk(module) if isinstance(n, ast.Call) and template_argument(n)]
    for call in calls:
        check_call(call, owners.get(call, module), module)
    return len(calls)


def test_every_template_is_whole_and_has_its_values():
    checked = 0
    for name, module in MODULES.items():
        try:
            checked += check_module(module)
        except AssertionError as error:
            pytest.fail(f"{name}: {error}")
    assert checked > 200


@pytest.mark.parametrize(
    "source",
    [
        'refuse(place, f"{name} is wrong.")',
        'findings.error(place, "it is wrong. " + remedy)',
        'text = f"{name} is wrong."; findings.warn(place, text)',
        'text = "it is wrong."; text += remedy; element.fail(text)',
        "row.reject(key, findings, str(error))",
        'CellError("{name} is wrong.")',
        'warn("it is wrong.", name=name)',
        'A = "{a}"; B = "{b}"\nfor text in (A, B): warn(text, a=1)',
        "refuse(place, error.template, **other.values)",
    ],
)
def test_the_check_sees_a_bad_template(source):
    with pytest.raises(AssertionError):
        check_module(ast.parse(source))


def only_finding(function, *arguments):
    with pytest.raises(hazardcast.HazardcastError) as raised:
        function(*arguments)
    (finding,) = raised.value.findings
    return finding


@pytest.mark.parametrize(
    ("place", "expected"),
    [
        (NOWHERE, ""),
        (Place("a.xlsx", "Events"), "a.xlsx, sheet Events"),
        (Place("a.xlsx", "Events", row=7, column="D"), "a.xlsx, sheet Events, cell D7"),
        (Place("a.csv", row=3), "a.csv, row 3"),
        (Place("a.xml", line=12), "a.xml, line 12"),
        (Place("a.csv", description="data set X"), "a.csv, data set X"),
    ],
)
def test_a_place_as_text(place, expected):
    assert str(place) == expected


def test_a_bad_cell_keeps_its_place_and_values(tmp_path):
    book = write_book(tmp_path / "model.xlsx", {"Events": fixed_events(A=0.1, B=1.5)})
    finding = only_finding(hazardcast.check, book)
    assert finding.place == Place(str(book), "Events", row=3, column="C")
    assert finding.values["value"] == 1.5
    assert finding.message.startswith("probability cannot be 1.5. Give a number from 0 to 1.")


@pytest.mark.parametrize(
    ("cell", "start"),
    [
        ("{high}", '"{high}" is not a level of workload.'),
        ("#REF!", "the cell holds the error #REF!"),
    ],
)
def test_a_bad_reading_keeps_its_place(tmp_path, model, cell, start):
    log = write_book(tmp_path / "log.xlsx", {"Situations": [HEADER, ["now", 1, 5, 75, cell]]})
    finding = only_finding(hazardcast.forecast, model, log)
    assert finding.place == Place(str(log), "Situations", row=2, column="E")
    assert finding.message.startswith(start)
    assert cell not in finding.template


def test_a_bad_element_keeps_its_line(tmp_path):
    text = '<opsa-mef>\n\n<define-initiating-event name="{fire}"/>\n</opsa-mef>'
    tree = write_text(tmp_path / "tree.xml", text)
    finding = only_finding(hazardcast.check, tree)
    assert finding.place == Place(str(tree), line=3)
    assert finding.message == (
        "the initiating event {fire} has no event tree. "
        'Name a tree in its attribute "event-tree", or remove the initiating event.'
    )


@pytest.mark.parametrize("name", ["{event}", "{0}", "{}", "A{", "}A", "{{A}}"])
def test_braces_in_an_id_survive(tmp_path, name):
    sheets = worked()
    sheets["Events"].append([name, "fixed"])
    finding = only_finding(hazardcast.check, write_book(tmp_path / "model.xlsx", sheets))
    assert finding.message == f"{name}: the model fixed needs a probability. Fill it in."


def test_a_plain_problem_keeps_its_braces():
    assert hazardcast.HazardcastError("{a} {{b}} {").problems == ("{a} {{b}} {",)
