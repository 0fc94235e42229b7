"""Replays a plan, and records what each step changes and how the plugins draw it."""

from __future__ import annotations

import json
from collections.abc import Iterable
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

from ..language.model import Fact, Task
from ..language.plan import Draw, Plan, Step
from ..language.plan_files import plain_number
from ..language.writer import write_number
from ..plugins.registry import PluginFile
from ..plugins.runtime import Runtime
from ..plugins.shapes import Film
from ..validation.durative import judge_temporal
from ..validation.evaluator import StateEvaluator
from ..validation.events import Event
from ..validation.happenings import TOLERANCE
from ..validation.moments import MomentRecorder, StoredState
from ..validation.replay import Verdict, in_time_order
from ..validation.validator import Validator
from .drawing import Diagram
from .film import Frame, frames_of, joined
from .timeline import Curves, temporal_timeline, timeline

_LONGEST_VALUE = 70

_MOST_CAMPAIGNS_LISTED = 12


@dataclass
class StepRecording:
    """The changes and the frames of one step, or of the initial state.

    `added`, `deleted` and `written` are lines of text. Steps from a failing one on have none,
    and those after it no frames.
    """

    title: str
    added: list[str] = field(default_factory=list)
    deleted: list[str] = field(default_factory=list)
    written: list[str] = field(default_factory=list)
    frames: list[Frame] = field(default_factory=list)


@dataclass
class PlanRecording:
    """All that is drawn of a plan. `sections` has the initial state and then each step."""

    name: str
    sections: list[StepRecording]
    verdict: Verdict
    timeline: Diagram | None = None
    film: Film | None = None
    is_timed: bool = False
    """Whether the film's times are those of the real world."""

    @property
    def summary(self) -> str:
        """One line with the plan's cost and scores, or with why it is invalid."""
        if self.verdict.cost is not None:
            campaigns = self.verdict.campaigns
            scores = [f", {each.name} {float(each.score):.6g}" for each in campaigns]
            if len(campaigns) > _MOST_CAMPAIGNS_LISTED and self.timeline and self.timeline.axis:
                total = float(sum(each.score for each in campaigns))
                scores = [f", score {total:.6g} in {len(campaigns)} campaigns"]
            return f"Valid plan, cost {plain_number(self.verdict.cost):.6g}{''.join(scores)}"
        where = f" at step {self.verdict.step}" if self.verdict.step else ""
        return f"Invalid{where}: {self.verdict.reason}"


def _new_facts(state: StoredState, other: StoredState | None) -> list[str]:
    rows = ((name, own - other.rows[name] if other else own) for name, own in state.rows.items())
    return sorted(f"({' '.join((name, *row))})" for name, new in rows for row in new)


def record_plan(
    task: Task,
    plan: Plan,
    plugins: Iterable[PluginFile],
    seed: int,
    tolerance: Fraction = TOLERANCE,
) -> PlanRecording:
    """Validate a plan, and record each step's changes and the frames that the plugins draw.

    The steps are ordered and numbered by their time stamps. `seed` serves only when the plan does
    not carry its own.
    """
    validator = Validator(task)
    written, task, plan = task, validator.task, in_time_order(plan)
    seed, recorder = seed if plan.seed is None else plan.seed, MomentRecorder(task, plan)
    with Runtime(task, plugins, seed, draws_pictures=True) as runtime:
        record = _record_temporal if task.is_temporal else _record_sequential
        recording = record(validator, plan, runtime, tolerance, recorder)
        if not runtime.has_pictures:  # To order thousands of steps would take seconds, in vain.
            return recording
        moments = recorder.whole_plan(written, runtime, recording.verdict.step)
        films = runtime.films(moments) if moments else []
        pictures = [[] if moment.fails else runtime.frames(moment) for moment in moments]
    if film := joined(films, pictures):
        recording.film, recording.is_timed = film, bool(films)
        for number in range(len(moments)):
            recording.sections[number].frames = frames_of(film, number)
    return recording


def _record_sequential(
    validator: Validator,
    plan: Plan,
    runtime: Runtime,
    tolerance: Fraction,
    recorder: MomentRecorder,
) -> PlanRecording:
    task = validator.task
    sections = [StepRecording("start"), *(StepRecording(str(step)) for step in plan.steps)]
    pending = iter(zip(sections, [None, *plan.steps], strict=True))
    numbers: list[dict[Fact, Any]] = []

    def watch(evaluator: StateEvaluator) -> None:
        (section, step), last = next(pending), recorder.state
        now = recorder.after_step(evaluator)
        section.added = _new_facts(now, last)
        section.deleted = _new_facts(last, now) if last else []
        values = [(w.term, w.value) for w in step.writes] if step else now.values.items()
        before = last.numbers if last else {}
        changed = [(k, plain_number(n)) for k, n in now.numbers.items() if before.get(k) != n]
        numbers.append(now.numbers)
        section.written = [
            f"({' '.join(term)}) = {_short(value)}" for term, value in (*values, *changed)
        ]

    verdict = validator.judge(plan, runtime, watch, tolerance=tolerance)
    while recorder.state is None:
        # Generated values are confirmed before any step, but the early steps may be sound. If one
        # of them is not, the picture is of that earlier fault.
        earlier = validator.judge(_before(plan, verdict.step), runtime, watch)
        if not (earlier.step and earlier.step < (verdict.step or len(sections))):
            break
        verdict = earlier
    series = {
        f"({' '.join(key)})": [float(state[key]) for state in numbers]
        for key in (numbers[0] if numbers else ())
        if any(state[key] != numbers[0][key] for state in numbers)
    }
    added = [section.added for section in sections[1 : len(numbers)]]
    return PlanRecording(
        task.name, sections, verdict, timeline(task, plan, series, verdict.campaigns, added)
    )


def _record_temporal(
    validator: Validator,
    plan: Plan,
    runtime: Runtime,
    tolerance: Fraction,
    recorder: MomentRecorder,
) -> PlanRecording:
    """A step's section has the changes of its start and of its end."""
    task, curves = validator.task, Curves()
    sections = [StepRecording("start"), *(StepRecording(_timed_title(s)) for s in plan.steps)]

    def watch(event: Event | None, evaluator: StateEvaluator) -> None:
        last, time = recorder.state, event.time if event else Fraction()
        now = recorder.after_event(event, evaluator)
        numbers = {k: n for k, n in now.numbers.items() if not last or last.numbers.get(k) != n}
        for key, number in numbers.items():
            curves.setdefault(f"({' '.join(key)})", []).append((float(time), float(number)))
        values = {k: v for k, v in now.values.items() if not last or last.values.get(k) != v}
        values |= {key: plain_number(number) for key, number in numbers.items()}
        section = sections[event.position + 1 if event else 0]
        when = f" at {write_number(time)}" if event else ""
        section.added += [fact + when for fact in _new_facts(now, last)]
        section.deleted += [fact + when for fact in _new_facts(last, now)] if last else []
        section.written += [f"({' '.join(k)}) = {_short(v)}{when}" for k, v in values.items()]

    verdict = judge_temporal(task, plan, runtime, tolerance, watch)
    drawing = temporal_timeline(task, plan, curves, verdict)
    if validator.monitors:
        verdict = validator.judge(plan, runtime, tolerance=tolerance)
    return PlanRecording(task.name, sections, verdict, drawing)


def _timed_title(step: Step) -> str:
    start = "" if step.start is None else f"{write_number(step.start)}: "
    return f"{start}{step}" + ("" if step.duration is None else f" [{write_number(step.duration)}]")


def _before(plan: Plan, step: int | None) -> Plan:
    """The steps before one, with the draws that they need."""
    steps = plan.steps[: step - 1] if step else plan.steps
    used, draws = {name for each in steps for name in each.args}, list[Draw]()
    for draw in reversed(plan.draws):
        if not used.isdisjoint(draw.outputs):
            used.update(draw.inputs + draw.outputs)
            draws.insert(0, draw)
    values = {name: value for name, value in plan.values.items() if name in used}
    return Plan(steps, values, tuple(draws), plan.seed)


def _short(value: Any) -> str:
    text = json.dumps(value, ensure_ascii=False)
    return text if len(text) <= _LONGEST_VALUE else text[: _LONGEST_VALUE - 1] + "…"
