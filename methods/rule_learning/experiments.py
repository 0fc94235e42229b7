"""Tests a theory in a world that can be put into any state.

A trial sets all facts about a step's objects at random, so that it tests many possible rules at
once. Each rule is then tested where it applies, and where just one of its literals fails.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import cycle, islice, zip_longest
from typing import NamedTuple

from ...language import Step
from ...language.formulas import conjoin
from ...language.model import EQUALS, TRUE, Action, Atom, Effect, Exists, Formula, Not
from ...language.rewriting import negated
from ...plugins import PluginError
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
_MOST_REVISIONS = 40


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
                if not any(trial.outcome for trial in self._log.by_action[name]):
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
        for _ in range(3 * self._patience):
            if any(trial.outcome for trial in self._log.by_action[action.name]):
                break
            yield _Design(allowed, next(densities))
        for pair in self._pairs(action):
            yield _Design(allowed, 0.5, (pair,))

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
        theory, misses, trials = self._theory, 0, self._log.by_action[action.name]
        had_succeeded = any(trial.outcome for trial in trials)
        for design in designs:
            if (made := self._make_up(action, design)) is None:
                if (misses := misses + 1) > self._patience and not self._log.by_action[action.name]:
                    break
                continue
            state, step, plain = made
            if (trial := self._log.find(state, step) or self._run(state, step)) is None:
                continue
            if theory.is_refuted_by(trial) or (
                self._log.is_noisy and trial.outcome != trial.expected
            ):
                self.confirm(trial)
            if not any(each.outcome for each in trials):
                continue  # Failures alone do not tell what the action needs.
            if theory.is_refuted_by(trial):
                if plain:
                    self._bisect(trial, plain)
            elif had_succeeded or not (trial := next(filter(theory.is_refuted_by, trials), None)):
                had_succeeded = True
                continue
            known, had_succeeded = theory.by_action[action.name], True
            theory.revise(trial)
            if theory.by_action[action.name] != known:
                return False
            if theory.revisions[action.name] >= _MOST_REVISIONS:
                return False
        return True

    def _make_up(
        self, action: Action, design: _Design
    ) -> tuple[Snapshot, Step, Snapshot | None] | None:
        """Return a state and a step, and the like state in which nothing was set at random."""
        arranger, rng = self._arranger, self._rng
        done = [trial for trial in self._log.by_action[action.name] if trial.outcome]
        if self._has_plugins:
            done = [trial for trial in done if trial.is_reached] or done
        for _ in range(_ATTEMPTS):
            self._laboratory.meter.check()
            base = rng.choice(done) if done and rng.random() < 0.6 else None
            state = base.before if base else self._start
            if (
                not self._has_plugins
                and state.objects.types.keys() <= self._start.objects.types.keys()
            ):
                state = replace(state, objects=self._start.objects)
            if (
                base
                and not design.same
                and len(set(base.step.args)) == len(base.step.args)
                and rng.random() < 0.5
            ):
                binding = base.binding
            elif (binding := arranger.binding(state, action, design.wanted, design.same)) is None:
                continue
            amounts = base.binding if base else {}
            binding = {c.name: amounts.get(c.name, "1") for c in action.controls} | binding
            args = tuple(binding[v.name] for v in (*action.parameters, *action.controls))
            near = list(args[: len(action.parameters)])
            near += arranger.witnesses(state, near) if rng.random() < 0.6 else ()
            state = arranger.with_numbers(state, near, afresh=rng.random() < 0.6)
            is_bare = not self._has_plugins and rng.random() < 0.25
            mixed = arranger.scrambled(state, near, design.density, bare=is_bare)
            try:
                if (mixed := arranger.satisfying(mixed, design.wanted, binding, near)) is None:
                    continue
                step = self._laboratory.completed(mixed, Step(action.name, args))
                if step and not self._model.refusal(mixed, step):
                    is_hard = self._theory.revisions[action.name] >= 3
                    plain = arranger.satisfying(state, design.wanted, binding) if is_hard else None
                    return mixed, step, plain
            except PluginError:
                continue  # A plugin need not cope with a state that no steps lead to.
        return None

    def _run(self, state: Snapshot, step: Step) -> Trial | None:
        try:
            if not self._model.refusal(state, step) and self._laboratory.arrange(state):
                return self._laboratory.attempt(step)
        except PluginError:
            if not self._laboratory.is_simulated:
                raise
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
