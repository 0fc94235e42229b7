"""The task as written: immutable, checked, and with the places that things came from.

Names are lower case. A term is an object's name or a `?variable`. No quantifier shadows a variable
in scope, since the reader renames those that do.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from pathlib import Path
from typing import Any, Literal, TypeAlias

from .errors import Diagnostic, Place

OBJECT = "object"
EQUALS = "="
TOTAL_COST = "total-cost"

Fact: TypeAlias = tuple[str, ...]
"""A predicate or function, then the names of its arguments."""
Value: TypeAlias = "bool | int | float | str | tuple[Value, ...] | None"


@dataclass(frozen=True, slots=True)
class Variable:
    """A typed variable. More than one type means `either`."""

    name: str
    types: tuple[str, ...] = (OBJECT,)


@dataclass(frozen=True, slots=True)
class Atom:
    predicate: str
    args: tuple[str, ...] = ()
    place: Place | None = field(default=None, compare=False, repr=False)


@dataclass(frozen=True, slots=True)
class Not:
    body: Formula


@dataclass(frozen=True, slots=True)
class And:
    parts: tuple[Formula, ...] = ()


@dataclass(frozen=True, slots=True)
class Or:
    parts: tuple[Formula, ...] = ()


@dataclass(frozen=True, slots=True)
class Imply:
    premise: Formula
    conclusion: Formula


@dataclass(frozen=True, slots=True)
class Exists:
    variables: tuple[Variable, ...]
    body: Formula


@dataclass(frozen=True, slots=True)
class Forall:
    variables: tuple[Variable, ...]
    body: Formula


Formula: TypeAlias = Atom | Not | And | Or | Imply | Exists | Forall
TRUE = And()


@dataclass(frozen=True, slots=True)
class FunctionTerm:
    function: str
    args: tuple[str, ...] = ()
    place: Place | None = field(default=None, compare=False, repr=False)


@dataclass(frozen=True, slots=True)
class Arithmetic:
    """`+`, `-`, `*` or `/` over its operands, from the left. `-` of one operand negates it."""

    operator: str
    operands: tuple[Amount, ...]


Amount: TypeAlias = Fraction | FunctionTerm | Arithmetic


@dataclass(frozen=True, slots=True)
class Effect:
    """Adds or deletes `atom` for each binding of `variables` where `condition` held before.

    A fact that one action both deletes and adds is true afterwards.
    """

    atom: Atom
    adds: bool = True
    variables: tuple[Variable, ...] = ()
    condition: Formula = TRUE


@dataclass(frozen=True, slots=True)
class Cost:
    """Increases `total-cost`. An action whose amount is undefined is inapplicable."""

    amount: Amount
    condition: Formula = TRUE


@dataclass(frozen=True, slots=True)
class Action:
    name: str
    parameters: tuple[Variable, ...] = ()
    precondition: Formula = TRUE
    effects: tuple[Effect, ...] = ()
    costs: tuple[Cost, ...] = ()
    place: Place | None = field(default=None, compare=False, repr=False)
    calls: tuple[Effect, ...] = ()
    """The effects whose atoms name effect attachments. Of two writes to a term, the later stays."""


@dataclass(frozen=True, slots=True)
class Axiom:
    """One `:derived` block."""

    predicate: str
    parameters: tuple[Variable, ...]
    body: Formula
    place: Place | None = field(default=None, compare=False, repr=False)


@dataclass(frozen=True, slots=True)
class Stream:
    """A sampler, a test (no outputs), or a rule (a test that needs no code and always passes).

    `plugin` is the text after `:plugin`. `fluents` names the predicates whose facts the code may
    read in the state where its result is needed. `is_predicate` marks a test that was written as a
    `:predicate`.
    """

    name: str
    inputs: tuple[Variable, ...] = ()
    domain: tuple[Atom, ...] = ()
    outputs: tuple[Variable, ...] = ()
    certified: tuple[Atom, ...] = ()
    fluents: tuple[str, ...] = ()
    plugin: str | None = None
    is_rule: bool = False
    is_predicate: bool = field(default=False, compare=False)
    place: Place | None = field(default=None, compare=False, repr=False)


@dataclass(frozen=True, slots=True)
class Attachment:
    """A number, a condition or an effect that a plugin computes.

    A number is undefined where `domain` is false. `reads` names the predicates and functions that
    the code may see, and `writes` are the terms that an effect gives values.
    """

    name: str
    parameters: tuple[Variable, ...] = ()
    domain: tuple[Atom, ...] = ()
    plugin: str | None = None
    place: Place | None = field(default=None, compare=False, repr=False)
    kind: Literal["number", "condition", "effect"] = "number"
    reads: tuple[str, ...] = ()
    writes: tuple[FunctionTerm, ...] = ()


@dataclass(frozen=True, slots=True)
class PluginOptions:
    """One `(:plugin NAME :key value ...)` block. Keys have no colon."""

    options: Mapping[str, Value]
    place: Place | None = field(default=None, compare=False, repr=False)


@dataclass(frozen=True)
class Task:
    """A domain, a problem and their streams.

    `types` maps a type to its parents and `objects` maps an object to its declared types.
    `constants` are the objects that belong to the domain. Without `minimizes_cost`, every action
    costs 1.
    """

    domain_name: str
    name: str
    types: Mapping[str, tuple[str, ...]] = field(default_factory=lambda: {OBJECT: ()})
    objects: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    constants: frozenset[str] = frozenset()
    predicates: Mapping[str, tuple[Variable, ...]] = field(default_factory=dict)
    functions: Mapping[str, tuple[Variable, ...]] = field(default_factory=dict)
    actions: tuple[Action, ...] = ()
    axioms: tuple[Axiom, ...] = ()
    streams: tuple[Stream, ...] = ()
    attachments: tuple[Attachment, ...] = ()
    init: tuple[Fact, ...] = ()
    numbers: Mapping[Fact, Fraction] = field(default_factory=dict)
    value_functions: frozenset[str] = frozenset()
    initial_values: Mapping[Fact, Value] = field(default_factory=dict)
    goal: Formula = TRUE
    minimizes_cost: bool = False
    values: Mapping[str, Any] = field(default_factory=dict)
    plugin_options: Mapping[str, PluginOptions] = field(default_factory=dict)
    folder: Path = field(default=Path(), compare=False)
    warnings: tuple[Diagnostic, ...] = field(default=(), compare=False)

    @cached_property
    def supertypes(self) -> Mapping[str, frozenset[str]]:
        """Each type with all of its ancestors, itself included."""
        return close_types(self.types)

    def types_of(self, declared: tuple[str, ...]) -> frozenset[str]:
        """Every type of an object that has the `declared` ones."""
        if len(declared) == 1:
            return self.supertypes[declared[0]]
        return frozenset().union(*(self.supertypes[name] for name in declared))

    @cached_property
    def fluents(self) -> frozenset[str]:
        """The predicates that some action changes."""
        return frozenset(e.atom.predicate for action in self.actions for e in action.effects)

    @cached_property
    def derived(self) -> frozenset[str]:
        return frozenset(axiom.predicate for axiom in self.axioms)

    @cached_property
    def certified(self) -> frozenset[str]:
        """The predicates that some stream certifies."""
        return frozenset(atom.predicate for stream in self.streams for atom in stream.certified)

    @cached_property
    def written(self) -> frozenset[str]:
        """The value functions that some effect attachment writes."""
        return frozenset(term.function for each in self.attachments for term in each.writes)

    @property
    def is_classical(self) -> bool:
        return not self.streams and not self.attachments

    @property
    def initial_cost(self) -> Fraction:
        return self.numbers.get((TOTAL_COST,), Fraction()) if self.minimizes_cost else Fraction()


def close_types(parents: Mapping[str, tuple[str, ...]]) -> dict[str, frozenset[str]]:
    closed: dict[str, frozenset[str]] = {}
    for name in parents:
        found, stack = {name, OBJECT}, [name]
        while stack:
            fresh = [parent for parent in parents[stack.pop()] if parent not in found]
            found.update(fresh)
            stack += fresh
        closed[name] = frozenset(found)
    return closed
