"""Builds the finite automaton of a temporal formula, by progression.

A state of the nondeterministic automaton is a set of formulas that the rest of the trace must
satisfy. The deterministic one comes from that by the subset construction, and is then minimised.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice
from typing import TypeVar

from ...language.formulas import subformulas
from ...language.model import Formula, Not
from .decision_diagrams import NEVER, Diagrams, TooLarge
from .normal_form import normal
from .syntax import Temporal, TraceFormula, conditions_in

MOST_STATES = 1000
_FEW_STATES = 64
_BUDGET = 1_500_000
_LARGEST_OPEN_CONDITION = 8
"""A condition with more parts is one letter, so that no guard is a large normal form of it."""
_MORE = 0
"""The obligation that another state follows."""

State = TypeVar("State", bound=Hashable)
Obligations = frozenset[int]
Options = dict[Obligations, int]
"""The sets of obligations that a state may leave, each with the guard under which it may."""
MutexGroups = Callable[[Formula], Iterable[Hashable]]
"""Gives the groups of a letter. No state satisfies two letters of one group."""


@dataclass(frozen=True)
class Automaton:
    """An automaton that reads states, and starts in its state 0.

    `edges[q]` has the guard of the edge to each successor of `q`. Guards are functions of
    `diagrams`, and lie within `possible`. No state but 0 is kept if acceptance is out of its reach.
    If it `is_complemented`, a trace satisfies the formula when no run accepts it.
    """

    diagrams: Diagrams
    possible: int
    edges: tuple[dict[int, int], ...]
    accepting: frozenset[int]
    is_complemented: bool = False

    def step(self, active: Iterable[int], truth: Callable[[Formula], bool]) -> frozenset[int]:
        """Return the states that are active after reading a state with these letters."""
        edges = (edge for state in active for edge in self.edges[state].items())
        return frozenset(target for target, guard in edges if self.diagrams.holds(guard, truth))

    def accepts(self, active: Iterable[int]) -> bool:
        """Return whether a trace that leaves these states active satisfies the formula."""
        return self.accepting.isdisjoint(active) == self.is_complemented

    def stays_active(self, state: int) -> bool:
        """Return whether a state that is active remains so, whatever is read."""
        return self.edges[state].get(state) == self.possible

    def cases(self, guard: int) -> list[Formula]:
        """Return conjunctions of literals, of which one holds just where the guard does."""
        return self.diagrams.cases(guard, self.possible)

    @cached_property
    def sources(self) -> tuple[dict[int, int], ...]:
        """For each state, the guard of the edge from each of its predecessors."""
        found = tuple(dict[int, int]() for _ in self.edges)
        for state, edges in enumerate(self.edges):
            for target, guard in edges.items():
                found[target][state] = guard
        return found


def automaton(formula: TraceFormula, groups: MutexGroups, most: int = MOST_STATES) -> Automaton:
    """Return an automaton of at most `most` states for a ground normal form, or raise `TooLarge`.

    The best for a planner is one in which no state is ever left, since its effects only add facts.
    Next comes a small deterministic one, and then the smallest that can be found.
    """
    budget = _BUDGET * most // MOST_STATES
    with suppress(TooLarge):
        return _Progression(formula, groups, budget).nondeterministic(most, is_monotone=True)
    with suppress(TooLarge):
        small = _Progression(formula, groups, budget // 4).deterministic(min(most, _FEW_STATES))
        return _complement(small) if len(small.accepting) > 1 else small
    found: list[Automaton] = []
    with suppress(TooLarge):
        found.append(_Progression(formula, groups, budget).nondeterministic(most))
    with suppress(TooLarge):
        most = min([most, *(len(each.edges) for each in found)])
        opposite = _Progression(normal(formula, False), groups, budget).nondeterministic(most)
        found.append(replace(opposite, is_complemented=True))
    if not found:
        return deterministic(formula, groups, most)
    return min(found, key=lambda each: len(each.edges))


def deterministic(formula: TraceFormula, groups: MutexGroups, most: int = MOST_STATES) -> Automaton:
    """Return the minimal deterministic automaton of a ground normal form, or raise `TooLarge`."""
    return _Progression(formula, groups, _BUDGET * most // MOST_STATES).deterministic(most)


class _Progression:
    """Works out what a formula asks of the present state, and what it leaves for the rest."""

    def __init__(self, formula: TraceFormula, groups: MutexGroups, budget: int) -> None:
        self._diagrams = diagrams = Diagrams(budget)
        self._guards = {each: self._guard(each) for each in conditions_in(formula)}
        members: dict[Hashable, list[Formula]] = defaultdict(list)
        for letter in diagrams.letters:
            for group in groups(letter):
                members[group].append(letter)
        self._possible = diagrams.all(map(diagrams.at_most_one, members.values()))
        self._formulas: list[TraceFormula] = [formula]
        self._numbers: dict[TraceFormula, int] = {}
        self._known: dict[TraceFormula, Options] = {}
        self._successors: dict[Obligations, Options] = {}
        self._start = frozenset((_MORE, self._number(formula)))

    def _guard(self, condition: Formula) -> int:
        if isinstance(condition, Not):
            return self._diagrams.negation(self._guard(condition.body))
        is_large = any(True for _ in islice(subformulas(condition), _LARGEST_OPEN_CONDITION, None))
        return self._diagrams.letter(condition) if is_large else self._diagrams.of(condition)

    def _number(self, formula: TraceFormula) -> int:
        if formula not in self._numbers:
            self._numbers[formula] = len(self._formulas)
            self._formulas.append(formula)
        return self._numbers[formula]

    def _options(self, formula: TraceFormula) -> Options:
        if formula not in self._known:
            self._known[formula] = self._progress(formula)
        return self._known[formula]

    def _progress(self, formula: TraceFormula) -> Options:
        if not isinstance(formula, Temporal):
            guard = self._diagrams.both(self._guards[formula], self._possible)
            return {frozenset(): guard} if guard else {}
        operator, operands = formula.operator, formula.operands
        if operator in ("and", "or"):
            parts = [self._options(operand) for operand in operands]
            return self._all(parts) if operator == "and" else self._any(parts)
        owed = self._number(operands[0] if operator.endswith("next") else formula)
        is_strong = operator in ("next", "until")
        later = {frozenset((owed, _MORE) if is_strong else (owed,)): self._possible}
        if operator.endswith("next"):
            return later
        first, last = self._options(operands[0]), self._options(operands[1])
        if operator == "until":
            return self._any([last, self._all([first, later])])
        return self._all([last, self._any([first, later])])

    def _any(self, parts: Iterable[Options]) -> Options:
        return self._merged(pair for part in parts for pair in part.items())

    def _all(self, parts: Iterable[Options]) -> Options:
        found, both = {Obligations(): self._possible}, self._diagrams.both
        for part in parts:
            self._diagrams.spend(len(found) * len(part))
            pairs = ((a | b, both(g, h)) for a, g in found.items() for b, h in part.items())
            found = self._merged(pairs)
        return found

    def _merged(self, options: Iterable[tuple[Obligations, int]]) -> Options:
        """An option is dropped if wherever it is open, one that asks for less is too."""
        diagrams, merged = self._diagrams, Options()
        for owed, guard in options:
            if guard:
                merged[owed] = diagrams.either(merged.get(owed, NEVER), guard)
        diagrams.spend(len(merged) ** 2 // 16)
        return {
            owed: guard
            for owed, guard in merged.items()
            if diagrams.without(guard, diagrams.any(g for o, g in merged.items() if o < owed))
        }

    def _edges(self, owed: Obligations) -> Options:
        if owed not in self._successors:
            formulas = [self._formulas[number] for number in sorted(owed) if number != _MORE]
            self._successors[owed] = self._all([self._options(each) for each in formulas])
        return self._successors[owed]

    def nondeterministic(self, most: int, *, is_monotone: bool = False) -> Automaton:
        """If it must be monotone, `TooLarge` is also raised at a state that can be left."""

        def edges(owed: Obligations) -> Options:
            if is_monotone and self._edges(owed).get(owed) != self._possible:
                raise TooLarge
            return self._edges(owed)

        return _trimmed(self._explored(self._start, edges, lambda owed: _MORE not in owed, most))

    def deterministic(self, most: int) -> Automaton:
        def accepts(state: frozenset[Obligations]) -> bool:
            return any(_MORE not in owed for owed in state)

        # Minimising may take away many states.
        whole = self._explored(frozenset([self._start]), self._subsets, accepts, 4 * most)
        if len((least := _trimmed(_minimised(whole))).edges) > most:
            raise TooLarge
        return least

    def _subsets(self, state: frozenset[Obligations]) -> dict[frozenset[Obligations], int]:
        diagrams = self._diagrams
        options = self._any(self._edges(owed) for owed in sorted(state, key=sorted))
        blocks = {frozenset[Obligations](): self._possible}
        for owed in sorted(options, key=len):
            diagrams.spend(len(blocks) // 4)
            for chosen, guard in list(blocks.items()):
                inside = diagrams.both(guard, options[owed])
                if inside and not any(other < owed for other in chosen):
                    blocks[chosen | {owed}] = inside
                    if inside == guard:
                        del blocks[chosen]
                    else:
                        blocks[chosen] = diagrams.without(guard, inside)
        return blocks

    def _explored(
        self,
        start: State,
        edges_of: Callable[[State], dict[State, int]],
        accepts: Callable[[State], bool],
        most: int,
    ) -> Automaton:
        states, numbers, edges = [start], {start: 0}, list[dict[int, int]]()
        for state in states:
            for target in (own := edges_of(state)):
                if numbers.setdefault(target, len(states)) == len(states):
                    states.append(target)
            if len(states) > most:
                raise TooLarge
            edges.append({numbers[target]: guard for target, guard in own.items()})
        accepting = frozenset(numbers[state] for state in states if accepts(state))
        return Automaton(self._diagrams, self._possible, tuple(edges), accepting)


def _minimised(whole: Automaton) -> Automaton:
    """Moore's partition refinement, for an automaton that is deterministic and complete."""
    diagrams = whole.diagrams

    def merged(edges: dict[int, int]) -> dict[int, int]:
        found: dict[int, int] = {}
        for target, guard in edges.items():
            found[blocks[target]] = diagrams.either(found.get(blocks[target], NEVER), guard)
        return found

    blocks, size = [int(state in whole.accepting) for state in range(len(whole.edges))], 0
    while True:
        rows = [(b, frozenset(merged(e).items())) for b, e in zip(blocks, whole.edges, strict=True)]
        numbers = {row: number for number, row in enumerate(dict.fromkeys(rows))}
        blocks = [numbers[row] for row in rows]
        if len(numbers) == size:
            break
        size = len(numbers)
    edges = tuple(merged(whole.edges[blocks.index(block)]) for block in range(size))
    least = replace(whole, edges=edges, accepting=frozenset(blocks[s] for s in whole.accepting))
    # No trace is empty, so a state with the same edges can replace a start that is not met again.
    twins = (state for state in range(1, size) if edges[state] == edges[0])
    start = 0 if least.sources[0] else next(twins, 0)
    return _restricted(least, [start, *(s for s in range(1, size) if s != start)])


def _trimmed(whole: Automaton) -> Automaton:
    live = list(whole.accepting)
    seen = set(live)
    for state in live:
        live += [source for source in whole.sources[state] if source not in seen]
        seen.update(whole.sources[state])
    return _restricted(whole, sorted(seen | {0}))


def _restricted(whole: Automaton, states: list[int]) -> Automaton:
    numbers = {state: number for number, state in enumerate(states)}
    edges = tuple(
        {numbers[t]: g for t, g in whole.edges[s].items() if t in numbers} for s in states
    )
    accepting = frozenset(numbers[state] for state in whole.accepting if state in numbers)
    return replace(whole, edges=edges, accepting=accepting)


def _complement(least: Automaton) -> Automaton:
    """The same language by way of the states that reject, which makes the goal a conjunction."""
    diagrams, dead = least.diagrams, len(least.edges)
    rests = [diagrams.without(least.possible, diagrams.any(e.values())) for e in least.edges]
    edges = [e | {dead: rest} if rest else e for e, rest in zip(least.edges, rests, strict=True)]
    edges += [{dead: least.possible}] * any(rests)
    rejecting = frozenset(range(len(edges))) - least.accepting
    return _trimmed(Automaton(diagrams, least.possible, tuple(edges), rejecting, True))
