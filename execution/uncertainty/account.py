"""Explains a trace, in plain sentences and as data."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

from ...language.errors import input_error
from ...language.model import Task
from ...language.uncertainty.model import KEY
from ...planning.limits import Meter
from ...planning.uncertainty import notes
from ...planning.uncertainty.assumptions import say
from ...validation.beliefs.belief import Belief
from ...validation.beliefs.conditions import Literal
from ..narration import narrate
from ..trace import Record
from .explanation import Explainer
from .history import Event, episode_of, history
from .stories import Story

_MOST_SURPRISES = 8


def explain_trace(
    task: Task, records: Sequence[Record], top: int, episode: int | None, meter: Meter
) -> dict[str, Any]:
    """`status` is `explained`, `inexplicable`, or `nothing` if the run went as planned."""
    try:
        own = episode_of(records, episode)
        end = next((r for r in (*own, *records[-1:]) if r["event"] in ("result", "end")), {})
        odd = [
            r
            for r in own
            if r["event"] == "surprise"
            or r.get("outcome", "done") != "done"
            or (r["event"] == "plan" and r.get("reason"))
        ]
        result: dict[str, Any] = {
            "episode": own[0]["episode"] if own else None,
            "outcome": end.get("status", "unfinished"),
            "reason": end.get("reason"),
            "findings": list(map(str, end.get("findings", ()))),
            "surprises": [{"step": int(record["step"]), "says": narrate(record)} for record in odd],
            "explanations": [],
        }
        assumed = [
            (
                str(r["assumes"]),
                [Literal(tuple(fact), bool(true)) for fact, true in r["literals"]],
                int(r["step"]),
            )
            for r in own
            if r["event"] == "assumption"
        ]
        if result["outcome"] == "missed":
            result["findings"] += [
                f"the estimate {mean:.4g} of ({' '.join(term)}) may be further off than was allowed"
                for record in own
                if record["event"] == "claim"
                for term, mean in record["means"]
                if mean is not None
            ]
        is_uncertain = KEY in task.extensions
        start, events = history(task, own) if is_uncertain else (None, [])
    except (KeyError, TypeError, ValueError, AttributeError, IndexError) as error:
        message = f"the trace is damaged: a record lacks a field, or has a wrong one ({error})"
        raise input_error(message, None, "'plan run --trace FILE' writes a whole one") from None
    if result["outcome"] == "solved" and not odd:
        return {"status": "nothing", **result}
    if start is None:
        failed = next((record for record in odd if record.get("outcome") == "failed"), None)
        if failed and not any(r["event"] == "surprise" for r in odd):
            return {
                "status": "inexplicable",
                **result,
                "step": failed["step"],
                "unexplained": "the task has no assumptions, and gives the failure no cause",
            }
        return {"status": "explained", **result}
    found = Explainer(start, top, meter).explain(events)
    if isinstance(found, Event):
        why = _unexplained(found)
        return {"status": "inexplicable", **result, "step": found.number, "unexplained": why}
    stories = [_story(start, events, story, found.weight, assumed) for story in found.stories]
    return {
        "status": "explained",
        **result,
        "explanations": [each for each in stories if each["sentences"]],
    }


def _unexplained(event: Event) -> str:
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


def _story(
    start: Belief,
    events: Sequence[Event],
    story: Story,
    weight: float,
    assumed: Sequence[tuple[str, list[Literal], int]],
) -> dict[str, Any]:
    """What a later plan assumed of a fact that steps had changed says nothing of the start."""
    owners = {fact: guess for guess in story.guesses for fact in guess.variable.facts}
    wrong: dict[str, str] = {}
    for text, literals, step in assumed:
        for fact, true in literals:
            guess = owners.get(fact)
            if (
                guess
                and (Literal(fact) in guess.literals) is not true
                and (not step or fact not in story.written)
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
    mishaps = sorted(story.mishaps, key=lambda mishap: mishap.step)
    others = [text for g in story.guesses if (text := say(start, g.literals)) not in wrong.values()]
    sentences += [f"Step {m.step}, {steps.get(m.step)}, {m.what}." for m in mishaps]
    if others:
        sentences.append(f"At the start{' also' if wrong else ''}: {', '.join(others)}.")
    probability = math.exp(-story.cost)
    return {
        "cost": story.cost,
        "probability": probability,
        "share": math.exp(-story.cost - weight),
        "sentences": sentences,
        "wrong": list(wrong),
        "assumptions": [notes.assumption(start, guess) for guess in story.guesses],
        "mishaps": [mishap._asdict() for mishap in mishaps],
    }


def account_text(result: dict[str, Any]) -> str:
    if result["status"] == "nothing":
        return "nothing to explain: the run reached its goal as planned\n"
    ending = "reached its goal" if result["outcome"] == "solved" else "did not reach its goal"
    lines = [f"The run {ending}" + (f": {result['reason']}" if result["reason"] else ".")]
    lines += [f"  - {finding}" for finding in result["findings"]]
    lines += [
        f"  at step {each['step']}: {each['says']}"
        for each in result["surprises"][:_MOST_SURPRISES]
    ]
    if (more := len(result["surprises"]) - _MOST_SURPRISES) > 0:
        lines.append(f"  and {more} more")
    if result["status"] == "inexplicable":
        lines.append(f"Nothing explains it: {result['unexplained']}.")
    for number, each in enumerate(result["explanations"], 1):
        share = f"{each['share']:.0%}" if each["share"] >= 0.005 else "under 1%"
        lines += ["", f"Explanation {number} ({share} likely, cost {each['cost']:.3f}):"]
        lines += [f"  {sentence}" for sentence in each["sentences"]]
    return "\n".join(lines) + "\n"
