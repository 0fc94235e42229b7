"""Puts what the plugins answer in reachable states into tables, for a compilation.

An engine can take a condition on trust, but not a number or an effect's values. So the states are
walked without regard to any goal, and each answer is kept with the condition on what was read. The
tables hold every plan once all states were met, and otherwise only some.
"""

from __future__ import annotations

from collections import defaultdict, deque
from collections.abc import Iterator
from dataclasses import replace
from itertools import product
from random import Random
from typing import Any

from ...language.model import Fact
from ..attachments.views import VALUE
from ..numeric.amounts import AmountChooser
from ..numeric.attachment_calls import Answer
from ..numeric.lowering import initial_value
from ..numeric.machine import Amounts, Move, State
from ..numeric.model import GoalSet, NumericModel, Operator
from ..numeric.ranges import Range, Ranges
from ..numeric.terms import (
    Apply,
    AttachmentTest,
    Condition,
    Exact,
    Factor,
    Lit,
    NumericTest,
    Substitution,
    Sum,
    every,
    negate,
    parts_of,
    slot,
    some,
    test,
    total,
    walk,
    when,
)
from .known_answers import ReadConditions
from .problem import ScoredProblem

_FIRST_STATES, _FIRST_YIELDS, _GROWTH = 1500, 4, 4
_MOST_AMOUNTS = 200

_Option = tuple[Condition, int, dict[int, Sum]]
"""Where a yield of an effect can be taken, its index, and the codes that it gives to slots."""


def needs_tables(model: NumericModel) -> bool:
    """Whether some attachment that depends on the state cannot be taken on trust."""
    two_sided = [body for stratum in model.axioms for _, body in stratum]
    two_sided += [change.condition for change in model.watch]
    return any(call.attachment.kind != "condition" for call in model.calls) or any(
        isinstance(node, AttachmentTest) for node in walk(*two_sided)
    )


class AnswerTables:
    """Walks ever more of a problem's states. It `is_closed` once it has met them all."""

    def __init__(self, problem: ScoredProblem) -> None:
        assert problem.machine.attachment_calls
        self._problem, self.answers = problem, problem.machine.attachment_calls.keep_log()
        self._states, self._yields = _FIRST_STATES, _FIRST_YIELDS
        self.seen: list[State] = []
        self.is_closed = False

    def explore(self) -> Iterator[None]:
        """Walk again with higher limits, by turns in breadth and in depth."""
        problem, rng, tallies = self._problem, Random(0), self._problem.model.tallies()
        assert problem.start
        chooser = AmountChooser(problem.machine, problem.ranges)

        def key(state: State) -> object:
            return state[0], *[x for index, x in enumerate(state[1]) if index not in tallies]

        seen, waiting = {key(problem.start): problem.start}, deque([problem.start])
        for number in range(self._states):
            if not waiting:
                break
            state = waiting.pop() if number % 2 else waiting.popleft()
            problem.objective.judge(state)
            following = [
                after
                for operator in problem.model.operators
                for amounts in self._choices(chooser, operator, state)
                if (after := problem.machine.step[operator](*state, amounts))
                and seen.setdefault(key(after), after) is after
            ]
            rng.shuffle(following)
            waiting += following
            problem.meter.work += 10 + 2 * len(problem.model.operators)
            yield
        self.seen = list(seen.values())
        self.is_closed = not (waiting or chooser.has_more) and chooser.complete
        self._states, self._yields = _GROWTH * self._states, _GROWTH * self._yields

    def _choices(
        self, chooser: AmountChooser, operator: Operator, state: State
    ) -> Iterator[Amounts]:
        if operator in self._problem.divisible:
            return iter([(1,)])
        return chooser.choices(operator, state, max(_MOST_AMOUNTS, self._yields), self._yields)


class TabulatedModel:
    """A problem's `model` without attachments, with its `ranges`. `move` is the way back.

    Each written value that some plugin reads has a slot, which holds a code for that value.
    """

    def __init__(self, problem: ScoredProblem, tables: AnswerTables) -> None:
        source = self._source = problem.model
        self._problem, self._reads = problem, ReadConditions(problem)
        self.model = model = replace(source, slots=list(source.slots), values=list(source.values))
        self._codes: dict[Fact, tuple[int, dict[Any, int]]] = {}
        contexts: dict[int, dict[Any, dict[Condition, None]]] = defaultdict(dict)
        for answer in list(tables.answers):
            contexts[answer.call].setdefault(answer.result, {})[self._context(answer)] = None
        self._known = {c: {x: some(own) for x, own in each.items()} for c, each in contexts.items()}
        self._limits = self._open_ends(tables.seen)
        self._origins: dict[Operator, tuple[Operator, Amounts]] = {}
        given = _Answers(source, self._known, {})
        model.operators = [copy for each in source.operators for copy in self._copies(each)]
        model.axioms = [[(a, given.condition(body)) for a, body in own] for own in source.axioms]
        model.watch = [c._replace(condition=given.condition(c.condition)) for c in source.watch]
        model.goals = [g._replace(condition=given.condition(g.condition)) for g in source.goals]
        model.goal_sets = [
            GoalSet(campaign, [g._replace(condition=given.condition(g.condition)) for g in goals])
            for campaign, goals in source.goal_sets
        ]
        model.cost, model.calls = given.amount(source.cost), []
        self.ranges = Ranges(model, problem.meter)
        self.ranges.narrow(self._limits)

    def move(self, move: Move) -> Move:
        """The problem's move for one of `model`."""
        operator, yields = self._origins[move.operator]
        return Move(operator, (*move.amounts, *yields))

    def _code(self, term: Fact, value: object) -> int:
        codes = self._codes[term][1]
        return codes.setdefault(value, len(codes))

    def _context(self, answer: Answer) -> Condition:
        """The condition that a state shows what the plugin read for this answer."""
        parts: list[Condition] = []
        for key, found in answer.seen.items():
            if key[0] is VALUE and key[1] in self._problem.task.written:
                if (term := (key[1], *key[2])) not in self._codes:
                    first = initial_value(self._problem.task, term)
                    self._codes[term] = self.model.new_slot(term, 0), {first: 0}
                parts.append(test(slot(self._codes[term][0]) - self._code(term, found), "="))
            else:
                parts.append(self._reads.finding(key, found, answer.numbers))
        return every(parts)

    def _open_ends(self, seen: list[State]) -> dict[int, Range]:
        """For each slot that has no bounds of its own, those of the states that were met."""
        ranges, tallies = self._problem.ranges, self._source.tallies()
        return {
            index: Range(min(s[1][index] for s in seen), max(s[1][index] for s in seen))
            for index in range(len(self._source.slots))
            if index not in tallies and not ranges.slots[index].is_finite
        }

    def _options(self, guard: Condition, call: int) -> Iterator[_Option]:
        if guard is not True:
            yield negate(guard), 0, {}
        for result, context in self._known.get(call, {}).items():
            index, writes = result
            read = (write for write in writes if write[0] in self._codes)
            updates = {self._codes[term][0]: Sum(self._code(term, value)) for term, value in read}
            yield every((guard, context)), index, updates

    def _values(self, operator: Operator, call: int) -> Iterator[tuple[Condition, Exact]]:
        """Where an operator needs no answer, as under a false `when`, any number will do."""
        known = {x: where for x, where in self._known.get(call, {}).items() if x is not None}
        yield from ((where, value) for value, where in known.items())
        if AttachmentTest(call) not in parts_of(operator.precondition):
            yield negate(some(known.values())), 0

    def _copies(self, operator: Operator) -> Iterator[Operator]:
        """One for each number that it may get from a plugin, and for each yield of its effects."""
        calls = _numbers_asked(*operator.updates.values())
        for values in product(*(list(self._values(operator, call)) for call in calls)):
            given = _Answers(
                self._source, self._known, {c: x for c, (_, x) in zip(calls, values, strict=True)}
            )
            updates = {index: given.amount(new) for index, new in operator.updates.items()}
            needs = [*(where for where, _ in values), given.condition(operator.precondition)]
            for index in updates.keys() & self._limits.keys():
                low, high = (end for end in self._limits[index] if not isinstance(end, float))
                needs += [test(updates[index] - low), test(updates[index] * -1 + high)]
            changes = tuple(c._replace(condition=given.condition(c[0])) for c in operator.changes)
            effects = (list(self._options(given.condition(g), call)) for g, call in operator.writes)
            for options in product(*effects):
                self._problem.meter.check()
                if (needed := every([*needs, *(each[0] for each in options)])) is not False:
                    coded = {index: new for each in options for index, new in each[2].items()}
                    copy = Operator(
                        operator.name,
                        operator.args,
                        needed,
                        changes,
                        updates | coded,
                        operator.controls,
                    )
                    self._origins[copy] = operator, tuple(each[1] for each in options)
                    yield copy


def _numbers_asked(*amounts: Sum) -> list[int]:
    nodes = walk(*amounts)
    return sorted({node.data for node in nodes if isinstance(node, Apply) and node.kind == "call"})


class _Answers(Substitution):
    """Puts the `known` answers in the place of calls. Those in `chosen` have just that number."""

    def __init__(
        self, model: NumericModel, known: dict[int, dict[Any, Condition]], chosen: dict[int, Exact]
    ) -> None:
        self._model, self._known, self._chosen = model, known, chosen

    def _numbers(self, call: int) -> list[tuple[Exact, Condition]]:
        return [(x, where) for x, where in self._known.get(call, {}).items() if x is not None]

    def _factor(self, factor: Factor) -> Sum:
        if not (isinstance(factor, Apply) and factor.kind == "call"):
            return super()._factor(factor)
        if factor.data in self._chosen:
            return Sum(self._chosen[factor.data])
        return total(when(where, Sum(value)) for value, where in self._numbers(factor.data))

    def _leaf(self, leaf: Lit | NumericTest | AttachmentTest) -> Condition:
        if isinstance(leaf, AttachmentTest):
            known = self._known.get(leaf.call, {})
            if self._model.calls[leaf.call].attachment.kind == "condition":
                return negate(known.get(None if leaf.positive else True, False))  # On trust.
            defined = some(where for _, where in self._numbers(leaf.call))
            return defined if leaf.positive else negate(defined)
        asked = _numbers_asked(leaf.amount) if isinstance(leaf, NumericTest) else []
        if (call := next((each for each in asked if each not in self._chosen), None)) is None:
            return super()._leaf(leaf)
        return some(
            every(
                (where, _Answers(self._model, self._known, {**self._chosen, call: x})._leaf(leaf))
            )
            for x, where in self._numbers(call)
        )
