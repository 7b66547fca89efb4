"""Describes the interface from the code: as the manual's reference page, and as the record of what is promised."""

import html
import inspect
import json
import re
from collections import Counter

from isopleth import core
from isopleth.algorithms.provider import ALGORITHMS

from .data import ROOT

PAGE, RECORD = ROOT / "docs" / "algorithms.md", ROOT / "tests" / "interface.json"
_SHARED_BY = 5


def algorithms():
    return [algorithm().create() for algorithm in ALGORITHMS]


def _row(parameter):
    notes = [html.unescape(parameter.help())]
    default = parameter.defaultValue()
    if parameter.type() == "enum":
        options = (f"{n} {name}" + " (default)" * (n == default) for n, name in enumerate(parameter.options()))
        notes.append("Options: " + "; ".join(options) + ".")
    elif isinstance(default, (bool, int, float)):
        notes.append(f"Default: {str(default).lower()}.")
    return f"| `{parameter.name()}` | {parameter.description()} | {' '.join(notes)} |"


def page():
    listed, head = algorithms(), ["| Name | Label | Meaning |", "|---|---|---|"]
    uses = Counter(_row(parameter) for algorithm in listed for parameter in algorithm.parameterDefinitions())
    shared = {row: row.split("`")[1] for row, count in uses.items() if count >= _SHARED_BY}
    lines = [
        "# Algorithms",
        "",
        "Generated from the code by `scripts/write-reference`. Ids have the prefix `isopleth:`.",
        "",
    ]
    lines += ["## Shared parameters", "", *head, *shared]
    for algorithm in listed:
        rows = [_row(parameter) for parameter in algorithm.parameterDefinitions()]
        own = [row for row in rows if row not in shared]
        results = [o for o in algorithm.outputDefinitions() if o.type() in ("outputNumber", "outputString")]
        lines += [
            "",
            f"## {algorithm.displayName()}: `{algorithm.name()}`",
            "",
            algorithm.explanation().replace("\n", "\n\n"),
            "",
        ]
        lines += ["Shared: " + ", ".join(f"`{shared[row]}`" for row in rows if row in shared) + "."]
        lines += ["", *head, *own] * bool(own)
        lines += ["", "Results: " + "; ".join(f"`{o.name()}` ({o.description()})" for o in results) + "."]
    return "\n".join(lines) + "\n"


def promises():
    """One line for each thing that a script or a model may rely on."""
    lines = []
    for algorithm in algorithms():
        for parameter in algorithm.parameterDefinitions():
            default = parameter.defaultValue()
            default = float(default) if isinstance(default, (int, float)) else None
            lines.append(f"{algorithm.name()} {parameter.name()} {parameter.type()} {default}")
            options = parameter.options() if parameter.type() == "enum" else []
            lines += [f"{algorithm.name()} {parameter.name()} {n} {option}" for n, option in enumerate(options)]
        lines += [f"{algorithm.name()} -> {output.name()}" for output in algorithm.outputDefinitions()]
    lines += [f"core.{name}" for name in core.__all__]
    for label, member in public_members().items():
        arguments = inspect.signature(member).parameters.values() if callable(member) else ()
        lines += [
            f"core.{label} {'*' if a.kind is a.KEYWORD_ONLY else n} {a.name}"
            for n, a in enumerate(arguments)
            if a.name != "self"
        ]
    for name in filter(is_result, core.__all__):
        attributes = inspect.getdoc(getattr(core, name)).partition("Attributes\n")[2]
        listed = re.findall(r"^([\w, ]+) : ", attributes, re.MULTILINE)
        lines += [f"core.{name}.{attribute}" for entry in listed for attribute in entry.split(", ")]
    return lines


def is_result(name):
    """Whether only Isopleth makes instances of a class. Its documented attributes are promised, not its constructor."""
    member = getattr(core, name)
    text = inspect.getdoc(member) or ""
    return inspect.isclass(member) and "Attributes\n" in text and "Parameters\n" not in text


def public_members():
    """Every public function, constructor and method, by its dotted name."""
    members = {}
    for name in core.__all__:
        member = getattr(core, name)
        if inspect.isclass(member) and issubclass(member, Exception):
            continue
        if not is_result(name):
            members[name] = member
        for method, function in inspect.getmembers(member) if inspect.isclass(member) else ():
            if method[0] != "_" and (inspect.isfunction(function) or inspect.ismethod(function)):
                members[f"{name}.{method}"] = function
    return members


if __name__ == "__main__":
    from qgis.core import QgsApplication

    application = QgsApplication([], False)
    PAGE.write_text(page(), encoding="utf-8")
    known = json.loads(RECORD.read_text(encoding="utf-8")) if RECORD.exists() else []
    RECORD.write_text(json.dumps(sorted({*known, *promises()}), indent=0, ensure_ascii=False) + "\n", encoding="utf-8")
