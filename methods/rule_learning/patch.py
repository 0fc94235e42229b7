"""Writes rules into the text of a domain, with the requirements that they need."""

from __future__ import annotations

import difflib
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ...language import Task
from ...language.formulas import conjoin
from ...language.model import (
    EQUALS,
    TRUE,
    Action,
    Atom,
    Comparison,
    Cost,
    Effect,
    Exists,
    Forall,
    Formula,
    Imply,
    Not,
    Or,
    Update,
    subformulas,
)
from ...seams.blocks import write_effect, write_formula
from .layout import EditedFile, Node
from .rules import Rule, guarded

_QUANTIFIERS = (":existential-preconditions", ":universal-preconditions")
_IMPLIED = {
    ":quantified-preconditions": _QUANTIFIERS,
    ":adl": (
        *_QUANTIFIERS,
        *(":strips", ":typing", ":negative-preconditions", ":disjunctive-preconditions"),
        *(":equality", ":conditional-effects"),
    ),
    ":fluents": (":numeric-fluents", ":action-costs"),
    ":numeric-fluents": (":action-costs",),
}


class Patch(NamedTuple):
    """The patched file, and its differences from the old one in unified form."""

    data: bytes
    diff: str


def domain_in(file: EditedFile) -> Node | None:
    """Return the file's definition of a domain."""
    definitions = (node for node in file.top.children if node.head == "define")
    return next((node for node in definitions if node.section("domain")), None)


def patch(data: bytes, task: Task, rules: Sequence[Rule], names: tuple[str, str]) -> Patch:
    """Return the file `data`, which holds the task's domain, with the rules in it.

    `names` are those of the old and the new file, for the diff.
    """
    file = EditedFile(data)
    domain = domain_in(file)
    assert domain is not None
    for action in task.actions:
        if own := [rule for rule in rules if rule.action == action.name]:
            _ActionPatch(file, domain, action).apply(own)
    _add_requirements(file, domain, [flag for rule in rules for flag in _needs(rule)])
    text = file.edited()
    return Patch(file.encoded(text), _diff(file.text, text, names))


class _ActionPatch:
    def __init__(self, file: EditedFile, domain: Node, action: Action) -> None:
        node = domain.section(":action", action.name)
        assert node is not None
        self._file, self._domain, self._node, self._action = file, domain, node, action

    def _spelled(self, text: str) -> str:
        return self._file.spelled(text, self._node, self._domain)

    def apply(self, rules: Sequence[Rule]) -> None:
        needs = [write_formula(rule.requirement) for rule in rules if rule.kind == "precondition"]
        effects = [write_effect(rule.addition) for rule in rules if rule.kind == "effect"]
        self._extend(":precondition", needs)
        has_exceptions = any(rule.kind == "exception" for rule in rules)
        edits, moved = self._exceptions(rules) if has_exceptions else ([], [])
        self._extend(":effect", [*moved, *effects], edits)

    def _extend(
        self, key: str, texts: Sequence[str], edits: Sequence[tuple[Node, str | None, str]] = ()
    ) -> None:
        """Conjoin texts to the value of a key. An edit wraps a node within it, or replaces it."""
        file, node, texts = self._file, self._node.value(key), list(map(self._spelled, texts))
        opening = self._spelled("(and ")
        is_wrapped = bool(texts and node and node.children and node.head != "and")
        if node and is_wrapped:
            file.insert(node.start, opening)
        for inner, before, after in edits:
            if before is None:
                file.replace(inner, self._spelled(after))
            else:
                file.insert(inner.start, self._spelled(before))
                file.insert(inner.end, self._spelled(after))
        if not texts:
            return
        whole = texts[0] if len(texts) == 1 else f"{opening}{' '.join(texts)})"
        keys = [each for each in self._node.children if each.word.startswith(":")]
        if node is None and (later := [each for each in keys if each.word == ":effect"]):
            file.insert(later[0].start, f"{self._spelled(key)} {whole}{file.gap_before(later[0])}")
        elif node is None:
            gap = file.gap_before(keys[-1]) if keys else " "
            file.insert(self._node.children[-1].end, f"{gap}{self._spelled(key)} {whole}")
        elif not node.children:
            file.replace(node, whole)
        elif is_wrapped:
            file.insert(node.end, f" {' '.join(texts)})")
        else:
            file.append(node, texts)

    def _exceptions(
        self, rules: Sequence[Rule]
    ) -> tuple[list[tuple[Node, str | None, str]], list[str]]:
        """Return the edits that guard or remove effects, and the effects that have to move.

        One `when` may not stand in another, so a literal leaves its `when` unless all others in it
        get the same guard.
        """
        whole = self._node.value(":effect")
        assert whole is not None
        places = list(_literals(whole, None, None))
        guards: list[tuple[Node, Node | None, Node | None, Effect, Formula | None]] = []
        for effect in self._action.effects:
            key = effect.atom.predicate, effect.adds
            if (place := next((each for each in places if _key(each[0]) == key), None)) is None:
                continue  # A block has added it.
            places.remove(place)
            own = [rule for rule in rules if rule.kind == "exception" and rule.effect == effect]
            guard = guarded(effect, own) and conjoin(rule.requirement for rule in own)
            guards.append((*place, effect, guard))
        edits, moved, done = [], [], list[Node]()
        for node, parent, when, effect, guard in guards:
            if guard == TRUE or when in done:
                continue
            siblings = [other for _, _, own, _, other in guards if own is when]
            siblings += (TRUE for _, _, own in places if own is when)
            if guard and when is None:
                edits.append((node, f"(when {write_formula(guard)} ", ")"))
            elif guard and when and all(other == guard for other in siblings):
                edits.append((when.children[1], "(and ", f" {write_formula(guard)})"))
                done.append(when)
            else:
                edits.append((node, None, "" if parent and parent.head == "and" else "(and)"))
                moved += map(write_effect, filter(None, [guarded(effect, rules)]))
        return edits, moved


def _literals(
    node: Node, parent: Node | None, when: Node | None
) -> Iterator[tuple[Node, Node | None, Node | None]]:
    """Yield the leaves of an effect, each with the list and the `when` that it stands in."""
    if node.head in ("and", "forall", "when"):
        for child in node.children[1 if node.head == "and" else 2 :]:
            yield from _literals(child, node, node if node.head == "when" else when)
    elif node.children:
        yield node, parent, when


def _key(literal: Node) -> tuple[str, bool]:
    return (literal.children[1].head, False) if literal.head == "not" else (literal.head, True)


def _needs(rule: Rule) -> Iterator[str]:
    """Yield the requirement flags that a rule's text needs."""
    if rule.kind == "effect":
        condition = rule.addition.condition
        if rule.condition or getattr(rule.effect, "variables", ()):
            yield ":conditional-effects"
        if isinstance(rule.effect, Cost | Update):
            yield ":action-costs" if isinstance(rule.effect, Cost) else ":numeric-fluents"
    else:
        condition = rule.requirement if rule.condition else TRUE
        if rule.kind == "exception" and rule.condition:
            yield ":conditional-effects"
    for node, _ in subformulas(condition):
        match node:
            case Atom(predicate) if predicate == EQUALS:
                yield ":equality"
            case Not(Atom()):
                yield ":negative-preconditions"
            case Not():
                yield from (":negative-preconditions", ":disjunctive-preconditions")
            case Or() | Imply():
                yield ":disjunctive-preconditions"
            case Exists() | Forall():
                yield _QUANTIFIERS[isinstance(node, Forall)]
            case Comparison():
                yield ":numeric-fluents"
            case _:
                pass


def _add_requirements(file: EditedFile, domain: Node, needed: Sequence[str]) -> None:
    sections = [node for node in domain.children if node.head == ":requirements"]
    given = {word.word for section in sections for word in section.children}
    given |= {implied for flag in given for implied in _IMPLIED.get(flag, ())}
    if not (missing := [flag for flag in dict.fromkeys(needed) if flag not in given]):
        return
    if sections:
        file.append(sections[0], missing)
        return
    flags = [":strips", *[":typing"] * bool(domain.section(":types")), *missing]
    first = domain.children[2]
    file.insert(first.start, f"(:requirements {' '.join(flags)}){file.gap_before(first)}")


def _diff(old: str, new: str, names: tuple[str, str]) -> str:
    """The lines keep their own ends, so that `patch --binary` takes the diff."""
    if "\n" not in old:
        old, new = old.replace("\r", "\n"), new.replace("\r", "\n")
    lines = (re.findall(r"[^\n]*\n|[^\n]+", text) for text in (old, new))
    return "".join(
        line if line.endswith("\n") else f"{line}\n\\ No newline at end of file\n"
        for line in difflib.unified_diff(next(lines), next(lines), *names)
    )
