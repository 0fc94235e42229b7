"""Tests a theory in a world that can be put into any state.

A trial sets all facts about a step's objects at random, so that it tests many possible rules at
once. Each rule is then tested where it applies, and where just one of its literals fails.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import nullcontext
from dataclasses import replace
from itertools import cycle, islice, zip_longest
from typing import NamedTuple

from ...language import Step
from ...language.formulas import conjoin
from ...language.model import EQUALS, TRUE, Action, Atom, Effect, Exists, Formula, Not
from ...language.rewriting import negated
from ...seams.executives import Snapshot
from .arrangements import Arranger
from .laboratory import Laboratory
from .rules import Rule, with_rules
from .theory import Theory
from .trials import Trial

_DENSITIES = (0, 1, 0.5, None, 0.8, 0.5, 0.2, None, 0.5, 0.7)
_TESTS_WITHIN, _TESTS_BESIDE, _MOST_PAIRS = 10, 3, 80
_ATTEMPTS = 6
"""To make up a state for one experiment."""
_BISECT_AFTER, _MOST_REVISIONS = 3, 40
_MOST_DRIFT = 200
"""A state with so many more facts than the first is not varied further."""


class _Design(NamedTuple):
    """What an experiment's state must satisfy, how it is filled, and which terms are one object."""

    wanted: Formula
    density: float | None
    same: tuple[tuple[str, str], ...] = ()


class Experimenter:
    """Experiments with one action after another, until its rules stand up to all their tests.

    `patience` is the number of trials without a surprise that the search for new rules takes.
    """

    def __init__(self, laboratory: Laboratory, theory: Theory, patience: int) -> None:
        self._laboratory, self._theory, self._patience = laboratory, theory, patience
        self._log, self._rng, self._model = laboratory.log, laboratory.rng, laboratory.model
        self._arranger = Arranger(theory.signature, self._model, self._rng)
        self._has_plugins = self._model.task.has_plugins
        self._passed: dict[str, list[Rule]] = {}
        self._start = laboratory.reset()
        if laboratory.is_simulated and not self._has_plugins:
            self._start = self._arranger.with_spare_objects(self._start)

    def has_settled(self, action: str) -> bool:
        """Return whether the action's present rules have passed all their tests."""
        return self._passed.get(action) == self._theory.by_action[action]

    def settle(self, start: Snapshot | None = None) -> None:
        """Test each action that has not settled. `start` has the generated objects to use.

        All actions get a few trials first, so that a limit does not leave the last ones untried.
        """
        self._start = start or self._start
        theory = self._theory
        actions = [a for a in theory.signature.task.actions if not self.has_settled(a.name)]
        for action in actions:
            self._passes(action, islice(self._searches(action), 2))
        for action in actions:
            name = action.name
            while not self.has_settled(name) and theory.revisions[name] < _MOST_REVISIONS:
                if not self._passes(action, self._designs(action)):
                    continue
                if not self._has_succeeded(name):
                    break
                # With the new trials, shorter rules may be found, which are tested in their turn.
                if tested := theory.by_action[name]:
                    theory.fit(name, "conjecture")
                if set(tested) == set(theory.by_action[name]):
                    self._passed[name] = theory.by_action[name]
                else:
                    theory.revisions[name] += 1

    def confirm(self, trial: Trial) -> None:
        """Repeat a surprising trial, often enough to rule out chance once there is any."""
        was_noisy = self._log.is_noisy
        self._repeat(trial)
        if self._log.is_noisy and not was_noisy:
            for other in [each for each in self._log if each.outcome != each.expected]:
                self._repeat(other)
            for name in self._theory.revisions:
                self._theory.fit(name, "conjecture")

    def _repeat(self, trial: Trial) -> None:
        least = self._log.least_tries(trial.step.action, failures=trial.outcome is None)
        for _ in range(max(2, least) - len(trial.tries)):
            if trial.outcome != trial.expected:
                self._run(trial.before, trial.step)

    def _designs(self, action: Action) -> Iterator[_Design]:
        """The tests of the rules come first, since a new rule is likeliest to be wrong."""
        rules = self._theory.by_action[action.name]
        tests = [list(self._tests(action, rule, rules)) for rule in rules]
        yield from filter(None, (test for row in zip_longest(*tests) for test in row))
        yield from self._searches(action)

    def _searches(self, action: Action) -> Iterator[_Design]:
        """The experiments that look for further rules, where the step should succeed."""
        allowed = with_rules(action, self._theory.by_action[action.name]).precondition
        densities = cycle(_DENSITIES)
        yield from (_Design(allowed, next(densities)) for _ in range(self._patience))
        pairs = self._pairs(action)
        yield from (_Design(allowed, density, (pair,)) for pair in pairs for density in (0, 1))
        for number in range(3 * self._patience):
            if self._has_succeeded(action.name):
                break
            same = self._rng.sample(pairs, min(len(pairs), number % 3))
            yield _Design(allowed, next(densities), tuple(same))

    def _pairs(self, action: Action) -> list[tuple[str, str]]:
        """The parameters that may be one object, or a constant."""
        formulas = self._theory.inducers[action.name].features().formulas
        equal = (f for f in formulas if isinstance(f, Atom) and f.predicate == EQUALS)
        return [(atom.args[0], atom.args[1]) for atom in islice(equal, _MOST_PAIRS)]

    def _tests(self, action: Action, rule: Rule, rules: Sequence[Rule]) -> Iterator[_Design]:
        effect, condition = rule.effect, list(rule.condition)
        context = with_rules(action, [other for other in rules if other != rule]).precondition
        visible: list[Formula] = []
        if isinstance(effect, Effect):
            visible = [effect.condition, Not(effect.atom) if effect.adds else effect.atom]
        variables = effect.variables if isinstance(effect, Effect) else ()

        def design(parts: Sequence[Formula], density: float | None) -> _Design:
            body = conjoin([TRUE, *parts, *visible])
            return _Design(
                conjoin([context, Exists(variables, body) if variables else body]), density
            )

        def beside(part: Formula) -> list[Formula]:
            return [negated(other) if other == part else other for other in condition]

        for part, rival in rule.rivals[:1]:
            yield design([*condition, negated(rival)], 0.5)
            yield design([*beside(part), rival], 0.5)
        for number, density in zip(range(_TESTS_WITHIN), cycle(_DENSITIES)):
            yield design(condition, density)
            for part in condition if number < _TESTS_BESIDE else ():
                yield design(beside(part), density)
        for pair in self._pairs(action)[:6]:
            yield design(condition, 0.5)._replace(same=(pair,))

    def _passes(self, action: Action, designs: Iterator[_Design]) -> bool:
        """Make the experiments, until one refutes the theory and it is revised."""
        theory, name, misses = self._theory, action.name, 0
        trials, known = self._log.by_action[name], theory.by_action[name]
        for design in designs:
            had_succeeded = self._has_succeeded(name)
            if (made := self._make_up(action, design)) is None:
                if (misses := misses + 1) > self._patience and not trials:
                    break
                continue
            state, step, plain = made
            trial = self._log.find(state, step) or self._run(state, step)
            if trial is None or not self._has_succeeded(name):
                continue  # Failures alone do not tell what the action needs.
            for each in [trial] if had_succeeded else list(trials):
                if theory.is_refuted_by(each) or self._log.is_noisy:
                    self.confirm(each)
                if theory.is_refuted_by(each):
                    if plain and each is trial:
                        self._bisect(trial, plain)
                    theory.revise(each)
                    break
            if theory.by_action[name] != known or theory.revisions[name] >= _MOST_REVISIONS:
                return False
        return True

    def _has_succeeded(self, action: str) -> bool:
        return any(trial.outcome for trial in self._log.by_action[action])

    def _make_up(
        self, action: Action, design: _Design
    ) -> tuple[Snapshot, Step, Snapshot | None] | None:
        """Return a state and a step. Once rules prove hard, also the state with nothing random."""
        arranger, rng = self._arranger, self._rng
        is_hard = self._theory.revisions[action.name] >= _BISECT_AFTER
        for _ in range(_ATTEMPTS):
            self._laboratory.meter.check()
            state, binding = self._origin(action, design)
            if binding is None:
                continue
            args = tuple(binding[v.name] for v in (*action.parameters, *action.controls))
            near = list(args[: len(action.parameters)])
            for _ in range(rng.choice((0, 0, 1, 1, 2))):
                near += arranger.witnesses(state, near)
            state = arranger.with_numbers(state, near, afresh=rng.random() < 0.6)
            is_bare = not self._has_plugins and rng.random() < 0.25
            mixed = arranger.scrambled(state, near, design.density, bare=is_bare)
            if (mixed := arranger.satisfying(mixed, design.wanted, binding, near)) is None:
                continue
            step = self._laboratory.completed(mixed, Step(action.name, args))
            if step and self._laboratory.allows(mixed, step):
                plain = arranger.satisfying(state, design.wanted, binding) if is_hard else None
                return mixed, step, plain
        return None

    def _origin(self, action: Action, design: _Design) -> tuple[Snapshot, dict[str, str] | None]:
        """A state to vary, and a step's arguments. Often both are those of a success."""
        rng, start = self._rng, self._start
        most = 0 if self._has_plugins else len(start.facts) + _MOST_DRIFT
        trials = self._log.by_action[action.name]
        done = [t for t in trials if t.outcome and (t.is_reached or len(t.before.facts) <= most)]
        base = rng.choice(done) if done and rng.random() < 0.6 else None
        state = base.before if base else start
        if not self._has_plugins and state.objects.types.keys() <= start.objects.types.keys():
            state = replace(state, objects=start.objects)
        # Where the objects are not all different, equalities may be what made the step succeed.
        is_usable = base and (base.is_reached or len(set(base.step.args)) == len(base.step.args))
        if base and is_usable and not design.same and rng.random() < 0.5:
            return state, base.binding
        binding = self._arranger.binding(state, action, design.wanted, design.same)
        amounts = {control.name: str(rng.randint(0, 5)) for control in action.controls}
        return state, None if binding is None else binding | amounts

    def _run(self, state: Snapshot, step: Step) -> Trial | None:
        laboratory = self._laboratory
        # The simulator calls the task's plugins too. An environment's errors are never excused.
        with laboratory.excusing_plugins() if laboratory.is_simulated else nullcontext():
            if laboratory.allows(state, step) and laboratory.arrange(state):
                return laboratory.attempt(step)
        return None

    def _bisect(self, surprising: Trial, plain: Snapshot) -> None:
        """Close in on two states that differ in one fact, of which only one is a surprise."""
        step, odd = surprising.step, surprising.before
        kept = set(surprising.differences)
        calm = odd.facts.intersection(kept) | plain.facts.difference(kept)
        facts, is_first = calm, True
        while True:
            state = replace(odd, facts=facts)
            if (trial := self._log.find(state, step) or self._run(state, step)) is None:
                return
            if self._log.is_noisy and trial.outcome != trial.expected:
                self._repeat(trial)
            if not self._theory.is_refuted_by(trial):
                calm = facts
            elif is_first:
                return
            else:
                odd = state
            if len(different := sorted(odd.facts ^ calm)) < 2:
                return
            facts, is_first = calm.symmetric_difference(different[: len(different) // 2]), False
