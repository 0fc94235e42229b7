"""The learner of Sridharan and Meadows (2017): Q-learning is rewarded for repeating a surprise.

A regression tree generalises the values, its paths give candidate rules, and tests weed them out.
It departs from the paper in three ways. Episodes vary the fluents of single objects along with
their attributes, since no step may be able to undo them. Literals are over the action's parameters
from the start, and not lifted at the end. A value's first sample replaces it whole.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import combinations
from typing import Any

from ...language import Step
from ...language.formulas import conjoin
from ...language.model import Action, Atom, Effect, Fact, Not, Variable
from ...seams.executives import Snapshot
from .arrangements import Arranger
from .features import Features, Signature
from .laboratory import Laboratory
from .rules import Rule, with_rules
from .trials import Trial

_REWARD, _RATE, _DISCOUNT, _EXPLORATION = 10, 0.1, 0.9, 0.2
_BATCH, _MOST_BATCHES, _EPISODE_STEPS, _WALK_STEPS = 25, 16, 4, 6
_TESTS, _LONGEST, _MOST_SURPRISES = 10, 4, 4

_Literals = frozenset[tuple[int, bool]]


def discover(
    laboratory: Laboratory, signature: Signature, rules: list[Rule], patience: int
) -> None:
    """Add to `rules`, until random steps have brought no surprise for `patience` an action."""
    rng, quiet, studied = laboratory.rng, 0, Counter[tuple[str, str]]()
    start, actions = laboratory.reset(), signature.task.actions
    fixed = [name for name in signature.stored if name not in signature.task.fluents]
    attributes = _attributes(signature, start, list(start.objects.types), fixed)
    while quiet < patience * len(actions):
        quiet += 1
        laboratory.arrange(_varied(laboratory, start, attributes))
        for _ in range(_WALK_STEPS * len(actions)):
            state = laboratory.state
            legal = [
                steps for a in actions if (steps := laboratory.steps(state, with_rules(a, rules)))
            ]
            step = laboratory.completed(state, rng.choice(rng.choice(legal))) if legal else None
            if not step or (trial := laboratory.attempt(step)) is None:
                break
            quiet += 1
            for target in _targets(trial, rules):
                key = step.action, target.atom.predicate if target else ""
                if studied[key] < _MOST_SURPRISES + sum(r.action == step.action for r in rules):
                    studied[key] += 1
                    rules += _Study(laboratory, signature, rules, trial, target).rules()
                    quiet = 0
            if not quiet:
                break
    order = [action.name for action in actions]
    rules.sort(key=lambda rule: order.index(rule.action))


def _attributes(
    signature: Signature, state: Snapshot, objects: Sequence[str], predicates: Sequence[str]
) -> list[Fact]:
    """The facts of these predicates that are about one object, and perhaps some constants."""
    task, found = signature.task, []
    for name in objects:
        variable = Variable("?x", state.objects.types[name])
        for predicate in predicates:
            slots = task.predicates[predicate]
            for row in signature.argument_lists(slots, [variable]):
                places = [slot for arg, slot in zip(row, slots, strict=True) if arg == "?x"]
                if len(places) == 1 and signature.fits(variable.types, places[0]):
                    found.append((predicate, *(name if arg == "?x" else arg for arg in row)))
    return found


def _varied(laboratory: Laboratory, state: Snapshot, attributes: Sequence[Fact]) -> Snapshot:
    true = [fact for fact in attributes if laboratory.rng.random() < 0.5]
    return replace(state, facts=state.facts.difference(attributes).union(true))


def _targets(trial: Trial, rules: Sequence[Rule]) -> Iterator[Effect | None]:
    """Yield what a trial has shown that the rules lack: `None` for a failure, or else effects."""
    seen, predicted = trial.outcome, trial.predicted(rules)
    if predicted and not seen:
        yield None
    elif predicted and seen:
        names = {name: variable for variable, name in trial.binding.items()}
        for fact in sorted(seen.adds - predicted.adds | seen.deletes - predicted.deletes):
            if all(name in names or name in trial.model.task.constants for name in fact[1:]):
                atom = Atom(fact[0], tuple(names.get(name, name) for name in fact[1:]))
                yield Effect(atom, fact in seen.adds)


class _Study:
    """The search for the rules behind one surprise, among the objects that are relevant to it."""

    def __init__(
        self,
        laboratory: Laboratory,
        signature: Signature,
        known: Sequence[Rule],
        surprise: Trial,
        effect: Effect | None,
    ) -> None:
        self._laboratory, self._known, self._rng = laboratory, list(known), laboratory.rng
        self._surprise, self._effect, self._target = surprise, effect, surprise.step
        self._arranger = Arranger(signature, laboratory.model, laboratory.rng)
        self._features = Features(signature, surprise.action)
        objects = sorted(set(surprise.step.args[: len(surprise.action.parameters)]))
        self._relevant = {*objects, *signature.task.constants}
        self._attributes = _attributes(signature, surprise.before, objects, list(signature.stored))
        self._actions: list[Action] = [with_rules(a, known) for a in signature.task.actions]
        self._values: dict[tuple[bytes, Step], float] = {}
        self._visits: Counter[tuple[bytes, Step]] = Counter()
        self._normal: list[Snapshot] = []
        self._tree: Any = None

    def rules(self) -> list[Rule]:
        """Learn until the tree's good paths stay the same, and return the rules that pass."""
        paths: list[set[_Literals]] = []
        while len(paths) < _MOST_BATCHES and not (len(paths) > 2 and paths[-3:] == paths[-1:] * 3):
            for _ in range(_BATCH):
                self._episode()
            paths.append(self._refit())
        found = []
        for literals in self._candidates(paths[-1]):
            if not any(other <= literals for other, _ in found):
                rule = self._rule(literals)
                found += [(literals, rule)] * (rule not in self._known and self._passes(rule))
        return [rule for _, rule in found]

    def _read(self, state: Snapshot) -> bytes:
        return self._features.reader.read(self._laboratory.model, state, self._surprise.binding)

    def _legal(self, state: Snapshot) -> list[Step]:
        steps = (step for action in self._actions for step in self._laboratory.steps(state, action))
        return [step for step in steps if self._relevant.issuperset(step.args)]

    def _value(self, values: bytes, step: Step) -> float:
        if (values, step) in self._values or self._tree is None:
            return self._values.get((values, step), 0)
        tree, node, row = self._tree, 0, (*values, self._is_target(step))
        while tree.children_left[node] >= 0:
            node = (tree.children_right if row[tree.feature[node]] else tree.children_left)[node]
        return tree.value[node][0][0]

    def _repeats_surprise(self, trial: Trial) -> bool:
        return self._effect in _targets(trial, self._known)

    def _episode(self) -> None:
        laboratory, rng = self._laboratory, self._rng
        state = _varied(laboratory, self._surprise.before, self._attributes)
        state = self._arranger.satisfying(
            state, self._surprise.action.precondition, self._surprise.binding
        )
        legal = self._legal(state) if state and laboratory.arrange(state) else []
        for _ in range(_EPISODE_STEPS):
            if not legal:
                return
            state = laboratory.state
            values = self._read(state)
            step = max(legal, key=lambda each: (self._value(values, each), rng.random()))
            step = rng.choice(legal) if rng.random() < _EXPLORATION else step
            if (trial := laboratory.attempt(laboratory.completed(state, step) or step)) is None:
                return
            if self._is_target(step):
                legal, worth = [], _REWARD * self._repeats_surprise(trial)
                self._normal += [state] * (not worth)
            else:
                legal, after = self._legal(laboratory.state), self._read(laboratory.state)
                worth = _DISCOUNT * max((self._value(after, each) for each in legal), default=0)
            self._visits[values, step] += 1
            old, rate = self._values.get((values, step), 0), 1 / self._visits[values, step]
            self._values[values, step] = old + max(rate, _RATE) * (worth - old)

    def _is_target(self, step: Step) -> bool:
        return (step.action, step.args) == (self._target.action, self._target.args)

    def _refit(self) -> set[_Literals]:
        """Fit the tree, and return the paths to the leaves where the target is worth much."""
        from sklearn.tree import DecisionTreeRegressor

        if not self._values:
            return set()
        rows = [(*values, self._is_target(step)) for values, step in self._values]
        regressor = DecisionTreeRegressor(random_state=0, min_impurity_decrease=0.02)
        tree = self._tree = regressor.fit(rows, list(self._values.values())).tree_
        paths = set()
        for row, worth in zip(rows, self._values.values(), strict=True):
            node, path = 0, set()
            while row[-1] and worth and tree.children_left[node] >= 0:
                index = int(tree.feature[node])
                path |= {(index, bool(row[index]))} if index < len(row) - 1 else set()
                node = (tree.children_right if row[index] else tree.children_left)[node]
            if row[-1] and worth and tree.value[node][0][0] > _REWARD / 2:
                paths.add(frozenset(path))
        return paths

    def _candidates(self, paths: set[_Literals]) -> list[_Literals]:
        """The subsets of the paths whose samples are worth nearly the reward, by their support."""
        subsets = {
            frozenset(subset)
            for path in paths
            for size in range(_LONGEST + 1)
            for subset in combinations(sorted(path), size)
        }
        worths: dict[_Literals, list[float]] = defaultdict(list)
        for (values, step), worth in self._values.items():
            for subset in subsets if self._is_target(step) else ():
                if all(values[index] == value for index, value in subset):
                    worths[subset] += [worth] * self._visits[values, step]
        good = [s for s, own in worths.items() if sum(own) >= 0.9 * _REWARD * len(own)]
        good = [subset for subset in good if subset or self._effect]
        return sorted(good, key=lambda subset: (-len(worths[subset]), len(subset), sorted(subset)))

    def _rule(self, literals: _Literals) -> Rule:
        formulas, effect = self._features.formulas, self._effect
        parts = [formulas[i] if value else Not(formulas[i]) for i, value in sorted(literals)]
        # That a fact changes only where it had the other value is no condition.
        idle = effect and (Not(effect.atom) if effect.adds else effect.atom)
        kind = "effect" if effect else "precondition"
        return Rule(self._target.action, kind, tuple(p for p in parts if p != idle), effect)

    def _passes(self, rule: Rule) -> bool:
        """Alter states in which the step was normal until the rule applies, and try it there."""
        laboratory, effect, surprise = self._laboratory, self._effect, self._surprise
        shown = [Not(effect.atom) if effect.adds else effect.atom] if effect else []
        allowed = with_rules(surprise.action, self._known).precondition
        wanted = conjoin([allowed, *rule.condition, *shown])
        for _ in range(_TESTS):
            normal = self._rng.choice(self._normal or [surprise.before])
            state = self._arranger.satisfying(normal, wanted, surprise.binding)
            trial = state and laboratory.arrange(state) and laboratory.attempt(self._target)
            if trial and not self._repeats_surprise(trial):
                return False
        return True
