"""Solves a task through plain PDDL: some plan, then better ones, then a proof."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import partial
from itertools import chain, repeat

from ..compiler.scale_costs import scale_factor
from ..engines.fast_downward import FastDownward
from ..engines.ground_rounds import solve_round, whole_costs
from ..engines.protocol import Engine
from ..engines.sas import write_sas
from ..grounding.ground_task import GroundTask
from ..limits import Meter, TimeUp
from ..numeric.encoding import RelaxedEncoding
from ..numeric.terms import Exact, divide, grain
from ..numeric.unary import NotCompilable, to_unary
from ..search.space import SearchResult
from .answer_tables import AnswerTables, TabulatedModel
from .cost_limits import within_limits
from .known_answers import KnownAnswers
from .problem import ScoredProblem

_SECONDS_A_SEARCH = 5
"""Without `--optimal`, a search that takes longer is the last of its kind."""
_MOST_FAILURES = 2
"""Without `--optimal`, so many searches of one level may run out of time."""
_WEIGHTS = (5, 3, 2)
_STEPS_ALLOWED_FOR = 100


class Compilation:
    """The problem as one classical ground task. Raises `NotCompilable` above the size `most`.

    If it is `lazy`, condition attachments are taken on trust. It is then `outdated` once a plugin
    contradicts a plan, and its searches stop. With `tables`, those stand in for all attachments.
    """

    def __init__(
        self,
        problem: ScoredProblem,
        most: int,
        *,
        lazy: bool = False,
        tables: AnswerTables | None = None,
    ) -> None:
        self._problem, self.outdated = problem, False
        self._is_whole = tables is None or tables.is_closed
        """Whether it has every plan of the problem, so that an engine's proof holds."""
        self._answers = KnownAnswers(problem) if lazy and problem.model.calls else None
        assume = self._answers.assume if self._answers else None
        tabulated = tables and TabulatedModel(problem, tables)
        source = tabulated or problem
        self.unary = unary = to_unary(source.model, source.ranges, problem.meter, most, assume)
        if tabulated:
            unary.moves = [move and tabulated.move(move) for move in unary.moves]
        self.ground = RelaxedEncoding(unary.model, unary.model.operators, unary.goal).ground
        self._levels = [self._whole(column) for column in zip(*unary.prices, strict=True)]
        self._plan: list[int] = []
        self.was_cut = False
        """Whether a search has run out of time."""

    @staticmethod
    def _whole(prices: Sequence[Exact]) -> list[int]:
        unit = grain(prices) or 1
        return [int(divide(price, unit)) for price in prices]

    def blended(self) -> GroundTask:
        """One cost for all levels. The order of plans is kept if they are not very long."""
        costs, moves = [0] * len(self.ground.costs), self.unary.moves
        for depth, level in enumerate(reversed(self._levels)):
            dearest = max(
                (cost for cost, move in zip(costs, moves, strict=True) if move), default=0
            )
            ending = sum(cost for cost, move in zip(costs, moves, strict=True) if not move)
            weight = (
                1 + ending + dearest * (_STEPS_ALLOWED_FOR if depth == 1 else self._most_items())
            )
            costs = [cost + weight * own for cost, own in zip(costs, level, strict=True)]
        return replace(self.ground, costs=list(costs))

    def _most_items(self) -> int:
        return _STEPS_ALLOWED_FOR + sum(c.campaign.most or 0 for c in self._problem.model.cadences)

    def _offer(self, operators: Sequence[int]) -> None:
        problem = self._problem
        moves = [move for index in operators if (move := self.unary.moves[index])]
        short, value = problem.objective.judge((states := problem.states(moves))[-1])
        is_valid = not short and len(states) > len(moves)
        if is_valid:
            problem.offer(value, moves)
        if (self._answers and self._answers.is_outdated()) or not (is_valid or self._is_whole):
            self.outdated = True
            return
        if self._answers and not is_valid:
            raise NotCompilable("an attachment reads a number that has no exact decimal form")
        assert is_valid
        spent = [
            [sum(level[i] for i in plan) for level in self._levels]
            for plan in (operators, self._plan)
        ]
        if not self._plan or spent[0] < spent[1]:
            self._plan = list(operators)

    def find(self, engine: Engine) -> None:
        """Ask the engine for any plan."""
        meter = self._problem.meter
        meter.searches += 1
        found = solve_round(engine, self.blended(), False, meter)
        if found.operators is None:
            self._problem.is_proved |= found.proved and self._is_whole
        else:
            self._offer(found.operators)

    def _briefly(
        self, seconds: float | None, search: Callable[[Meter], SearchResult]
    ) -> SearchResult:
        meter = self._problem.meter
        meter.searches += 1
        try:
            with meter.part(seconds=seconds or math.inf) as part:
                return search(part)
        except (TimeUp, MemoryError):
            meter.check()
            self.was_cut = True
            return SearchResult(None, False)

    def improve(self, engine: FastDownward, optimal: bool) -> Iterator[None]:
        """Look for ever cheaper plans, by weighted A* with falling weights."""
        ground = self.blended()
        costs = whole_costs(ground)[0]
        sas = write_sas(ground, costs)[0]
        seconds = max((self._problem.meter.remaining() or 600) / 10 * optimal, _SECONDS_A_SEARCH)
        bound = sum(costs[index] for index in self._plan)
        for weight in chain(_WEIGHTS, repeat(1)):

            def search(meter: Meter, weight: int = weight, bound: int = bound) -> SearchResult:
                meter.engine_calls[engine.name] += 1
                steps = engine.improve(sas, weight, bound, meter)
                return SearchResult(
                    None if steps is None else [int(s.args[0]) for s in steps], False
                )

            if not bound or (operators := self._briefly(seconds, search).operators) is None:
                return
            bound = sum(costs[index] for index in operators)
            self._offer(operators)
            yield
            if self.outdated:
                return

    def tighten(self, engine: Engine, optimal: bool) -> Iterator[None]:
        """Ask an engine for any plan that loses less, by bisection at one level after another."""
        seconds = max((self._problem.meter.remaining() or 600) / 10 * optimal, _SECONDS_A_SEARCH)
        limits, is_proved = list[int](), self._is_whole
        for level in self._levels:
            least, failures = 0, 0
            while (paid := sum(level[index] for index in self._plan)) > least:
                # A plan that loses nothing is common, and the quickest to find.
                limit = (least + paid - 1) // 2 if least or level is self._levels[-1] else 0
                limited = within_limits(self.unary.model, self._levels, [*limits, limit])
                if limited is None or (failures >= _MOST_FAILURES and not optimal):
                    is_proved = False
                    break
                model, origins = limited
                ground = RelaxedEncoding(model, model.operators, self.unary.goal).ground
                self.was_cut = False
                found = self._briefly(seconds, partial(solve_round, engine, ground, False))
                if found.operators is None:
                    least, failures = limit + 1, failures + self.was_cut
                    is_proved &= found.proved
                else:
                    self._offer([origins[index] for index in found.operators])
                if self.outdated:
                    return
                yield
            limits.append(paid)
        self._problem.is_proved |= is_proved

    def prove(self, engine: Engine, optimal: bool) -> Iterator[None]:
        """One level at a time. Earlier ones weigh more than the plan in hand pays at this one."""
        costs = [0] * len(self.ground.costs)
        for level in self._levels:
            paid = sum(level[index] for index in self._plan)
            costs = [(paid + 1) * cost + own for cost, own in zip(costs, level, strict=True)]
            if not paid:
                continue
            if not scale_factor(map(Fraction, set(costs)))[1]:
                return
            ground = replace(self.ground, costs=list(costs))
            found = self._briefly(
                None if optimal else 2 * _SECONDS_A_SEARCH,
                lambda meter, ground=ground: solve_round(engine, ground, True, meter),
            )
            if found.operators is not None:
                self._offer(found.operators)
            if found.operators is None or not found.proved or self.outdated:
                return
            yield
        self._problem.is_proved |= self._is_whole
