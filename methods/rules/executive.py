"""The executive `clips`: each robot follows its own part of the plan, as far as the rules let it.

The rules decide, through the `state` of each `step` fact. This module turns plans and observations
into facts, starts the steps that are `ready`, and interrupts those that stop being `running`.
"""

from __future__ import annotations

import time
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from functools import partial
from typing import Annotated, NamedTuple

from ...language import Plan, Step, Task
from ...plugins import Command, Observation
from ...seams.blocks import input_error, rewriting, suggest
from ...seams.checks import needed_order
from ...seams.commands import Option
from ...seams.executives import (
    Change,
    ConcurrentExecutive,
    Dispatch,
    Episode,
    Outcome,
    Session,
    Snapshot,
    Stop,
    model_of,
    observe,
)
from ..allocation.model import Allocation
from .facts import Fact, Text

_NOBODY = "main"
"""The robot of the steps that name none."""
_option = partial(Option, panel="Rules")


class Flags:
    """The flags of `plan run --executive clips`."""

    rules: Annotated[
        list[str], _option("--rules FILE", "CLIPS rules, which can run commands; repeatable")
    ] = []
    robots: Annotated[
        list[str], _option("--robots TYPE", "whose objects act at the same time; repeatable")
    ] = []


class _Running(NamedTuple):
    number: int
    change: Change


class RuleExecutive(ConcurrentExecutive):
    """Carries out a plan under CLIPS rules, which come from `--rules` and from nowhere else."""

    flags = Flags

    def __init__(self, session: Session) -> None:
        from .engine import RuleEngine

        for extension in session.task.extensions.values():
            if extension.is_relaxation:
                message = f"the executive 'clips' cannot keep to {extension.feature}"
                raise input_error(message, None, "choose another with --executive")
        given = session.options.executive_options
        self._session = session
        self._robots = _robots(session.task, given.get("robots", ()))
        self._rules = RuleEngine(given.get("rules", ()), session.meter)
        self._model = model_of(session.task, session.runtime)

    def begin(self, episode: Episode, seen: Observation) -> None:
        """Plan from the initial state, as the first observation corrects it."""
        self._episode, self._state = episode, observe(self._model, self._model.restart(), seen)
        self._mirrored = Snapshot(frozenset(), {}, self._state.objects)
        self._facts: dict[tuple[str, tuple[str, ...]], Fact] = {}
        self._running: dict[str, _Running] = {}
        self._steps: dict[int, Step] = {}
        self._time: float | None = None
        self._was_at_goal = False
        self._rules.reset()
        self._plan(None)

    def is_at_goal(self) -> bool:
        """Return whether the goal holds in the state as the executive knows it."""
        return self._model.reaches_goal(self._state)

    def _plan(self, reason: str | None) -> None:
        model, session, started = self._model, self._session, time.perf_counter()
        if reason and model.task.is_scored:
            raise Stop("limit", f"{reason}, but rules cannot replan a task with scores")
        result = model.plan(session.planner, model.task_from(self._state), session.options.optimal)
        plan = self._episode.adopt(result, time.perf_counter() - started, reason)
        self._state = model.equipped(self._state, plan)
        for template in ("replan", "step", "task"):
            for fact in self._rules.facts(template):
                fact.retract()
        self._assert_plan(plan)

    def _assert_plan(self, plan: Plan) -> None:
        """The numbers of steps and tasks go on from those of earlier plans."""
        first, task = len(self._steps) + 1, self._session.task
        robots = [next((a for a in s.args if a in self._robots), _NOBODY) for s in plan.steps]
        order = needed_order(task, plan.steps, {})
        tasks: dict[str, int] = {}
        for index, (step, robot) in enumerate(zip(plan.steps, robots, strict=True)):
            if robot not in tasks:
                tasks[robot] = first + index
                self._rules.add("task", id=tasks[robot], robot=robot)
            self._steps[first + index] = step
            self._rules.add(
                "step",
                id=first + index,
                task=tasks[robot],
                robot=robot,
                action=step.action,
                args=step.args,
                after=[first + each for each in sorted(order[index]) if robots[each] != robot],
            )

    def _mirror(self) -> None:
        """Brings the facts about the world and the clock up to date."""
        rules, change = self._rules, self._state.since(self._mirrored)
        numbers = {t: v for t, v in change.terms.items() if isinstance(v, Fraction)}
        for key in (*(("holds", f) for f in change.deletes), *(("value", t) for t in numbers)):
            if (old := self._facts.pop(key, None)) is not None:
                old.retract()
        for fact in sorted(change.adds):
            self._facts["holds", fact] = rules.add("holds", fact=fact)
        for term, value in numbers.items():
            slots = {"term": term, "is": float(value)}
            self._facts["value", term] = rules.add("value", **slots)
        self._mirrored = self._state
        if self._time != self._episode.time:
            self._time = self._episode.time
            for fact in rules.facts("time"):
                fact.retract()
            rules.evaluate(f"(fact-index (assert (time {float(self._time)!r})))")

    def _step_fact(self, number: int) -> Fact | None:
        return next(iter(self._rules.facts("step", f"(= ?f:id {number})")), None)

    def dispatch(self) -> Dispatch:
        """Fire the rules, and carry out what they have decided."""
        if self._was_at_goal and not self.is_at_goal():  # The goal is being maintained.
            self._was_at_goal = False
            self._plan("the goal no longer holds")
        while True:
            self._mirror()
            for line in self._rules.fire():
                self._episode.note("rule", says=line)
            if stop := dict(self._withdrawn()):
                return Dispatch(stop=stop)
            ready = sorted(
                self._rules.facts("step", "(eq ?f:state ready)"), key=lambda f: f.get("id")
            )
            for fact in ready:
                if fact.get("robot") not in self._running:
                    if command := self._started(fact):
                        return Dispatch(start={str(fact.get("robot")): command})
                    break
            else:
                requests = self._rules.facts("replan")
                if self._running or not requests:
                    return self._waiting()
                self._plan(" ".join(map(str, requests[0].get())) or "a rule asked for it")

    def _withdrawn(self) -> Iterator[tuple[str, str]]:
        for robot, running in self._running.items():
            if (fact := self._step_fact(running.number)) is None:
                yield robot, "a rule retracted it"
            elif fact.get("state") != "running":
                yield robot, fact.get("reason") or f"a rule made it {fact.get('state')}"

    def _started(self, fact: Fact) -> Command | None:
        """A step whose precondition is known to be false fails without being sent."""
        model, state = self._model, self._state
        if (step := self._steps.get(fact.get("id"))) is None:
            message = f"a rule made up step {fact.get('id')}, which is not in the plan"
            raise input_error(message, None, "assert (replan) for new steps")
        now, attempts = float(self._episode.time), fact.get("attempts") + 1
        if why := model.refusal(state, step):
            self._episode.note("rule", says=f"{step} is not started: {why}")
            slots = {"attempts": attempts, "started": now, "ended": now, "reason": Text(why)}
            fact.modify(state="failed", **slots)
            if attempts > self._session.options.max_steps:
                raise Stop("limit", f"{step} was refused {attempts} times: {why}")
            return None
        change, own = model.effects(state, step), self._session.task.predicates
        self._running[str(fact.get("robot"))] = _Running(fact.get("id"), change)
        fact.modify(state="running", attempts=attempts, started=now, reason=Text())
        adds, deletes = (
            frozenset(f for f in facts if f[0] in own) for facts in (change.adds, change.deletes)
        )
        return model.command(state, step, replace(change, adds=adds, deletes=deletes))

    def _waiting(self) -> Dispatch:
        times = [time for fact in self._rules.facts("wake-at") for time in fact.get()]
        if not all(isinstance(time, int | float) for time in times):
            raise input_error("a (wake-at ...) must hold a number of seconds")
        wake_at = min((time for time in times if time > self._episode.time), default=None)
        is_open = self._rules.facts("task", "(eq ?f:state running)")
        if self._running or (is_open and wake_at is not None):
            return Dispatch(wake_at=wake_at)
        if self.is_at_goal():
            self._was_at_goal = True
            return Dispatch()
        why = self._model.why_false(self._state, self._model.task.goal, {})
        raise Stop("missed", f"no step is left to start, and {why}", list(self._findings()))

    def _findings(self) -> Iterator[str]:
        for fact in self._rules.facts("step", "(member$ ?f:state (create$ failed skipped held))"):
            verb = "failed" if fact.get("state") == "failed" else f"was {fact.get('state')}"
            step, reason = self._steps.get(fact.get("id"), "a step"), fact.get("reason")
            yield f"{step} {verb}" + f": {reason}" * bool(reason)
        for fact in self._rules.facts("task", "(eq ?f:state aborted)"):
            yield f"the task of {fact.get('robot')} was aborted"

    def watch(self, seen: Observation) -> None:
        """Correct the state by an observation."""
        self._state = observe(self._model, self._state, seen)

    def finish(self, actor: str, outcome: Outcome, seen: Observation) -> None:
        """Apply a step that succeeded, and tell the rules how it ended."""
        (number, change), model = self._running.pop(actor), self._model
        if outcome == "done":
            step = self._steps[number]
            if not model.refusal(self._state, step):  # Another robot may have changed a number.
                change = model.effects(self._state, step)
            self._state = model.advanced(self._state, step, change, Change())
        self.watch(seen)
        if (fact := self._step_fact(number)) is not None:
            slots: dict[str, object] = {"ended": float(self._episode.time)}
            if outcome != "interrupted":
                slots |= {"state": outcome, "reason": Text(seen.failed or "")}
            fact.modify(**slots)


def _robots(task: Task, types: list[str]) -> set[str]:
    """The objects of the named types or unary predicates, or else the agents of `:allocate`."""
    if not types and (allocation := Allocation.of(task)):
        return set(allocation.agents(task))
    found: set[str] = set()
    unary = [name for name, slots in task.predicates.items() if len(slots) == 1]
    for name in map(str.lower, types):
        if name in task.types:
            found.update(rewriting.members(task, [name]))
        elif name in unary:
            found.update(fact[1] for fact in task.init if fact[0] == name)
        else:
            hint = suggest(name, [*task.types, *unary], "name a type of the domain")
            raise input_error(f"--robots names the undeclared type '{name}'", None, hint)
    return found
