"""Reads the file of rules that a user lays over the learned domain."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from ...language import Source
from ...seams.blocks import (
    Group,
    Place,
    child,
    count,
    expected,
    fresh,
    input_error,
    name_at,
    parse,
    require_length,
    suggest,
    text_of,
)
from .operators import LearnedActions, Operator

MOST_BYTES = 2**20
MERGED = (":requirements", ":types", ":constants", ":predicates", ":functions")
"""The sections whose entries join those of the learned domain's own."""
_KEYS = (":parameters", ":precondition", ":effect", ":drop")


class Line(NamedTuple):
    """A line of a domain, and the place of the rule that it comes from, if it does."""

    text: str
    place: Place | None = None


@dataclass
class Amendment:
    """What the rules add to one operator, and the predicates whose preconditions they drop."""

    preconditions: list[Line] = field(default_factory=list)
    effects: list[Line] = field(default_factory=list)
    dropped: set[str] = field(default_factory=set)


@dataclass
class ManualRules:
    """The sections of a file of rules, which `apply` sorts into amendments and whole sections."""

    domain: str = "learned"
    sections: list[Group] = field(default_factory=list)
    amendments: dict[str, Amendment] = field(default_factory=dict)
    added: list[Group] = field(default_factory=list)

    @classmethod
    def read(cls, path: str) -> ManualRules:
        """Read a file of sections, which may stand in a `(define (domain NAME) ...)`."""
        rules, holder, start = cls(), parse(Source.read(path, MOST_BYTES)), 0
        if len(holder) == 1 and isinstance(whole := holder[0], Group) and whole.head == "define":
            holder, start = whole, 2
            title = child(holder, 1, "the domain's name", "(domain NAME)")
            rules.domain = name_at(title, 1, "the domain's name")
        for index in range(start, len(holder)):
            section = child(holder, index, "a rule", "(:action NAME :precondition ...)")
            if not section.head.startswith(":"):
                raise expected("a keyword", section, 0, "write :action, :rename or :ignore")
            rules.sections.append(section)
        return rules

    def ignored(self, known: Collection[str]) -> set[str]:
        """Return the features that `(:ignore ...)` names. Each must be `known`."""
        return {
            _known(section, index, known, "feature")
            for section in self.sections
            if section.head == ":ignore"
            for index in range(1, len(section))
        }

    def apply(self, learned: LearnedActions) -> None:
        """Rename the learned predicates, and work out the amendments. Raises `InputError`."""
        named = {each.name: each for each in learned.predicates}
        for section in (each for each in self.sections if each.head == ":rename"):
            for index in range(1, len(section)):
                require_length(
                    pair := child(section, index, "two names", "(OLD NEW)"), 2, "(OLD NEW)"
                )
                predicate = named.pop(_known(pair, 0, named, "predicate"))
                predicate.name = name_at(pair, 1, "a name")
                if named.setdefault(predicate.name, predicate) is not predicate:
                    raise input_error(f"'{predicate.name}' is taken", pair.at(1), "choose another")
        for section in self.sections:
            is_amendment = section.head == ":action" and self._amend(section, learned.operators)
            if not is_amendment and section.head not in (":rename", ":ignore"):
                self.added.append(section)

    def _amend(self, section: Group, operators: Sequence[Operator]) -> bool:
        """Returns whether it amends a learned action, and is no whole action of its own."""

        def names(each: Operator) -> tuple[str, ...]:
            return each.name, each.evidence.name, each.demonstrations[0].action

        known = {name for each in operators for name in names(each)}
        name = name_at(section, 1, "the action's name")
        if name not in known and ":parameters" in section and ":effect" in section:
            return False
        _known(section, 1, known, "action")
        parts: dict[str, Group] = {}
        for index in range(2, len(section), 2):
            key = _known(section, index, [key for key in _KEYS if key not in parts], "keyword")
            parts[key] = child(section, index + 1, f"a list after {key}", f"{key} (...)")
        matching = [each for each in operators if name in names(each)]
        needed = {literal.predicate.name for each in matching for literal in each.preconditions}
        for operator in matching:
            amendment = self.amendments.setdefault(operator.name, Amendment())
            binding = _binding(section, parts.get(":parameters"), operator)
            for key, lines in (
                (":precondition", amendment.preconditions),
                (":effect", amendment.effects),
            ):
                if part := parts.get(key):
                    lines.append(Line(_text(part, binding), part))
            if listing := parts.get(":drop"):
                kind = f"precondition of '{name}' called"
                amendment.dropped |= {_known(listing, i, needed, kind) for i in range(len(listing))}
        return True


def _known(group: Group, index: int, known: Collection[str], kind: str) -> str:
    if not isinstance(word := group[index] if index < len(group) else None, str):
        raise expected("a name", group, index, f"write one of {', '.join(sorted(known))}")
    if word not in known:
        hint = suggest(word, known, f"write one of {', '.join(sorted(known))}")
        raise input_error(f"there is no {kind} '{word}'", group.at(index), hint)
    return word


def _binding(section: Group, listing: Group | None, operator: Operator) -> dict[str, str]:
    """From a rule's own names for the parameters to the learned ones."""
    if listing is None:
        return {}
    learned = list(operator.evidence.parameters)
    own = [word for word in listing if isinstance(word, str) and word.startswith("?")]
    if len(own) != len(learned):
        message = f"'{section[1]}' has {count(len(learned), 'parameter')}"
        raise input_error(message, listing, f"write ({' '.join(learned)})")
    # A quantifier of the rule must not capture a learned name.
    words = {*learned, *text_of(section).replace("(", " ").replace(")", " ").split()}
    return {name: fresh(name, words) for name in learned} | dict(zip(own, learned, strict=True))


def _text(node: str | Group, binding: Mapping[str, str]) -> str:
    if isinstance(node, str):
        return binding.get(node, node)
    return f"({' '.join(_text(each, binding) for each in node)})"
