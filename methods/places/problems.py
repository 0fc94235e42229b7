"""Writes a graph of places as a PDDL problem."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from .graph import PlaceGraph
from .semantics import Semantics


class Delivery(NamedTuple):
    """An item, the place where it lies, and the place where it is wanted."""

    item: str
    origin: str
    destination: str


def number(value: float, decimals: int | None = None) -> str:
    """Return a number as PDDL has it, without an exponent."""
    rounded = value if decimals is None else round(value, decimals)
    return np.format_float_positional(rounded + 0.0, trim="-")


def quoted(text: str) -> str:
    """Return a text as a PDDL string."""
    return '"' + text.replace("\\", "\\\\").replace('"', '\\"') + '"'


def problem_text(
    graph: PlaceGraph,
    semantics: Semantics,
    deliveries: Sequence[Delivery],
    goals: Sequence[str],
    options: str,
    decimals: int,
    sought: str | None = None,
) -> str:
    """Return the problem, with the plugin's `options`, and costs to so many `decimals`.

    With a `sought` category, it is a problem of the domain that explores.
    """
    names = graph.names
    rows = [" ".join(names[first : first + 16]) for first in range(0, len(names), 16)]
    rows[-1] += " - place"
    rows.append(f"{' '.join(semantics.categories)} - category")
    rows += (f"{each.item} - item" for each in deliveries)
    points = zip(names, graph.points.tolist(), strict=True)
    values = (f"({name} ({number(x)} {number(y)}))" for name, (x, y) in points)
    facts = ["(at start)", "(= (total-cost) 0)"]
    facts += (f"(item-at {each.item} {each.origin})" for each in deliveries)
    facts += [*_place_facts(graph, semantics), *_link_facts(graph, None if sought else decimals)]
    if sought:
        is_open = graph.is_frontier | (semantics.numbers == semantics.categories.index(sought))
        facts += (f"(explored {names[place]})" for place in np.flatnonzero(~is_open))
        goals = [*goals, f"(found {sought})"]
    wanted = [*goals, *(f"(item-at {each.item} {each.destination})" for each in deliveries)]
    goal = wanted[0] if len(wanted) == 1 else f"({' '.join(['and', *wanted])})"
    sections = [
        "(:domain places)",
        f"(:plugin places {options})",
        *(
            "\n    ".join([f"({keyword}", *lines]) + ")"
            for keyword, lines in ((":objects", rows), (":values", values), (":init", facts))
        ),
        f"(:goal {goal})",
        "(:metric minimize (total-cost))",
    ]
    return "\n  ".join(["(define (problem route)", *sections]) + ")\n"


def _place_facts(graph: PlaceGraph, semantics: Semantics) -> Iterator[str]:
    for place, name in enumerate(graph.names):
        facts = [f"(category {name} {semantics.categories[semantics.numbers[place]]})"]
        if place < graph.named:
            facts.append(f"(station {name})")
        if semantics.is_novel[place]:
            facts.append(f"(novel {name})")
        if graph.is_doorway[place]:
            facts.append(f"(doorway {name})")
        if graph.is_frontier[place]:
            area = number(semantics.expected_area(place), 1)
            facts.append(f"(frontier {name}) (= (expected-area {name}) {area})")
        yield " ".join(facts)


def _link_facts(graph: PlaceGraph, decimals: int | None) -> Iterator[str]:
    """Without `decimals`, the links get no numbers."""
    links = zip(graph.links.tolist(), graph.lengths.tolist(), graph.risks.tolist(), strict=True)
    for (one, other), length, risk in links:
        metres, chance = number(length, decimals), number(risk, 3)
        for pair in ((one, other), (other, one)):
            ends = " ".join(graph.names[place] for place in pair)
            numbers = f" (= (distance {ends}) {metres}) (= (risk {ends}) {chance})"
            yield f"(connected {ends}){'' if decimals is None else numbers}"
