"""What a plan rests on, in words and as data."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

from ....language import Step
from ..inference.belief import SLACK, Belief
from ..inference.dynamics import Dynamics
from ..inference.operators import BinarySensor
from ..virtual_objects import ground
from .assumptions import ValueAssumption, say, source
from .belief_search import BeliefPath
from .determinise import FINISH, Determinisation
from .search import DeterminisedPlan

_MOST_HOPES = 8


def assumption(belief: Belief, guess: ValueAssumption) -> dict[str, Any]:
    """Return the JSON fields of an assumption."""
    return {
        "assumes": say(belief, guess.literals),
        "given": say(belief, guess.given) or None,
        "probability": guess.probability,
        "block": source(belief, guess),
        "literals": [[list(fact), true] for fact, true in guess.literals],
    }


def sentence(fields: dict[str, Any]) -> str:
    """Return the JSON fields of an assumption as a line of text."""
    given = f" given {fields['given']}" if fields["given"] else ""
    block = f", by {fields['block']}" if fields["block"] else ""
    return f"assumes {fields['assumes']}: probability {fields['probability']:.3g}{given}{block}"


def hopes(model: Determinisation, step: Step) -> Iterator[tuple[str, float]]:
    """Yield the outcomes and the reading that a step counts on, with their probabilities."""
    variant, dynamics = model.variants[step.action], model.dynamics
    binding = {v.name: arg for v, arg in zip(variant.parameters, step.args, strict=True)}
    for choice, (index, probability) in variant.falls.items():
        if probability < 1 and dynamics.conditions.ground(
            dynamics.split(choice.guard)[0]
            if not choice.variables
            else variant.action.precondition,
            binding,
        ):
            made = [
                dynamics.uncertainty.say(ground(effect.atom, binding), effect.adds)
                for effect in variant.action.effects
                if (path := dynamics.split(effect.condition)[1])
                and (path[-1].choice, path[-1].index) == (choice, index)
                and not effect.variables
                and effect.atom.predicate not in dynamics.uncertainty.forms
            ]
            is_listed = index < len(choice.probabilities)
            yield (
                " and ".join(made[:2])
                or (f"its outcome {index + 1}" if is_listed else "none of its outcomes"),
                probability,
            )
    if hope := variant.hope:
        yield f"the reading {str(hope.reading).lower()} of {reading_name(model, step)}", hope.right


def reading_name(model: Determinisation, step: Step) -> str:
    """Return the name of the sensor whose reading a step counts on, or nothing."""
    variant = model.variants[step.action]
    binding = {v.name: arg for v, arg in zip(variant.parameters, step.args, strict=True)}
    return f"({' '.join(ground(variant.hope.sensor.head, binding))})" if variant.hope else ""


def defaults(dynamics: Dynamics) -> list[str]:
    """Return a line for each default, with the facts of the context that it settled."""
    said: dict[str, list[str]] = {}
    for (fact, true), name in sorted(dynamics.situation.causes.items()):
        said.setdefault(name, []).append(dynamics.uncertainty.say(fact, true))
    return [
        f"by the default {name}: {', '.join(facts[:6])}"
        + f" and {len(facts) - 6} more" * (len(facts) > 6)
        for name, facts in said.items()
    ]


def notes(model: Determinisation, belief: Belief, found_plan: DeterminisedPlan) -> list[str]:
    """Return the lines that say what a determinised plan rests on."""
    assumed = [(sentence(assumption(belief, each)), each.probability) for each in found_plan.risks]
    steps = enumerate((step for step in found_plan.plan.steps if step.action != FINISH), 1)
    counted = [(n, what, p) for n, step in steps for what, p in hopes(model, step)]
    return _lines(model.dynamics, assumed, counted)


def belief_path_notes(dynamics: Dynamics, belief_path: BeliefPath) -> list[str]:
    """Return the lines that say what a path through exact beliefs rests on."""
    counted: list[tuple[int, str, float]] = []
    for number, transition in enumerate(belief_path.transitions, 1):
        shown = (
            f"the reading {str(value).lower()} of {each.name}"
            if isinstance(each, BinarySensor)
            else dynamics.uncertainty.say(each, value)
            for each, value in transition.outcome.shows
        )
        counted.append((number, "its precondition", transition.possible))
        counted.append((number, " and ".join(shown), transition.outcome.probability))
    ending = (
        f"assumes that the goal then holds: probability {belief_path.chance:.3g}",
        belief_path.chance,
    )
    return _lines(dynamics, [ending] * (belief_path.chance < 1 - SLACK), counted)


def _lines(
    dynamics: Dynamics, assumed: list[tuple[str, float]], counted: list[tuple[int, str, float]]
) -> list[str]:
    lines, counted = [line for line, _ in assumed], [c for c in counted if c[2] < 1 - SLACK]
    odds = math.prod(probability for _, _, probability in counted)
    if len(counted) > _MOST_HOPES:
        lines.append(
            f"its steps count on {len(counted)} outcomes and readings: probability {odds:.3g}"
        )
    else:
        lines += [f"step {n} counts on {what}: probability {p:.3g}" for n, what, p in counted]
    if len(lines) > 1:
        odds *= math.prod(probability for _, probability in assumed)
        lines.append(f"all of this holds with probability {odds:.3g}")
    return defaults(dynamics) + lines
