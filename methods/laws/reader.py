"""Reads `(:law ...)`, `(:default ...)` and `(:unknown ...)`."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from typing import ClassVar

from ...language.block_forms import KeywordArguments, implicit_variables
from ...language.formulas import conjuncts, literals, mentioned, subformulas
from ...language.model import EQUALS, And, Atom, Comparison, Fact, Task
from ...language.rewriting import FALSE, rows
from ...language.scope import unsupported
from ...seams.blocks import (
    BlockReader,
    Group,
    Scope,
    Sections,
    bind,
    child,
    fresh,
    input_error,
    read_atom,
    require_length,
)
from .lowering import CausalTheory
from .model import Law, Unknown


class LawReader(BlockReader):
    """Reads a task's laws, defaults and unknowns into one `CausalTheory`."""

    sections: ClassVar = {
        ":law": ("domain",),
        ":default": ("domain",),
        ":unknown": ("domain", "problem"),
    }
    extension = CausalTheory
    order = 20

    def finish(self, sections: Sections, task: Task) -> Task:
        """Return the task with its laws, defaults and unknown facts."""
        laws = self.read_each(
            [*sections[":law"], *sections[":default"]], lambda s: read_law(self.scope, s, task)
        )
        heads = {law.head.predicate for law in laws if law.head}
        theory = CausalTheory(
            laws,
            denied=tuple(fact for section in sections[":init"] for fact in _denied(section)),
            given=frozenset(fact[0] for fact in task.init if fact[0] in heads),
        )
        if task.name:
            theory = self._with_unknowns(theory, sections[":unknown"], task)
        return theory.added_to(task) if theory.laws or theory.unknowns else task

    def _with_unknowns(
        self, theory: CausalTheory, sections: list[Group], task: Task
    ) -> CausalTheory:
        scope, taken = self.scope, set[Fact]()
        unknowns = self.read_each(
            sections, lambda s: read_unknown(scope, s, task, theory.laws, theory.denied)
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
        return replace(theory, unknowns=unknowns, wanted=wanted if names else {})


def _denied(group: Group) -> Iterator[Fact]:
    for entry in (node for node in group if isinstance(node, Group)):
        if entry.head == "and":
            yield from _denied(entry)
        elif entry.head == "not" and len(entry) == 2:
            yield tuple(map(str, entry[1]))


def read_law(scope: Scope, section: Group, task: Task) -> Law:
    """Read one `(:law ...)` or `(:default ...)`."""
    is_default = section.head == ":default"
    keys = KeywordArguments(scope, section, 2, ":parameters :if" + " :unless" * (not is_default))
    given = ()
    if ":parameters" in keys:
        given = scope.variables(
            child(section, keys.at[":parameters"], "variables", "(?x - type ...)")
        )
    bound = implicit_variables(scope, section[1:], bind(given))
    head, positive = None, False
    if is_default or section[1:2] != ["false"]:
        group = child(
            section, 1, "a fact or its negation", "(predicate ?x) or (not (predicate ?x))"
        )
        if not (positive := group.head != "not"):
            require_length(group, 2, "(not (predicate ?x ...))")
            group = child(group, 1, "a fact", "(not (predicate ?x ...))")
        head = read_atom(scope, group, bound)
        if head.predicate == EQUALS or head.predicate in task.derived:
            message = f"'{head.predicate}' is derived, so a law cannot cause it"
            raise input_error(message, head.place, "add another (:derived ...) instead")
    body, unless = keys.condition(":if", bound), keys.condition(":unless", bound, FALSE)
    law = Law(head, positive, tuple(bound.values()), body, unless, is_default, section)
    _require_symbolic(law, task)
    return law


def _require_symbolic(law: Law, task: Task) -> None:
    whole = And((law.body, law.unless, *filter(None, [law.head])))
    used = mentioned(task, (atom.predicate for atom, _ in literals(whole)))
    bodies = [whole, *(axiom.body for axiom in task.axioms if axiom.predicate in used)]
    made = {kind for s in task.streams for v in s.outputs for kind in task.types_of(v.types)}
    slots = (kind for name in used for slot in task.predicates.get(name, ()) for kind in slot.types)
    if (
        used & {*task.certified, *(each.name for each in task.attachments)}
        or made.intersection(slots)
        or any(isinstance(node, Comparison) for body in bodies for node, _ in subformulas(body))
    ):
        assert law.place
        what = "laws over numbers, plugins or generated objects are"
        raise unsupported(what, law.place, "use a derived predicate")


def read_unknown(
    scope: Scope, section: Group, task: Task, laws: Sequence[Law], denied: Collection[Fact]
) -> Unknown | None:
    """Read one `(:unknown ...)`, or return `None` if `:init` settles it."""
    keys = KeywordArguments(scope, section, 2, ":resolve :where :known-when")
    keys.choice(":resolve", ("optimistic",))
    group = child(section, 1, "a fact", "(:unknown (inside dan ?room))")
    bound = implicit_variables(scope, [group], {})
    atom, where = read_atom(scope, group, bound), keys.condition(":where", bound)
    parts = (And((law.body, law.unless, *filter(None, [law.head]))) for law in laws)
    lawful = mentioned(task, (each.predicate for part in parts for each, _ in literals(part)))
    if atom.predicate in {
        EQUALS,
        *lawful,
        *task.derived,
        *task.certified,
        *(a.name for a in task.attachments),
    }:
        message = f"'{atom.predicate}' is computed or stands in a law, so it cannot be unknown"
        raise input_error(message, atom.place, "give the unknown a predicate of its own")
    fixed = task.predicates.keys() - task.fluents - task.derived - task.certified - lawful
    if not all(isinstance(part, Atom) and part.predicate in fixed for part in conjuncts(where)):
        message = ":where must be a conjunction of facts that only :init gives"
        raise input_error(message, section.at(keys.at[":where"]))
    facts = [
        (atom.predicate, *row) for row in rows(task, [*bound.values()], atom.args, where, fixed)
    ]
    candidates = tuple(fact for fact in facts if fact not in denied)
    if bound and not candidates:
        raise input_error(
            "this unknown has no possible value", group, "declare objects that fit it"
        )
    if not candidates or not set(task.init).isdisjoint(candidates):
        return None
    maybe = fresh(f"maybe-{atom.predicate}", scope.predicates)
    return Unknown(candidates, not bound, keys.condition(":known-when", {}, FALSE), maybe, section)
