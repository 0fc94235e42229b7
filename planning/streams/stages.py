"""Repairs a skeleton locally: one group of goals at a time, each from where the last was bound.

Among many obstacles, planning for the whole goal again after each failure costs the plan's length
times the number of failures. A stage starts in the real state that the bound steps lead to, and
sees only the objects that its goals and its failures point at. If what an earlier stage achieved
is in the way, the two change places. A stage that finds no plan is merged with those before it.
"""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from itertools import accumulate

from ...language.formulas import conjuncts, literals
from ...language.model import And, Fact, Formula, Task
from ...language.plan import Draw, Plan, Step
from ...validation.verdict import Verdict
from ..grounding.ground_task import GroundTask
from ..grounding.grounder import relations_of
from ..limits import Resumable
from ..loop import Incumbent, share_work
from ..search.space import StateSpace, mask
from .finite_tasks import with_draws
from .relevance import RelevantObjects
from .run import StreamRun
from .skeleton_search import SkeletonSearch

_MOST_SHARERS = 3
"""An object that is in more goals than this, such as a table, does not tie them together."""
_STAGE_WORK = 150_000
_WORK_A_FACT = 3
_REDOINGS_A_GROUP = 10

_Group = frozenset[int]
"""Positions of parts of the goal."""


@dataclass
class _Prefix:
    """Bound steps, the state that they lead to, and the goal's parts that they have settled."""

    state: Sequence[Fact]
    settled: _Group
    steps: Sequence[Step] = ()
    draws: Sequence[Draw] = ()
    moved: set[str] = field(default_factory=set)
    """The objects that the last stage left in another state."""


class _StageRun(StreamRun):
    """A run towards some `wanted` goals, which keeps the `kept` ones. It shares all answers."""

    def __init__(  # pyright: ignore[reportMissingSuperCall]
        self, run: StreamRun, task: Task, wanted: Sequence[Formula], kept: Sequence[Formula]
    ) -> None:
        vars(self).update(vars(run))
        self.relevance = RelevantObjects(replace(task, goal=And(tuple(wanted))))
        self.task = replace(task, goal=And((*wanted, *kept)))
        self.incumbent = Incumbent(self.task, self._loop.procedures, self.meter)
        self.init = relations_of(task.init)
        self.fluent_init = [fact for fact in task.init if fact[0] in run.task.fluents]
        self.reached: Sequence[Fact] = ()
        self._kept = {index: _objects(part) for index, part in enumerate(kept, len(wanted))}

    def idle_goals(self) -> set[int]:
        """A kept goal is left to the retracer for as long as nothing can disturb it."""
        relevance, size = self.relevance, -1
        while size != len(self._kept):
            size = len(self._kept)
            for index, names in list(self._kept.items()):
                changing = relevance.changing.intersection(names)
                if not changing or not relevance.asleep.issuperset(changing):
                    relevance.wake(self._kept.pop(index))
        return set(self._kept)

    def offer(
        self,
        steps: Sequence[Step],
        draws: Iterable[Draw],
        final_state: Callable[[], Sequence[Fact]] = tuple,
    ) -> Verdict:
        """End the stage. Its steps are validated later, with those of the others."""
        self.incumbent.plan, self.incumbent.finished = Plan(tuple(steps), {}, tuple(draws)), True
        self.reached = final_state()
        return Verdict(True)


class Stages:
    """Plans for the goal's groups in turn. A group is the parts that objects tie together."""

    def __init__(self, run: StreamRun) -> None:
        self._run, self._parts = run, conjuncts(run.task.goal)
        self._names = list(map(_objects, self._parts))
        sharers = Counter(name for names in self._names for name in names)
        self._ties = [{n for n in names if sharers[n] <= _MOST_SHARERS} for names in self._names]
        self._earlier: dict[_Group, set[_Group]] = defaultdict(set)
        """For each group, those that it was in the way of."""

    def turns(self, ground: GroundTask, operators: Sequence[int]) -> Resumable[None]:
        """Take the groups in the order in which a skeleton's ground plan reaches them for good."""
        run, times = self._run, _achievement_times(ground, operators)
        groups = self._groups(times)
        start = _Prefix(run.fluent_init, frozenset(i for i, t in enumerate(times) if not t))
        prefixes, setbacks, redoings = [start], 0, _REDOINGS_A_GROUP * len(groups)
        wanted: _Group = frozenset()
        while groups[1:] and not run.incumbent.plan:
            prefix = prefixes[-1]
            if not (waiting := [group for group in groups if not group <= prefix.settled]):
                run.offer(prefix.steps, prefix.draws)
                return
            wanted = wanted or self._next(prefix, waiting)
            staged = prefix.settled - start.settled
            movable = [g for g in groups if g <= staged and g not in self._earlier[wanted]]
            budget = (_STAGE_WORK + 100 * len(run.task.init)) << setbacks
            found = yield from self._extended(
                prefix, wanted, budget, movable if redoings > 0 and not setbacks else ()
            )
            if isinstance(found, _Prefix):
                prefixes.append(found)
                wanted, setbacks = frozenset(), 0
            elif found:
                for group in found:
                    self._earlier[group].add(wanted)
                while any(group <= prefixes[-1].settled for group in found):
                    prefixes.pop()
                    redoings -= 1
            else:
                del prefixes[max(len(prefixes) - (1 << setbacks), 1) :]
                wanted |= prefix.settled - prefixes[-1].settled
                setbacks += 1

    def _next(self, prefix: _Prefix, waiting: list[_Group]) -> _Group:
        """An obstacle that has been moved goes to its goal before it is in the way again."""
        ready = [g for g in waiting if self._earlier[g].isdisjoint(waiting)] or waiting
        return next((group for group in ready if self._is_about(group, prefix.moved)), ready[0])

    def _is_about(self, group: _Group, names: set[str]) -> bool:
        return any(not names.isdisjoint(self._ties[index]) for index in group)

    def _groups(self, times: Sequence[int]) -> list[_Group]:
        groups: list[tuple[_Group, set[str]]] = []
        for index in sorted((i for i, time in enumerate(times) if time), key=times.__getitem__):
            parts, ties = frozenset([index]), self._ties[index]
            for other in [group for group in groups if group[1] & self._ties[index]]:
                groups.remove(other)
                parts, ties = parts | other[0], ties | other[1]
            groups.append((parts, ties))
        return [parts for parts, _ in groups]

    def _extended(
        self, prefix: _Prefix, wanted: _Group, budget: int, movable: Sequence[_Group]
    ) -> Resumable[_Prefix | list[_Group]]:
        """The longer prefix; or the `movable` groups that are in its way, none if it gave up."""
        meter, task = self._run.meter, self._task_after(prefix)
        goals = ([self._parts[i] for i in sorted(each)] for each in (wanted, prefix.settled))
        stage = _StageRun(self._run, task, *goals)
        meter.work += 1000 + _WORK_A_FACT * len(task.init)
        search, known = SkeletonSearch(stage), 0
        turns = share_work(meter, search.subsolvers())
        while (plan := stage.incumbent.plan) is None:
            if known < (known := len(search.obstacles)) and (
                barring := [group for group in movable if self._is_about(group, search.obstacles)]
            ):
                return barring
            if budget < 0:
                return []
            before = meter.work
            next(turns)
            budget -= meter.work - before
            yield
        return _Prefix(
            stage.reached,
            prefix.settled | wanted,
            (*prefix.steps, *plan.steps),
            (*prefix.draws, *plan.draws),
            {name for fact in set(stage.reached).difference(prefix.state) for name in fact[1:]},
        )

    def _task_after(self, prefix: _Prefix) -> Task:
        """The task from a prefix's state, with the draws that the objects in it came from."""
        task, streams = self._run.task, self._run.analysis.streams
        needed, draws = {name for fact in prefix.state for name in fact[1:]}, list[Draw]()
        for draw in reversed(dict.fromkeys(prefix.draws)):
            if not needed.isdisjoint(draw.outputs):
                needed.update(draw.inputs)
                draws.append(draw)
        objects, facts = with_draws(task.objects, streams, reversed(draws))
        static = (fact for fact in task.init if fact[0] not in task.fluents)
        init = tuple(dict.fromkeys((*static, *facts, *prefix.state)))
        return replace(task, objects=objects, init=init)


def _objects(part: Formula) -> list[str]:
    terms = (term for atom, _ in literals(part) for term in atom.args)
    return list(dict.fromkeys(term for term in terms if term[0] != "?"))


def _achievement_times(ground: GroundTask, operators: Sequence[int]) -> list[int]:
    """For each part of the goal, the number of steps after which it stays true."""
    space = StateSpace(ground)
    states = list(accumulate(operators, space.apply, initial=space.initial))
    parts = [(mask(positive), mask(negative)) for positive, negative in ground.goal_parts]
    return [
        max((n for n, s in enumerate(states, 1) if s & true != true or s & false), default=0)
        for true, false in parts
    ]
