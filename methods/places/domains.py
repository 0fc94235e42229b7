"""Writes the PDDL domain of a map's task, for a known map or for one that is to be explored."""

from .problems import number

_DOMAIN = """\
; {summary}
(define (domain places)
  (:requirements :strips :typing :action-costs{requirements})
  (:types place item category{types})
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
    (carrying ?i - item){predicates})
  (:functions{functions}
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
    :effect (and (not (carrying ?i)) (item-at ?i ?p))){blocks})
"""
_KNOWN = {
    "summary": "A round robot drives between the places of a map, and carries items.",
    "functions": """
    (distance ?from ?to - place)  ; in metres, along a straight line
    (risk ?from ?to - place)      ; minus the logarithm of the navigability""",
    **dict.fromkeys(("requirements", "types", "predicates", "blocks"), ""),
}
_EXPLORING = {
    "summary": "A robot explores a floor with a laser, until it finds a kind of room.",
    "requirements": " :negative-preconditions :streams :attachments",
    "types": " scan",
    "predicates": """
    (explored ?p - place)
    (scan-from ?p - place ?s - scan)
    (found ?c - category)""",
    "functions": "",
    "blocks": """

  ; The robot hopes that the place is what it seeks. The scan that it takes there tells.
  (:action explore
    :parameters (?p - place ?c - category)
    :precondition (and (at ?p) (not (explored ?p)))
    :effect (and (explored ?p) (found ?c)))

  (:stream next-place
    :inputs (?from - place ?s - scan)
    :domain (scan-from ?from ?s)
    :outputs (?to - place)
    :certified (and (connected ?from ?to) (connected ?to ?from))
    :plugin places.next-place)

  (:attachment (distance ?from ?to - place) - number :plugin places.distance)""",
}


def domain_text(caution: float = 0, explores: bool = False) -> str:
    """Return the domain, in which a move costs its distance and `caution` times its risk."""
    cost = "(distance ?from ?to)"
    cautious = f"(+ {cost} (* {number(caution)} (risk ?from ?to)))"
    return _DOMAIN.format(cost=cautious if caution else cost, **_EXPLORING if explores else _KNOWN)
