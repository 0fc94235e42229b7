"""Puts the likeliest explanations of an episode into plain sentences and data."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

from ....execution.explanation import reading_records
from ....language.model import Task
from ....seams.executives import Record
from ....seams.solvers import Meter
from ..inference.belief import Belief
from ..inference.conditions import GroundLiteral
from ..planning import notes
from ..planning.assumptions import say
from .history import TraceEvent, history
from .hypotheses import Hypothesis
from .search import ExplanationSearch


def explain_episode(
    task: Task, records: Sequence[Record], summary: dict[str, Any], top: int, meter: Meter
) -> dict[str, Any]:
    """Return the summary of an episode with its `top` likeliest explanations."""
    with reading_records():
        assumed = [
            (
                str(r["assumes"]),
                [GroundLiteral(tuple(fact), bool(true)) for fact, true in r["literals"]],
                int(r["step"]),
            )
            for r in records
            if r["event"] == "assumption"
        ]
        doubts = [
            f"the estimate {mean:.4g} of ({' '.join(term)}) may be further off than was allowed"
            for record in records
            if summary["outcome"] == "missed" and record["event"] == "claim"
            for term, mean in record["means"]
            if mean is not None
        ]
        start, events = history(task, records)
    result = summary | {"findings": summary["findings"] + doubts}
    if result["status"] == "nothing":
        return result
    found = ExplanationSearch(start, top, meter).explain(events)
    if isinstance(found, TraceEvent):
        why = _unexplained(found)
        return result | {"status": "inexplicable", "step": found.number, "unexplained": why}
    hypotheses = [
        _described(start, events, hypothesis, found.weight, assumed)
        for hypothesis in found.hypotheses
    ]
    return result | {"explanations": [each for each in hypotheses if each["sentences"]]}


def _unexplained(event: TraceEvent) -> str:
    own = event.dynamics.uncertainty
    if event.missed is not None:
        return "no assumptions or outcomes leave the goal false"
    shown = [own.say(fact, true) for fact, true in event.seen.items()][:3]
    shown += [
        f"the reading {str(value).lower()} of {name}" for name, value in event.readings.items()
    ][:3]
    what = (
        "fail" if event.failed else f"give {' and '.join(shown)}" if shown else "succeed as it did"
    )
    where = f"step {event.number}, {event.step}," if event.step else "the world"
    return f"no assumptions or outcomes let {where} {what}, given all that went before"


def _described(
    start: Belief,
    events: Sequence[TraceEvent],
    hypothesis: Hypothesis,
    weight: float,
    assumed: Sequence[tuple[str, list[GroundLiteral], int]],
) -> dict[str, Any]:
    """What a later plan assumed of a fact that steps had changed says nothing of the start."""
    owners = {fact: guess for guess in hypothesis.guesses for fact in guess.variable.facts}
    wrong: dict[str, str] = {}
    for text, literals, step in assumed:
        for fact, true in literals:
            guess = owners.get(fact)
            if (
                guess
                and (GroundLiteral(fact) in guess.literals) is not true
                and (not step or fact not in hypothesis.written)
            ):
                wrong.setdefault(text, say(start, guess.literals))
    steps = {event.number: event.step for event in events if event.step}
    mistaken: dict[str, list[str]] = {}
    for text, truth in wrong.items():
        mistaken.setdefault(truth, []).append(text)
    sentences = [
        f"The plan assumed {' and then '.join(texts)}, but "
        + (
            "that was false."
            if [truth] == [f"(not {text})" for text in texts]
            else f"in fact {truth}."
        )
        for truth, texts in mistaken.items()
    ]
    unlikely_outcomes = sorted(
        hypothesis.unlikely_outcomes, key=lambda unlikely_outcome: unlikely_outcome.step
    )
    others = [
        text for g in hypothesis.guesses if (text := say(start, g.literals)) not in wrong.values()
    ]
    sentences += [f"Step {m.step}, {steps.get(m.step)}, {m.what}." for m in unlikely_outcomes]
    if others:
        sentences.append(f"At the start{' also' if wrong else ''}: {', '.join(others)}.")
    probability = math.exp(-hypothesis.cost)
    return {
        "cost": hypothesis.cost,
        "probability": probability,
        "share": math.exp(-hypothesis.cost - weight),
        "sentences": sentences,
        "wrong": list(wrong),
        "assumptions": [notes.assumption(start, guess) for guess in hypothesis.guesses],
        "mishaps": [unlikely_outcome._asdict() for unlikely_outcome in unlikely_outcomes],
    }
