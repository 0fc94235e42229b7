"""Finds the orderings of a plan's steps that its domain needs, which is called deordering.

Two steps keep their order if one may change what the other reads or changes (Bäckström, 1998).
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import combinations

from ..language.expressions import Exists, Formula, Variable
from ..language.model import TOTAL_COST, Action, Period, Task
from ..language.plan import Step
from .happenings import Pattern, ReadFinder, term_key

_Use = tuple[str, Pattern]
"""How a step uses a fact or a term. Uses of one kind commute, unless that kind is `assigns`."""


def needed_order(task: Task, steps: Sequence[Step], judged: Mapping[str, str]) -> list[set[int]]:
    """Return, for each step, the indices of the earlier steps that must stay before it.

    `judged` gives the plugin of each effect attachment whose plugin has an `@overlap`. What such an
    effect reads of the writes of its own plugin is left to that function. If the task has anything
    that watches the order of states, the steps stay in their order.
    """
    is_periodic = any(isinstance(campaign.items, Period) for campaign in task.campaigns)
    is_watched = any(extension.watches_order for extension in task.extensions.values())
    if task.constraints or task.preferences or is_watched or is_periodic:
        return [{index - 1} if index else set() for index in range(len(steps))]
    finder, found = ReadFinder(task), [set[int]() for _ in steps]
    users: dict[object, list[tuple[int, str, Pattern]]] = defaultdict(list)
    for index, step in enumerate(steps):
        for how, pattern in dict.fromkeys(_uses(task, finder, step, judged)):
            users[pattern[0]].append((index, how, pattern))
    for uses in users.values():
        for (first, one, a), (second, other, b) in combinations(uses, 2):
            if first != second and not _commute(one, other) and _may_be_equal(a, b):
                found[second].add(first)
    return found


def _commute(one: str, other: str) -> bool:
    (kind, _, plugin), (other_kind, _, other_plugin) = one.partition(" "), other.partition(" ")
    if "reads" in (kind, other_kind):
        return kind == other_kind or (plugin == other_plugin != "")
    return kind == other_kind != "assigns"


def _may_be_equal(one: Pattern, other: Pattern) -> bool:
    pairs = zip(one, other, strict=True)
    return all(a == b or isinstance(a, Variable) or isinstance(b, Variable) for a, b in pairs)


def _uses(task: Task, finder: ReadFinder, step: Step, judged: Mapping[str, str]) -> Iterator[_Use]:
    actions = [action for action in task.snap_actions if action.name == step.action]
    conditions: list[Formula] = []
    for durative in (each for each in task.duratives if each.start.name == step.action):
        conditions += (durative.duration, durative.duration_at_end, durative.throughout)
        conditions += (
            Exists(each.variables, part)
            for each in durative.delayed
            for part in (each.at_start, each.throughout)
        )
    for action in actions:
        binding = dict(zip((v.name for v in action.parameters), step.args, strict=False))
        guards = [Exists(call.variables, call.condition) for call in action.calls]
        reads = finder.of_action(replace(action, calls=()), *conditions, *guards).bound(binding)
        yield from (("reads", each) for each in (*reads.facts, *reads.patterns))
        yield from _changes(action, binding)
        for call in action.calls:
            name = call.atom.predicate
            plugin, seen = judged.get(name, ""), finder.of_plugin(name)
            yield from ((f"reads {plugin}", each) for each in (*seen.facts, *seen.patterns))
            functions = {t.function for a in task.attachments if a.name == name for t in a.writes}
            written = (write.term for write in step.writes if write.term[0] in functions)
            yield from ((f"assigns {plugin}", term_key(term)) for term in written)


def _changes(action: Action, binding: Mapping[str, str]) -> Iterator[_Use]:
    def bound(name: str, args: Sequence[str], variables: Sequence[Variable]) -> Pattern:
        names = {**binding, **{variable.name: variable for variable in variables}}
        return (name, *(names.get(arg, arg) for arg in args))

    for effect in action.effects:
        pattern = bound(effect.atom.predicate, effect.atom.args, effect.variables)
        yield "adds" if effect.adds else "deletes", pattern
    for operator, term, _, variables, _ in action.updates:
        pattern = bound(term_key((term.function,))[0], term.args, variables)
        yield "sums" if operator in ("increase", "decrease") else "assigns", pattern
    if action.costs:
        yield "sums", term_key((TOTAL_COST,))
