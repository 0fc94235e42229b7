"""Writes the frame of a PLCopen XML project (TC6, version 2.01), and the elements of a drawing."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import NamedTuple
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from .chart import Chart
from .structured_text import meaning

NAMESPACE = "http://www.plcopen.org/xml/tc6_0201"
_XHTML = "http://www.w3.org/1999/xhtml"
_NO_DATE = "1970-01-01T00:00:00"
"""The schema wants a date, and the same plan must give the same file."""


class Variable(NamedTuple):
    """A variable of the program. `note` is its documentation."""

    name: str
    kind: str = "BOOL"
    address: str | None = None
    initial: str | None = None
    note: str = ""


class Pin(NamedTuple):
    """Where a wire can start: an element's id, a point, and for a block the output's name."""

    element: int
    x: int
    y: int
    parameter: str | None = None


def child(parent: Element, path: str, **attributes: object) -> Element:
    """Add nested elements, such as `body/ST`, and return the last, which has the attributes."""
    *outer, tag = path.split("/")
    for each in outer:
        parent = SubElement(parent, each)
    return SubElement(parent, tag, {k: str(v) for k, v in attributes.items() if v is not None})


def text(parent: Element, path: str, content: str) -> None:
    """Add nested elements that hold some text, as the schema wants it."""
    child(parent, f"{path}/xhtml:p").text = content


class Drawing:
    """The elements of a graphical body, each with an id and a position."""

    def __init__(self, language: str) -> None:
        self.body = Element(language)

    def add(self, tag: str, x: int, y: int, width: int, height: int, **more: object) -> Element:
        """Add an element with its top left corner at a point."""
        identity = len(self.body) + 1
        element = child(self.body, tag, localId=identity, width=width, height=height, **more)
        child(element, "position", x=x, y=y)
        return element

    def note(self, x: int, y: int, width: int, content: str) -> None:
        """Add a comment."""
        text(self.add("comment", x, y, width, 30), "content", content)


def _corner(element: Element) -> tuple[int, int]:
    return int(element[0].attrib["x"]), int(element[0].attrib["y"])


def wire_in(
    element: Element, dx: int, dy: int, sources: Iterable[Pin], holder: Element | None = None
) -> None:
    """Give an element, or a `holder` within it, an input at an offset with wires to the sources."""
    point = child(element if holder is None else holder, "connectionPointIn")
    child(point, "relPosition", x=dx, y=dy)
    left, top = _corner(element)
    x, y = left + dx, top + dy
    for source in sources:
        wire = child(
            point, "connection", refLocalId=source.element, formalParameter=source.parameter
        )
        bends = [(x - 10, y), (x - 10, source.y)] * (source.x != x and source.y != y)
        for corner_x, corner_y in ((x, y), *bends, (source.x, source.y)):
            child(wire, "position", x=corner_x, y=corner_y)


def wire_out(
    element: Element, dx: int, dy: int, tag: str = "connectionPointOut", **attributes: object
) -> Pin:
    """Give an element an output at an offset, and return it."""
    child(child(element, tag, **attributes), "relPosition", x=dx, y=dy)
    left, top = _corner(element)
    return Pin(int(element.attrib["localId"]), left + dx, top + dy)


def project(
    chart: Chart, local: Sequence[Variable], body: Element, action: tuple[str, str] | None = None
) -> str:
    """Return the XML of a project with one program. `action` is a name and its Structured Text."""
    root = Element("project", {"xmlns": NAMESPACE, "xmlns:xhtml": _XHTML})
    made_by = {"companyName": "pddlx", "productName": "pddlx", "productVersion": "1"}
    child(root, "fileHeader", **made_by, creationDateTime=_NO_DATE, contentDescription=chart.about)
    scales = child(child(root, "contentHeader", name=chart.name), "coordinateInfo")
    for language in ("fbd", "ld", "sfc"):
        child(scales, f"{language}/scaling", x=10, y=10)
    child(types := child(root, "types"), "dataTypes")
    pou = child(types, "pous/pou", name=chart.name, pouType="program")
    _interface(child(pou, "interface"), chart, local)
    if action:
        text(child(pou, "actions/action", name=action[0]), "body/ST", action[1])
    child(pou, "body").append(body)
    configuration = child(root, "instances/configurations/configuration", name="config0")
    resource = child(configuration, "resource", name="res0")
    task = child(resource, "task", name="task0", interval="T#20ms", priority=0)
    child(task, "pouInstance", name="instance0", typeName=chart.name)
    indent(root)
    return f'<?xml version="1.0" encoding="utf-8"?>\n{tostring(root, "unicode")}\n'


def _interface(interface: Element, chart: Chart, local: Sequence[Variable]) -> None:
    inputs, outputs = (
        [Variable(each.name, each.kind, each.address, None, meaning(each)) for each in signals]
        for signals in (chart.inputs, chart.outputs)
    )
    outputs += Variable("finished"), Variable("faulted")
    for tag, variables in (
        ("inputVars", [each for each in inputs if not each.address]),
        ("outputVars", [each for each in outputs if not each.address]),
        ("localVars", [each for each in (*inputs, *outputs) if each.address]),
        ("localVars", local),
    ):
        listing = child(interface, tag) if variables else interface
        for name, kind, address, initial, note in variables:
            variable = child(listing, "variable", name=name, address=address)
            if kind == "TON":
                child(variable, "type/derived", name=kind)
            else:
                child(variable, f"type/{kind}")
            if initial:
                child(variable, "initialValue/simpleValue", value=initial)
            if note:
                text(variable, "documentation", note)
