"""Lists the states that an uncertain task can reach, to make a model of them.

The model's `i`-th action is the `i`-th step that what is visible allows, so a map with a hundred
moves has four actions. `menus` say which step that is in each state.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ...language import InputError, Step
from ...language.model import Fact
from ..beliefs.inference.belief import PossibleWorld
from ..beliefs.inference.conditions import Condition, GroundLiteral, parts_of
from ..beliefs.inference.dynamics import Dynamics, branches, too_large
from ..beliefs.inference.operators import GroundEffect, StochasticOperator
from .model import Pomdp
from .ragged_arrays import Array

MOST_STATES = 20_000
_MOST_ENTRIES = 1_000_000
ENDED: PossibleWorld = frozenset([("the end",)])
WAIT = "wait"


class TerminalJudgement(NamedTuple):
    """An action that ends the run, with one reward if `claim` holds and another if not."""

    name: str
    claim: Condition
    right: float
    wrong: float


class EnumeratedOutcome(NamedTuple):
    """A state that a step may lead to, with its readings and its probability."""

    probability: float
    state: PossibleWorld
    readings: tuple[object, ...] = ()


@dataclass(frozen=True)
class EnumeratedModel:
    """A task's POMDP, the step that each action is in each state, and the states' facts."""

    model: Pomdp
    menus: Sequence[Sequence[str]]
    worlds: Sequence[PossibleWorld]


def state_name(state: PossibleWorld) -> str:
    """Return the name of a state, which lists its facts in order."""
    return " ".join(f"({' '.join(fact)})" for fact in sorted(state))


class _Index:
    """Finds the things whose conditions may hold, by one fact that each needs."""

    def __init__(self, conditions: Sequence[Condition], is_listed: Callable[[Fact], bool]) -> None:
        self._under: dict[Fact | None, list[int]] = defaultdict(list)
        for index, condition in enumerate(conditions):
            needs = (p.fact for p in parts_of(condition) if isinstance(p, GroundLiteral) and p.true)
            self._under[max(filter(is_listed, needs), key=len, default=None)].append(index)

    def candidates(self, facts: PossibleWorld) -> list[int]:
        return sorted(index for fact in (None, *facts) for index in self._under.get(fact, ()))


class StateEnumerator:
    """Lists the reachable states of an uncertain task.

    A state holds the changing facts, less the `fixed` ones, which are true throughout. `allows` may
    keep a step out, by what is visible.
    """

    def __init__(
        self,
        dynamics: Dynamics,
        operators: Sequence[StochasticOperator],
        judgements: Sequence[TerminalJudgement],
        fixed: PossibleWorld = frozenset(),
        allows: Callable[[PossibleWorld, StochasticOperator], bool] = lambda *_: True,
    ) -> None:
        self._allows = allows
        self._dynamics, self._operators = dynamics, operators
        self._judgements, self._fixed = judgements, fixed
        self._conditions, self._hidden = dynamics.conditions, dynamics.uncertainty.hidden
        self._index = _Index(
            [o.precondition for o in operators],
            lambda f: self._is_listed(f) and f[0] not in self._hidden,
        )
        self._menus: dict[PossibleWorld, list[StochasticOperator | TerminalJudgement]] = {}
        self._prepared: dict[Step, tuple[_Index, frozenset[Fact]]] = {}

    def _is_listed(self, fact: Fact) -> bool:
        return fact[0] in self._dynamics.changing and fact not in self._fixed

    def visible(self, state: PossibleWorld) -> PossibleWorld:
        """Return the facts of a state that are not hidden."""
        return frozenset(fact for fact in state if fact[0] not in self._hidden)

    def menu(self, seen: PossibleWorld) -> list[StochasticOperator | TerminalJudgement]:
        """Return the steps and judgements that the visible facts do not rule out."""

        def truth(fact: Fact) -> bool | None:
            if fact in self._fixed or fact in situation.certain:
                return True
            return None if fact[0] in self._hidden or fact in situation.doubtful else fact in seen

        if seen not in self._menus:
            situation, rest = self._dynamics.situation, self._conditions.rest
            steps = map(self._operators.__getitem__, self._index.candidates(seen))
            self._menus[seen] = [
                *(judgement for judgement in self._judgements if rest(judgement.claim, truth)),
                *(
                    operator
                    for operator in steps
                    if rest(operator.precondition, truth) and self._allows(seen, operator)
                ),
            ]
        return self._menus[seen]

    def holds(self, condition: Condition, state: PossibleWorld) -> bool:
        """Return whether a condition holds in a state."""
        fixed, certain = self._fixed, self._dynamics.situation.certain
        return self._conditions.holds(condition, lambda f: f in state or f in fixed or f in certain)

    def _prepare(self, operator: StochasticOperator) -> tuple[_Index, frozenset[Fact]]:
        if operator.step not in self._prepared:
            doubtful = self._dynamics.situation.doubtful
            outside = frozenset(
                f
                for c in operator.conditions
                if doubtful
                for f in self._conditions.reads(c)
                if f in doubtful
            )
            self._prepared[operator.step] = (
                _Index([r.condition for r in operator.rules], self._is_listed),
                outside,
            )
        return self._prepared[operator.step]

    def ways(
        self, state: PossibleWorld, choice: StochasticOperator | TerminalJudgement
    ) -> tuple[float, list[EnumeratedOutcome]]:
        """Return the expected reward of a choice, and where it may lead."""
        if isinstance(choice, TerminalJudgement):
            is_right = self.holds(choice.claim, state)
            return choice.right if is_right else choice.wrong, [EnumeratedOutcome(1, ENDED)]
        (index, outside), reward, ways = self._prepare(choice), 0.0, list[EnumeratedOutcome]()
        rules: list[GroundEffect] = [choice.rules[i] for i in index.candidates(state)]
        for context, chance in self._dynamics.situation.joint(outside).items():
            before = state | context
            reward -= chance * sum(
                cost for condition, cost in choice.costs if self.holds(condition, before)
            )
            if not self.holds(choice.precondition, before):
                ways.append(EnumeratedOutcome(chance, state, ("failed",)))
                continue
            sensors = [
                sensor for sensor in choice.binary_sensors if self.holds(sensor.condition, before)
            ]
            if len(sensors) > 12:
                raise too_large(
                    f"{choice.step} gives {len(sensors)} readings at once", "sense less in a step"
                )
            for branch in branches([rule for rule in rules if self.holds(rule.condition, before)]):
                after, odds = branch.after(state), chance * branch.probability
                reward += odds * sum(rule.reward for rule in branch.rules)
                truths = [self.holds(sensor.observes, after | context) for sensor in sensors]
                for values in product((True, False), repeat=len(sensors)):
                    each = list(zip(sensors, values, truths, strict=True))
                    if likelihood := math.prod(s.likelihood(v, truth) for s, v, truth in each):
                        readings = tuple((sensor.name, value) for sensor, value, _ in each)
                        ways.append(EnumeratedOutcome(odds * likelihood, after, readings))
        return reward, ways

    def build(
        self,
        start: Mapping[PossibleWorld, float],
        discount: float,
        goal: Condition = False,
        goal_reward: float = 0,
    ) -> EnumeratedModel:
        """Return the model that is reachable from `start`. A state with the `goal` is absorbing."""
        numbers = {state: index for index, state in enumerate(start)}
        states, entries = list(start), 0
        is_goal = [self.holds(goal, state) for state in states]
        table: list[list[tuple[str, float, list[EnumeratedOutcome]]]] = []
        for number, state in enumerate(states):
            row: list[tuple[str, float, list[EnumeratedOutcome]]] = []
            for choice in (
                () if state == ENDED or is_goal[number] else self.menu(self.visible(state))
            ):
                reward, ways = self.ways(state, choice)
                for way in ways:
                    if way.state not in numbers:
                        numbers[way.state] = len(states)
                        states.append(way.state)
                        is_goal.append(self.holds(goal, way.state))
                    reward += way.probability * goal_reward * is_goal[numbers[way.state]]
                name = choice.name if isinstance(choice, TerminalJudgement) else str(choice.step)
                row.append((name, reward, ways))
                entries += len(ways)
                require_few(len(states), entries)
            table.append(row or [(WAIT, 0, [EnumeratedOutcome(1, state)])])
        require_few(len(states), len(states) * max(map(len, table)))
        return self._matrices(numbers, table, np.array([start.get(s, 0) for s in states]), discount)

    def _matrices(
        self,
        numbers: Mapping[PossibleWorld, int],
        table: list[list[tuple[str, float, list[EnumeratedOutcome]]]],
        start: Array,
        discount: float,
    ) -> EnumeratedModel:
        size, width = len(table), max(map(len, table))
        seen = [self.visible(state) for state in numbers]
        observations: dict[object, int] = {}
        transitions, sensing = [], []
        for slot in range(width):
            cells = [
                (
                    number * size + (after := numbers[way.state]),
                    observations.setdefault((seen[after], way.readings), len(observations)),
                    way.probability,
                )
                for number, row in enumerate(table)
                for way in row[slot if slot < len(row) else 0][2]
            ]
            keys, columns, weights = map(np.array, zip(*cells, strict=True))
            keys, rows = np.unique(keys, return_inverse=True)
            totals = np.bincount(rows, weights)
            bounds = keys.searchsorted(np.arange(size + 1) * size)
            transitions.append(sparse.csr_array((totals, keys % size, bounds), (size, size)))
            sensing.append((weights / totals[rows], (rows, columns), len(keys)))
        sensing = [sparse.csr_array((w, at), (n, len(observations))) for w, at, n in sensing]
        rewards = [[row[i if i < len(row) else 0][1] for row in table] for i in range(width)]
        model = Pomdp(
            list(map(state_name, numbers)),
            [str(slot) for slot in range(width)],
            transitions,
            None if len(set(seen)) == size else sensing,
            np.array(rewards, float),
            start,
            discount,
        )
        return EnumeratedModel(
            model, [[name for name, _, _ in row] for row in table], list(numbers)
        )


def require_few(states: int, entries: int = 0) -> None:
    """Raise `InputError` if the model has too many states or transitions."""
    if states > MOST_STATES:
        raise too_many(f"{MOST_STATES:,} states")
    if entries > _MOST_ENTRIES:
        raise too_many(f"{_MOST_ENTRIES:,} transitions")


def too_many(what: str) -> InputError:
    """Return the error for a model that has more than `what`."""
    hint = "move what no action changes to (:context ...), or use 'plan run', which lists no states"
    return too_large(f"it has over {what}", hint)
