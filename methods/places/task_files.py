"""Writes a graph of places as a PDDL domain and problem."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from .graph import PlaceGraph
from .semantics import Semantics

_DOMAIN = """\
; A round robot drives between the places of a map, and carries items.
(define (domain places)
  (:requirements :strips :typing :action-costs)
  (:types place item category)
  (:predicates
    (at ?p - place)
    (connected ?from ?to - place)
    (doorway ?p - place)
    (frontier ?p - place)
    (category ?p - place ?c - category)
    (novel ?p - place)
    (station ?p - place)          ; a named place, at which an item may be put down
    (visited ?p - place)
    (item-at ?i - item ?p - place)
    (carrying ?i - item))
  (:functions
    (distance ?from ?to - place)  ; in metres, along a straight line
    (risk ?from ?to - place)      ; minus the logarithm of the navigability
    (expected-area ?p - place)    ; the square metres that seem to be free beyond a frontier
    (total-cost))

  (:action move
    :parameters (?from ?to - place)
    :precondition (and (at ?from) (connected ?from ?to))
    :effect (and (not (at ?from)) (at ?to) (increase (total-cost) {cost})))

  (:action visit
    :parameters (?p - place)
    :precondition (at ?p)
    :effect (visited ?p))

  (:action pick-up
    :parameters (?i - item ?p - place)
    :precondition (and (at ?p) (item-at ?i ?p))
    :effect (and (not (item-at ?i ?p)) (carrying ?i)))

  (:action drop
    :parameters (?i - item ?p - place)
    :precondition (and (at ?p) (station ?p) (carrying ?i))
    :effect (and (not (carrying ?i)) (item-at ?i ?p))))
"""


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


def domain_text(caution: float) -> str:
    """Return the domain, in which a move costs its distance and `caution` times its risk."""
    cost = "(distance ?from ?to)"
    cautious = f"(+ {cost} (* {number(caution)} (risk ?from ?to)))"
    return _DOMAIN.format(cost=cautious if caution else cost)


def problem_text(
    graph: PlaceGraph,
    semantics: Semantics,
    deliveries: Sequence[Delivery],
    goals: Sequence[str],
    options: str,
    decimals: int,
) -> str:
    """Return the problem, with the plugin's `options`, and costs to so many `decimals`."""
    names = graph.names
    rows = [" ".join(names[first : first + 16]) for first in range(0, len(names), 16)]
    rows[-1] += " - place"
    rows.append(f"{' '.join(semantics.categories)} - category")
    rows += (f"{each.item} - item" for each in deliveries)
    points = zip(names, graph.points.tolist(), strict=True)
    values = (f"({name} ({number(x)} {number(y)}))" for name, (x, y) in points)
    facts = ["(at start)", "(= (total-cost) 0)"]
    facts += (f"(item-at {each.item} {each.origin})" for each in deliveries)
    facts += [*_place_facts(graph, semantics), *_link_facts(graph, decimals)]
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


def _link_facts(graph: PlaceGraph, decimals: int) -> Iterator[str]:
    links = zip(graph.links.tolist(), graph.lengths.tolist(), graph.risks.tolist(), strict=True)
    for (one, other), length, risk in links:
        metres, chance = number(length, decimals), number(risk, 3)
        for pair in ((one, other), (other, one)):
            ends = " ".join(graph.names[place] for place in pair)
            yield f"(connected {ends}) (= (distance {ends}) {metres}) (= (risk {ends}) {chance})"
