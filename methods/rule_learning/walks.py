"""Tests a theory in the states that steps lead to: along plans, and along walks to what is new."""

from __future__ import annotations

from collections import Counter, defaultdict, deque
from collections.abc import Callable, Iterator, Sequence
from itertools import compress

from ...language import Plan, Step
from ...language.formulas import conjoin
from ...seams.executives import Snapshot, Undefined
from .laboratory import Laboratory
from .rules import Rule, with_rules
from .theory import Theory
from .trials import Trial

_LONGEST_WALK, _LOOKAHEAD, _PAUSE = 40, 25, 8
_MOST_REVISIONS = 60
_FLIP = bytes.maketrans(b"\0\1", b"\1\0")


class _Novelty:
    """The literals and the pairs of literals that have held in some trials."""

    def __init__(self) -> None:
        self._seen, self._beside = 0, defaultdict[int, int](int)

    def add(self, values: bytes) -> None:
        both = values + values.translate(_FLIP)
        self._seen |= (bits := int.from_bytes(both))
        for index in compress(range(len(both)), both):
            self._beside[index] |= bits

    def literals(self, values: bytes) -> int:
        return (int.from_bytes(values + values.translate(_FLIP)) & ~self._seen).bit_count()

    def has_new_pair(self, values: bytes) -> bool:
        bits = int.from_bytes(both := values + values.translate(_FLIP))
        return any(bits & ~self._beside[index] for index in compress(range(len(both)), both))


class Walker:
    """Acts without arranging states. `confirm` repeats a trial whose outcome may be chance.

    A step is telling if a literal holds for it that held in no trial where the same rules applied:
    then a rule with that literal, or without one of its own, has not been tested.
    """

    def __init__(
        self,
        laboratory: Laboratory,
        theory: Theory,
        confirm: Callable[[Trial], None] | None = None,
    ) -> None:
        self._laboratory, self._theory, self._confirm = laboratory, theory, confirm
        self._log, self._rng, self._model = laboratory.log, laboratory.rng, laboratory.model
        self._novelty: dict[str, tuple[list[Rule], list[Trial], dict[object, _Novelty]]] = {}

    def _take(self, step: Step) -> tuple[Trial | None, bool]:
        """Carry out a step, and return its trial and whether the theory changed."""
        laboratory, theory = self._laboratory, self._theory
        if (trial := laboratory.attempt(step)) is None:
            return None, False
        if trial.outcome is None and (self._log.is_noisy or theory.is_refuted_by(trial)):
            least = self._log.least_tries(step.action, failures=True)
            for _ in range(max(2, least) - len(trial.tries)):
                if trial.outcome is None:
                    laboratory.attempt(step)
        known = theory.by_action[step.action]
        if theory.is_refuted_by(trial) and theory.revisions[step.action] < _MOST_REVISIONS:
            if self._confirm and len(trial.tries) == 1:
                self._confirm(trial)
                laboratory.has_ended = True
            theory.revise(trial)
        elif trial.outcome and step.action in theory.overdue():
            theory.fit(step.action, "conjecture")
        return trial, theory.by_action[step.action] != known

    def follow(self, plan: Plan) -> bool:
        """Carry out a plan from the start, and return whether it reached the goal as predicted."""
        self._laboratory.reset(plan)
        for step in plan.steps:
            for _ in range(self._log.least_tries(step.action, failures=True)):
                trial, has_changed = self._take(step)
                if trial is None or has_changed or self._theory.is_refuted_by(trial):
                    return False
                if trial.tries[-1] is not None:
                    break
        return self._model.reaches_goal(self._laboratory.state)

    def explore(self, plan: Plan, patience: int) -> None:
        """Walk until so many steps in a row were not telling and changed no rule.

        Each walk begins with some part of the plan, to get to states that are far from the first.
        """
        laboratory, quiet, pause = self._laboratory, 0, 0
        while quiet < patience:
            laboratory.reset(plan)
            route = deque(
                plan.steps[: self._rng.choice((0, self._rng.randint(0, len(plan.steps))))]
            )
            quiet += 1
            for _ in range(len(route) + _LONGEST_WALK):
                state = laboratory.state
                if laboratory.has_ended or quiet >= patience:
                    break
                options = self._options(state)
                step = self._most_telling(state, options)
                if step is None and not route and (pause := pause - 1) < 0:
                    route = deque(self._way_to_news(state))
                    pause = 0 if route else _PAUSE
                is_telling = step is not None
                if step or not route:
                    route.clear()
                    step = step or self._any_step(state, options)
                    step = step and (laboratory.completed(state, step) or step)
                else:
                    step = route.popleft()
                    if not step.writes or not laboratory.allows(state, step):
                        step = laboratory.completed(state, step) or step
                if step is None:
                    break
                trial, has_changed = self._take(step)
                if trial is None or trial.outcome is None or has_changed:
                    route.clear()
                if trial is None and is_telling:
                    self._class_of(state, step).add(self._values(state, step))
                quiet = 0 if has_changed else quiet + (not is_telling)

    def _options(self, state: Snapshot) -> list[Step]:
        actions = (self._model.actions[name] for name in self._theory.by_action)
        return [step for action in actions for step in self._laboratory.steps(state, action)]

    def _values(self, state: Snapshot, step: Step) -> bytes:
        reader = self._theory.inducers[step.action].features().reader
        return reader.read(self._model, state, self._model.bind(step)[1])

    def _applying(self, state: Snapshot, step: Step) -> tuple[bool, ...]:
        """Which rules with a condition apply. Where a step fails, its effects do not matter."""
        binding, evaluator = self._model.bind(step)[1], self._model.evaluator(state)
        rules = [rule for rule in self._theory.by_action[step.action] if rule.condition]

        def applies(rule: Rule) -> bool:
            variables = getattr(rule.effect, "variables", ())
            return evaluator.first(variables, conjoin(rule.condition), True, binding) is not None

        failing = tuple(applies(rule) for rule in rules if rule.kind == "precondition")
        return failing if any(failing) else failing + tuple(applies(r) for r in rules if r.effect)

    def _class_of(self, state: Snapshot, step: Step) -> _Novelty:
        """What has been seen in the trials where the same rules applied as for this step."""
        name, rules = step.action, self._theory.by_action[step.action]
        if name not in self._novelty or self._novelty[name][0] != rules:
            self._novelty[name] = rules, [], defaultdict(_Novelty)
        _, counted, classes = self._novelty[name]
        for trial in self._log.by_action[name][len(counted) :]:
            counted.append(trial)
            if trial.model is self._model and (trial.is_reached or not self._confirm):
                values = self._theory.inducers[name].features().values(trial)
                classes[self._applying(trial.before, trial.step)].add(values)
        return classes[self._applying(state, step)]

    def _most_telling(self, state: Snapshot, options: Sequence[Step]) -> Step | None:
        scored = [
            (
                self._class_of(state, step).literals(self._values(state, step)),
                self._rng.random(),
                step,
            )
            for step in options
        ]
        most, _, step = max(scored, key=lambda entry: entry[:2], default=(0, 0, None))
        return step if most else None

    def _any_step(self, state: Snapshot, options: Sequence[Step]) -> Step | None:
        """A step with a new pair of literals, or else one that should succeed, of any action."""
        sizes = Counter(step.action for step in options)
        order = sorted(options, key=lambda step: self._rng.expovariate(1 / sizes[step.action]))
        for step in order[:20]:
            if self._class_of(state, step).has_new_pair(self._values(state, step)):
                return step
        return next((step for step, _ in self._successors(state, order)), None)

    def _successors(
        self, state: Snapshot, options: Sequence[Step]
    ) -> Iterator[tuple[Step, Snapshot]]:
        """An action that has only ever failed is not counted on."""
        logs = self._log.by_action.items()
        failing = {name for name, own in logs if own and not any(t.outcome for t in own)}
        for step in (step for step in options if step.action not in failing):
            action, binding = self._model.bind(step)
            action = with_rules(action, self._theory.by_action[step.action])
            if self._model.holds(state, action.precondition, binding):
                try:
                    yield step, state.changed(self._model.change(state, action, binding))
                except Undefined:
                    continue

    def _way_to_news(self, state: Snapshot) -> list[Step]:
        """Search the theory's states for one with a telling step, by way of facts not yet met."""
        queue, met = deque([(state, list[Step]())]), set(state.facts)
        for _ in range(_LOOKAHEAD):
            if not queue:
                break
            self._laboratory.meter.check()
            state, way = queue.popleft()
            options = self._options(state)
            if way and self._most_telling(state, options):
                return way
            for step, after in self._successors(state, self._rng.sample(options, len(options))):
                if len(queue) < _LOOKAHEAD // 3 and not after.facts <= met:
                    met |= after.facts
                    queue.append((after, [*way, step]))
        return []
