"""Reads a task's execution blocks into one extension."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import TypeVar

from ..extensions import ExtensionReader, packages
from ..formulas import conjuncts
from ..model import Atom, Fact, Task
from ..scope import Scope
from ..sexpr import Group
from . import SECTIONS
from .forms import text_of
from .lowering import with_estimates
from .model import NAME, Blocks, LearnedCost
from .read_interaction import InteractionReader, read_repair
from .read_laws import declare_learned, read_law, read_learned, read_unknown
from .read_script import declare_script, read_script

Result = TypeVar("Result")


class BlockReader(ExtensionReader):
    def __init__(self, scope: Scope) -> None:
        self._scope = scope

    def _each(
        self, sections: list[Group], read: Callable[[Group], Result | None]
    ) -> tuple[Result, ...]:
        found: list[Result | None] = []
        for section in sections:
            with self._scope.recovering():
                found.append(read(section))
        return tuple(each for each in found if each is not None)

    def declare(self, sections: dict[str, list[Group]]) -> None:
        self._each(sections[":learned-cost"], lambda s: declare_learned(self._scope, s))
        self._each(sections[":script"], lambda s: declare_script(self._scope, s))

    def finish(self, sections: dict[str, list[Group]], task: Task) -> Task:
        scope, each = self._scope, self._each
        has_problem, scope.in_domain = not scope.in_domain, True
        learned: list[LearnedCost] = []
        for section in sections[":learned-cost"]:
            with scope.recovering():
                cost, task = read_learned(scope, section, task)
                if any(other.terms.keys() & cost.terms.keys() for other in learned):
                    scope.error("an action can have only one learned cost", section, "join the two")
                learned.append(cost)
        blocks = Blocks(
            InteractionReader(scope, task).read(sections[":execution"]),
            each(sections[":repair"], lambda section: read_repair(scope, section, task)),
            tuple(learned),
            each([*sections[":law"], *sections[":default"]], lambda s: read_law(scope, s, task)),
            denied=tuple(fact for section in sections[":init"] for fact in _denied(section)),
        )
        for index, repair in enumerate(blocks.repairs):
            if any(repair.name == other.name for other in blocks.repairs[:index]):
                scope.error(f"repair '{repair.name}' is defined twice", repair.place, "rename one")
        scope.in_domain = not has_problem
        heads = {law.head.predicate for law in blocks.laws if law.head}
        blocks = replace(blocks, given=frozenset(f[0] for f in task.init if f[0] in heads))
        if has_problem:
            blocks = self._with_unknowns(blocks, sections[":unknown"], task)
            task = with_estimates(task, blocks)
            if learned and not sections[":metric"]:
                task = replace(task, minimizes_cost=True)
                scope.diagnostics[:] = [
                    d for d in scope.diagnostics if "no metric" not in d.message
                ]
            others = (head for each in packages() for head in each.SECTIONS if head not in SECTIONS)
            if not any(sections[head] for head in (":goal", ":campaign", *others)):
                place = next(iter(sections[":init"]), None)
                scope.error("the problem has no goal", place, "add (:goal CONDITION)")
        texts = {
            kind: tuple(
                text_of(s)
                for head, at in SECTIONS.items()
                if at[-1] == kind
                for s in sections[head]
            )
            for kind in ("domain", "problem")
        }
        if not (blocks.laws or blocks.unknowns):
            blocks = replace(blocks, denied=())  # Nothing reads them, and they are not written.
        if blocks.denied:
            denials = (f"(not ({' '.join(fact)}))" for fact in blocks.denied)
            texts["problem"] += (f"(:init {' '.join(denials)})",)
        blocks = replace(blocks, script=read_script(scope, sections[":script"], task), texts=texts)
        extensions = {**task.extensions, NAME: blocks}
        return replace(task, constants=frozenset(scope.constants), extensions=extensions)

    def _with_unknowns(self, blocks: Blocks, sections: list[Group], task: Task) -> Blocks:
        scope, taken = self._scope, set[Fact]()
        unknowns = self._each(
            sections, lambda s: read_unknown(scope, s, task, blocks.laws, blocks.denied)
        )
        for unknown in unknowns:
            if not taken.isdisjoint(unknown.candidates):
                scope.error("this unknown overlaps another", unknown.place, "keep one of them")
            taken.update(unknown.candidates)
        names = {fact[0] for fact in taken}
        wanted = {
            action.name: (
                tuple(variable.name for variable in action.parameters),
                tuple(
                    p
                    for p in conjuncts(action.precondition)
                    if isinstance(p, Atom) and p.predicate in names
                ),
            )
            for action in task.actions
        }
        return replace(blocks, unknowns=unknowns, wanted=wanted if names else {})


def _denied(group: Group) -> Iterator[Fact]:
    for entry in (node for node in group if isinstance(node, Group)):
        if entry.head == "and":
            yield from _denied(entry)
        elif entry.head == "not" and len(entry) == 2:
            yield tuple(map(str, entry[1]))
