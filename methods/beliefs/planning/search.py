"""Finds the assumptions and the steps that lead from a belief to a goal."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from ....language import Plan
from ....language.formulas import conjoin
from ....language.model import Action, Atom, Effect, Fact, Not, Task
from ....planning import Options
from ....planning.compiler.expand_universals import expand_universals
from ....planning.compiler.split_costs import split_costs
from ....planning.compiler.way_back import chain
from ....planning.engines.choose import choose_engine
from ....planning.engines.protocol import OWN_SEARCH
from ....planning.engines.rounds import search_round
from ....planning.grounding.ground_task import NEVER, GroundTask
from ....planning.grounding.instantiate import ground_all, instantiate_all
from ....planning.search.space import StateSpace
from ....planning.search.uniform_cost import cheapest
from ....seams.solvers import Meter, Result
from ..inference.belief import SLACK, Belief
from ..inference.conditions import GroundLiteral
from .assumptions import ValueAssumption
from .determinise import FINISH, FINISHED, Determinisation, Levels, atom_of
from .relevance import OperatorIndex, RelevanceAnalysis
from .unknown_facts import unsure

_ASSUME = "assume "
_FEW_OPERATORS = 150
"""With more, a blind search seldom ends, and gets a twentieth of the effort."""


class DeterminisedPlan(NamedTuple):
    """A plan in the determinised task, and the assumptions that it makes.

    It ends with `FINISH` if it is for the task's goal.
    """

    guesses: Sequence[ValueAssumption]
    plan: Plan
    optimal: bool

    @property
    def risks(self) -> list[ValueAssumption]:
        """The assumptions that do not follow from the others."""
        return [guess for guess in self.guesses if guess.probability < 1 - SLACK]


@dataclass
class DeterminisedSearch:
    """Searches the determinised task from any belief.

    `solve` serves tasks with plugins. `effort` is the work spent on the cheapest plan, before any
    plan will do.
    """

    model: Determinisation
    options: Options
    meter: Meter
    solve: Callable[[Task], Result]
    effort: int

    def __post_init__(self) -> None:
        self._tasks: dict[object, Task] = {}
        self._groundings: dict[int, _Grounding] = {}

    def base(self, levels: Levels | None) -> Task:
        """Return the determinised task at some levels of abstraction, which is made only once."""
        if (key := levels is not None and frozenset(levels.items())) not in self._tasks:
            self._tasks[key] = self.model.task(levels)
        return self._tasks[key]

    def whole(
        self,
        base: Task,
        belief: Belief,
        guesses: Sequence[ValueAssumption],
        goal: Sequence[GroundLiteral] | None = None,
    ) -> Task:
        """Return an ordinary task that starts from the belief, for any planner."""
        actions = [self.model.assumption(f"{_ASSUME}{i}", guess) for i, guess in enumerate(guesses)]
        wanted = (atom_of(fact) if true else Not(atom_of(fact)) for fact, true in goal or ())
        return replace(
            base,
            actions=(*actions, *(a for a in base.actions if goal is None or a.name != FINISH)),
            init=(*base.init, *sorted(self.model.facts(belief))),
            goal=base.goal if goal is None else conjoin(wanted),
        )

    def search(
        self,
        base: Task,
        belief: Belief,
        guesses: Sequence[ValueAssumption],
        goal: Sequence[GroundLiteral] | None = None,
    ) -> DeterminisedPlan | Result:
        """Return a plan, or a `Result` that says why there is none. `goal` replaces the task's."""
        if base.has_plugins:
            result = self.solve(self.whole(base, belief, guesses, goal))
        else:
            result = self._classical(
                base, belief, guesses, [GroundLiteral(FINISHED)] if goal is None else goal
            )
        if result.plan is None:
            return result
        made = [
            guesses[int(s.action.split()[1])]
            for s in result.plan.steps
            if s.action.startswith(_ASSUME) and s.action not in self.model.variants
        ]
        return DeterminisedPlan(
            made, replace(result.plan, steps=result.plan.steps[len(made) :]), result.optimal
        )

    def _classical(
        self,
        base: Task,
        belief: Belief,
        guesses: Sequence[ValueAssumption],
        goal: Sequence[GroundLiteral],
    ) -> Result:
        """It starts from the objects that matter, and takes in the others if those do not do."""
        if id(base) not in self._groundings:
            self._groundings[id(base)] = _Grounding(self.model, base, self.meter)
        grounding = self._groundings[id(base)]
        relevance = grounding.task(self.model.facts(belief), guesses, goal)
        self.meter.searches += 1
        if self.options.optimal:
            return self._plan(grounding, relevance.task())
        narrow = relevance.task(relevance.focus())
        if (result := self._plan(grounding, narrow)).plan:
            return replace(result, optimal=False)
        whole = relevance.task()
        return result if len(whole.names) == len(narrow.names) else self._plan(grounding, whole)

    def _plan(self, grounding: _Grounding, ground: GroundTask) -> Result:
        meter, options = self.meter, self.options
        operators, proved = None, False
        if not (options.engine or options.optimal):
            effort = self.effort // (1 if len(ground.names) <= _FEW_OPERATORS else 20)
            operators, proved = meter.finish(
                cheapest(StateSpace(ground), meter, effort, ground.costs, math.inf)
            )
        if proved:
            meter.engine_calls[OWN_SEARCH] += 1
        else:
            engine = choose_engine(options.engine) if options.engine else None
            bound = math.inf if options.optimal else None
            operators, proved = meter.finish(search_round(ground, meter, engine, math.inf, bound))
        if operators is None:
            reason = "no plan exists" if proved else "the engine found no plan, and gave no proof"
            return Result("unsolvable" if proved else "limit", reason=reason)
        steps = tuple(grounding.back(ground.step(operator)) for operator in operators)
        return Result("solved", Plan(steps), optimal=proved)


class _Grounding:
    """The operators that are reachable from any of the beliefs so far, under any assumptions."""

    def __init__(self, model: Determinisation, base: Task, meter: Meter) -> None:
        self._model, self._meter = model, meter
        openers = []
        for name in sorted(model.doubt.sources):
            args = tuple(variable.name for variable in base.predicates[name])
            flagged = Atom(unsure(name), args)
            effects = (Effect(Atom(name, args)), Effect(flagged, False))
            openers.append(Action(_ASSUME, base.predicates[name], flagged, effects))
        # A threshold that no action changes must be an atom, since the next belief may differ.
        still = [n for key in model.thresholds.confidences for n, _ in model.thresholds.each(key)]
        for name in (*still, *model.dynamics.changing, *map(unsure, model.doubt.stored)):
            if name not in base.fluents:
                atom = Atom(name, tuple(variable.name for variable in base.predicates[name]))
                openers.append(Action(_ASSUME, base.predicates[name], atom, (Effect(atom, False),)))
        named = (replace(opener, name=f"{_ASSUME} {i}") for i, opener in enumerate(openers))
        certain = tuple(sorted(model.dynamics.situation.certain))
        task = replace(base, actions=(*base.actions, *named), init=base.init + certain)
        compiled = chain(task, (split_costs, expand_universals))
        self.back, self._grounder = compiled.back, ground_all(compiled.task, meter)
        self._fluents, self._atoms = task.fluents, dict[Fact, int]()
        self._ground = GroundTask()
        self._links = OperatorIndex(self._ground, ())

    def task(
        self,
        facts: frozenset[Fact],
        guesses: Sequence[ValueAssumption],
        goal: Sequence[GroundLiteral],
    ) -> RelevanceAnalysis:
        init = [fact for fact in facts if fact[0] in self._fluents]
        if any(fact not in self._atoms for fact in init):
            self._grounder.add_facts(sorted(init))
            self._meter.finish(self._grounder.saturate())
            self._ground = ground = instantiate_all(self._grounder)
            ground.costs = [round(cost) for cost in ground.costs]
            self._atoms = {
                fact: i for i, fact in enumerate(ground.atoms[: ground.first_derived]) if i > 1
            }
            real = (i for i, name in enumerate(ground.names) if not name.startswith(f"{_ASSUME} "))
            self._links = OperatorIndex(ground, real)
        old, atoms = self._ground, self._atoms

        def numbers(facts: Sequence[Fact]) -> tuple[int, ...]:
            return tuple([atoms.get(fact, NEVER) for fact in facts])

        rows = list(map(self._model.assuming, guesses))
        ground = replace(
            old,
            init=sorted(numbers(init)),
            goal_parts=[
                (
                    numbers([f for f, true in goal if true]),
                    numbers([f for f, true in goal if not true]),
                )
            ],
            names=old.names + [f"{_ASSUME}{i}" for i in range(len(rows))],
            args=old.args + [()] * len(rows),
            positive=old.positive + [numbers(row[0]) for row in rows],
            negative=old.negative + [numbers(row[1]) for row in rows],
            adds=old.adds + [numbers(row[2]) for row in rows],
            deletes=old.deletes + [numbers(row[3]) for row in rows],
            costs=old.costs + [row[4] for row in rows],
        )
        own = OperatorIndex(ground, range(len(old.names), len(ground.names)))
        return RelevanceAnalysis(ground, self._links, own)
