"""The draws that a campaign's finite tasks are made of, and what they allow to be proved."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import combinations

from ...language.errors import input_error
from ...language.formulas import function_terms, literals, mentioned, subformulas
from ...language.model import (
    TRUE,
    Atom,
    Campaign,
    Exists,
    Forall,
    Goals,
    Task,
    all_constraints,
    conditions,
    effect_conditions,
)
from ...language.plan import Draw, Plan
from ..limits import Resumable
from ..loop import PlanningLoop
from ..plugin_cache import PluginCache
from ..streams.finite_tasks import FiniteTask
from ..streams.growing_task import GrowingTask
from ..streams.run import StreamRun
from ..streams.subsets import world_of


class DrawPool:
    """The draws of an `old` plan, those that goals have asked for, and some from every sampler."""

    def __init__(self, loop: PlanningLoop, cache: PluginCache, old: Plan) -> None:
        self._task, self._old = loop.task, old
        inner = loop.for_relaxation(_streams_alone(with_declared(loop.task, old)))
        inner.usage = []
        self._run = StreamRun(inner, cache=cache)
        loop.usage += [each for each in inner.usage if not any(each is u for u in loop.usage)]
        self._growing = GrowingTask(loop.task, self._run)

    def __len__(self) -> int:
        return len(self._growing.draws)

    @property
    def is_complete(self) -> bool:
        """Whether every sampler has ended."""
        return self._growing.is_complete

    def grow(self, asked: Iterable[Draw], count: int) -> Resumable[None]:
        """Take in the draws of plans, and then call the samplers in turn `count` times."""
        yield from self._growing.begin(d for d in asked if d not in self._growing.draws)
        yield from self._growing.draw(count)

    def finite(self, draws: Iterable[Draw] | None = None) -> FiniteTask:
        """The finite task of some of the new draws, by default of all."""
        new = self._growing.draws if draws is None else draws
        return self._growing.finite(dict.fromkeys((*self._old.draws, *new)))

    def subsets(self) -> Iterator[FiniteTask | None]:
        """The finite task of each smaller set of draws, or `None` if that lacks an input."""
        draws = list(self._growing.draws)
        for size in range(len(draws)):
            for chosen in combinations(draws, size):
                world = self._run.meter.finish(world_of(self._run, chosen))
                yield None if world is None else self.finite(world.draws)


def with_declared(task: Task, plan: Plan) -> Task:
    """The task, with its streams, in which a plan's generated objects and their facts are given."""
    streams = {stream.name: stream for stream in task.streams}
    objects, facts = dict(task.objects), dict.fromkeys(task.init)
    for draw in plan.draws:
        stream = streams[draw.stream]
        for name, variable in zip(draw.outputs, stream.outputs, strict=True):
            objects.setdefault(name, variable.types)
        names = (variable.name for variable in stream.inputs + stream.outputs)
        get = dict(zip(names, draw.inputs + draw.outputs, strict=True)).get
        for atom in () if stream.fluents else stream.certified:
            facts[atom.predicate, *map(get, atom.args, atom.args)] = None
    values = {**plan.values, **task.values}
    return replace(task, objects=objects, init=tuple(facts), values=values) if plan.draws else task


def samples_by_state(task: Task) -> bool:
    """Whether a sampler reads the state. Then no finite task stands for some draws."""
    return any(stream.fluents and stream.outputs for stream in task.streams)


def require_stateless_samplers(task: Task) -> None:
    """Raises `InputError` for a sampler that needs a state."""
    for stream in (stream for stream in task.streams if stream.fluents and stream.outputs):
        message = (
            "a sampler with :fluents cannot be used with numbers, preferences or periodic campaigns"
        )
        raise input_error(message, stream.place, "write it as an effect attachment")


def _streams_alone(task: Task) -> Task:
    require_stateless_samplers(task)
    return replace(
        task,
        actions=(),
        axioms=(),
        attachments=(),
        goal=TRUE,
        campaigns=(),
        constraints=(),
        preferences=(),
    )


def _generated_types(task: Task) -> set[str]:
    return {t for s in task.streams for v in s.outputs for t in task.types_of(v.types)}


def is_open_ended(task: Task, campaign: Campaign) -> bool:
    """Whether a draw may give a campaign another candidate, or change a weight."""
    if not isinstance(items := campaign.items, Goals):
        return False
    made = _generated_types(task)
    asked = mentioned(task, (atom.predicate for atom, _ in literals(items.where)))
    asked.update(term.function for term in function_terms(items.weight))
    for each in (each for each in task.attachments if each.name in asked):
        asked |= mentioned(task, (*each.reads, *(atom.predicate for atom in each.domain)))
    nodes = (node for node, _ in subformulas(items.where) if isinstance(node, Exists | Forall))
    variables = (*items.variables, *(variable for node in nodes for variable in node.variables))
    return bool(made) and (
        not asked.isdisjoint(task.certified | task.derived)
        or any(made.intersection(variable.types) for variable in variables)
    )


def more_draws_never_hurt(task: Task) -> bool:
    """If so, the task of all draws has a plan as good as any."""
    sampled = {a.predicate for s in task.streams if s.outputs for a in s.certified}
    quantified = [
        v for a in task.actions for e in (*a.effects, *a.updates, *a.calls) for v in e.variables
    ]
    quantified += [
        v for each in (*all_constraints(task), *task.preferences) for v in each.variables
    ]
    quantified += [v for a in task.actions for each in a.preferences for v in each.variables]
    two_sided = [*effect_conditions(task), *(axiom.body for axiom in task.axioms)]
    two_sided += [part for each in all_constraints(task) for part in each.conditions]
    for formula in conditions(task):
        for node, positive in subformulas(formula):
            is_plain = formula not in two_sided
            if isinstance(node, Exists | Forall) and not (
                is_plain and isinstance(node, Exists) is positive
            ):
                quantified += node.variables
            if isinstance(node, Atom) and node.predicate in sampled and not (is_plain and positive):
                return False
    made = _generated_types(task)
    is_read = any(sampled.intersection(each.reads) for each in task.attachments)
    return not is_read and all(made.isdisjoint(variable.types) for variable in quantified)
