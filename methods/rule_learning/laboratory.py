"""Carries out a learner's steps in a world, and logs what they did."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from fractions import Fraction
from itertools import islice
from random import Random

from ...language import Draw, Plan, Step, Write
from ...language.model import Action, And
from ...plugins import Observation, PluginError
from ...seams.blocks import fresh
from ...seams.executives import (
    Change,
    CheckedEnvironment,
    Episode,
    Planner,
    Session,
    Snapshot,
    Undefined,
    model_of,
    observe,
)
from ...seams.solvers import BudgetSpent, TimeUp
from .rules import Rule, patched_task
from .trials import Trial, TrialLog, lenient_model

_MOST_STEPS = 60
"""Of the applicable steps of one action that are listed."""
_PLANNING_WORK = 1_500_000
_LEVELS, _DRAWS_A_LEVEL, _MOST_YIELDS = 3, 4, 6
_AMOUNTS = ("0", "1", "2", "5", "10", "50")


class Laboratory:
    """A world to experiment in. `state` is its present state, as far as it has been observed.

    A learner gets nothing else of the world than this, so it cannot read the true domain. Once
    `most_tries` steps have been carried out, another raises `BudgetSpent`.
    """

    def __init__(self, session: Session, log: TrialLog, most_tries: float = math.inf) -> None:
        self._session, self.log, self._most_tries = session, log, most_tries + log.tries
        self.meter, self.rng = session.meter, Random(f"{session.options.seed} experiments")
        self.model = self._strict = lenient_model(session.task, session.runtime)
        if session.task.has_plugins:
            self._strict = model_of(session.task, session.runtime)
        self._environment = CheckedEnvironment(session)
        self._episode = session.episode = Episode(0, self.rng, session.trace)
        self._first: tuple[Observation, Snapshot] | None = None
        self.plugin_error: str | None = None
        self.is_simulated = session.options.environment is None
        # A block that is compiled into the actions keeps facts of its own in step with the others.
        is_plain = self.model.task.actions == session.task.actions
        self.can_arrange = self._environment.can_arrange and is_plain
        self.state, self.has_ended, self._is_reached = self.model.start, True, True

    @contextmanager
    def excusing_plugins(self) -> Iterator[None]:
        """Note the error of a task's plugin in `plugin_error`, and go on after the block.

        A domain that lacks rules leads to calls that the plugin's author had no need to expect.
        """
        try:
            yield
        except PluginError as error:
            self.plugin_error = self.plugin_error or str(error).splitlines()[0]

    def allows(self, state: Snapshot, step: Step) -> bool:
        """Return whether the domain allows a step in a state."""
        with self.excusing_plugins():
            return not self._strict.refusal(state, step)
        return False

    def close(self, *, quietly: bool = False) -> None:
        """Close the environment. `quietly` ignores its errors, which must not hide another."""
        self._environment.abandon() if quietly else self._environment.close()

    def reset(self, draws: Plan | None = None) -> Snapshot:
        """Begin an episode with the generated objects of `draws`, and return its first state."""
        self._episode.number += 1
        self._episode.plans = [draws] if draws and draws.draws else []
        start = self.model.restart()
        seen = self._environment.reset(
            Random(f"{self._session.options.seed} {self._episode.number} world")
        )
        if self._first is None or self._first[0] != seen or self._session.task.extensions:
            self._first = seen, observe(self.model, start, seen)
        self.state = self.model.equipped(self._first[1], draws or Plan())
        self.has_ended, self._is_reached = bool(seen.ended), True
        return self.state

    def arrange(self, state: Snapshot) -> bool:
        """Begin an episode in this state, and return whether the world could be put into it."""
        objects = state.objects
        start = self.reset(Plan((), objects.values, objects.draws))
        change, known = state.since(start), start.objects.types
        numbers = {
            t: v for t, v in change.terms.items() if t[0] not in self.model.task.value_functions
        }
        seen = self._environment.arrange(
            Observation(
                true=sorted(change.adds),
                false=sorted(change.deletes),
                values={
                    **change.terms,
                    **{t: int(v) if v == int(v) else float(v) for t, v in numbers.items()},
                },
                objects={name: own[0] for name, own in objects.types.items() if name not in known},
            )
        )
        self.state = state if seen == Observation() else observe(self.model, state, seen)
        self.has_ended, self._is_reached = bool(seen.failed or seen.ended), False
        return not self.has_ended

    def attempt(self, step: Step) -> Trial | None:
        """Carry out a step if the domain allows it now, and return its trial."""
        self.meter.check()
        model = self.model
        if self.has_ended or not self.allows(self.state, step):
            return None
        if self.log.tries >= self._most_tries:
            raise BudgetSpent("the limit on the trials was reached")
        # An environment may leave out what is expected, so a guess is never sent as expected.
        change, own = model.effects(self.state, step), self._session.task.predicates
        adds, deletes = (
            frozenset(f for f in s if f[0] in own) for s in (change.adds, change.deletes)
        )
        command = model.command(self.state, step, Change(adds, deletes, change.terms, change.cost))

        def watch(seen: Observation) -> None:
            self.state = observe(model, self.state, seen)

        seen, _ = self._environment.execute(command, watch)
        trial, self.state = self.log.record(
            model, self.state, step, change, seen, is_reached=self._is_reached
        )
        self.has_ended = bool(seen.ended)
        return trial

    def plan(self, rules: Sequence[Rule], seconds: float = 20) -> Plan | None:
        """Return a plan from the first state under these rules, if one is soon found."""
        seconds = min(seconds, (self.meter.remaining() or math.inf) / 4)
        session, task = self._session, self.model.task_from(self.reset())
        task = replace(patched_task(task, rules), campaigns=(), preferences=(), metric=None)
        with (
            suppress(TimeUp, BudgetSpent),
            self.excusing_plugins(),
            self.meter.part(seconds=seconds, work=_PLANNING_WORK) as meter,
        ):
            planner = Planner(session.runtime, session.options, meter, session.plugins)
            return planner.plan(task, optimal=False).plan
        self.meter.check()
        return None

    def steps(self, state: Snapshot, action: Action) -> list[Step]:
        """Return steps whose precondition holds: all of them, or some if there are many.

        They lack the values that `completed` gives.
        """
        amounts = {control.name: self.rng.choice(_AMOUNTS) for control in action.controls}
        evaluator, parameters = self.model.evaluator(state), action.parameters

        def solutions(fixed: dict[str, str]) -> Iterator[Step]:
            free = [variable for variable in parameters if variable.name not in fixed]
            for each in evaluator.solutions(free, action.precondition, True, fixed):
                yield Step(action.name, tuple(each[v.name] for v in parameters + action.controls))

        found = list(islice(solutions(amounts), _MOST_STEPS))
        for _ in range(6 if len(found) == _MOST_STEPS else 0):
            chosen = self.rng.sample(parameters, min(2, len(parameters)))
            fixed = {v.name: self.rng.choice(evaluator.store.members(v.types)) for v in chosen}
            found += islice(solutions(amounts | fixed), _MOST_STEPS // 6)
        if action.updates or any(not isinstance(cost.amount, Fraction) for cost in action.costs):
            found = [step for step in found if self._has_its_numbers(state, action, step)]
        return sorted(set(found), key=lambda step: step.args)

    def _has_its_numbers(self, state: Snapshot, action: Action, step: Step) -> bool:
        try:
            self.model.change(state, replace(action, effects=()), self.model.bind(step)[1])
        except Undefined:
            return False
        return True

    def completed(self, state: Snapshot, step: Step) -> Step | None:
        """Return the step with values from its effect attachments, or `None` if one has none."""
        with self.excusing_plugins():
            return self._with_writes(state, step)
        return None

    def _with_writes(self, state: Snapshot, step: Step) -> Step | None:
        model, writes = self.model, list[Write]()
        action, binding = model.bind(step)
        for call in action.calls:
            effect = next(e for e in model.task.attachments if e.name == call.atom.predicate)
            evaluator, terms = model.evaluator(state), call.atom.args
            firings = evaluator.solutions(call.variables, call.condition, True, binding)
            for names in sorted({tuple(each.get(t, t) for t in terms) for each in firings}):
                args, view = evaluator.objects(names), model.view(state, effect.reads)
                drafts = islice(model.runtime.draws(effect, args, view), _MOST_YIELDS)
                if not (usable := [each for each in enumerate(drafts, 1) if each[1]]):
                    return None
                number, draft = self.rng.choice(usable)
                if not (draft and (values := model.runtime.refined(effect, args, view, draft))):
                    return None
                own = dict(zip((v.name for v in effect.parameters), names, strict=True))
                for term, value in zip(effect.writes, values, strict=True):
                    target = (term.function, *(own.get(arg, arg) for arg in term.args))
                    writes.append(Write(target, value, number))
        return replace(step, writes=tuple(writes))

    def with_more_draws(self, plan: Plan | None) -> Plan:
        """Return the plan with some more samples from each stream, which its steps do not need."""
        model, plan = self.model, plan or Plan()
        samplers = [stream for stream in model.task.streams if stream.outputs]
        if not samplers:
            return plan
        start = self.reset()
        for stream in samplers * _LEVELS:
            state = model.equipped(start, plan)
            evaluator, values, draws = model.evaluator(state), dict(plan.values), list(plan.draws)
            solutions = evaluator.solutions(stream.inputs, And(stream.domain), True, {})
            rows = {tuple(each[v.name] for v in stream.inputs) for each in islice(solutions, 500)}
            new = sorted(rows - {draw.inputs for draw in draws if draw.stream == stream.name})
            for inputs in self.rng.sample(new, min(len(new), _DRAWS_A_LEVEL)):
                self.meter.check()
                yields = model.runtime.draws(
                    stream, evaluator.objects(inputs), evaluator.visible(stream)
                )
                drawn = (
                    (n, each) for n, each in enumerate(islice(yields, _MOST_YIELDS), 1) if each
                )
                for number, outputs in islice(drawn, 1):
                    names = []
                    for variable, value in zip(stream.outputs, outputs, strict=True):
                        taken = {*state.objects.types, *values}
                        names.append(fresh(f"{variable.name[1:]}-sample", taken))
                        values[names[-1]] = value
                    draws.append(Draw(stream.name, inputs, tuple(names), number))
            plan = replace(plan, values=values, draws=tuple(draws))
        return plan
