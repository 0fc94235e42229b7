"""What the blocks say."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Literal

from ..errors import Place
from ..extensions import Extension
from ..model import (
    TRUE,
    Action,
    Amount,
    Atom,
    Fact,
    Formula,
    FunctionTerm,
    Or,
    Task,
    Value,
    Variable,
)
from ..plan import Plan, Step

NAME = "execution"
FALSE = Or()


@dataclass(frozen=True)
class Pattern:
    """The steps of an action that fit `args`, which are objects and variables."""

    action: str
    args: tuple[str, ...]

    def match(self, step: Step) -> dict[str, str] | None:
        return unify(self.args, step.args[: len(self.args)]) if step.action == self.action else None


def unify(terms: Sequence[str], names: Sequence[str]) -> dict[str, str] | None:
    binding: dict[str, str] = {}
    pairs = zip(terms, names, strict=True)
    fits = all((binding.setdefault(t, name) if t[0] == "?" else t) == name for t, name in pairs)
    return binding if fits else None


@dataclass(frozen=True)
class Phase:
    name: str
    actions: tuple[str, ...]
    until: Formula


@dataclass(frozen=True)
class Interaction:
    """`throughout` has each action's conditions, in its own parameters. `restart` only deletes."""

    internal: frozenset[str] = frozenset()
    trouble: Formula = FALSE
    corrective: frozenset[str] = frozenset()
    throughout: Mapping[str, Formula] = field(default_factory=dict)
    restart: Action = field(default=Action("restart"))
    phases: tuple[Phase, ...] = ()
    replan_within: float | None = None


@dataclass(frozen=True)
class Repair:
    """`condition` and `edits` are in the parameters of `action`, of which `args` are passed on."""

    name: str
    action: str
    args: tuple[str, ...]
    condition: Formula
    scope: Literal["self", "team"]
    edits: tuple[FunctionTerm, ...]
    reads: tuple[str, ...]
    plugin: str
    cost: Fraction
    attempts: int
    place: Place | None = field(default=None, compare=False, repr=False)


@dataclass(frozen=True)
class LearnedCost:
    """`terms` gives each action that pays it the arguments that it pays for."""

    function: str
    terms: Mapping[str, tuple[str, ...]]
    measure: Literal["duration", "cost"]
    estimator: str
    rate: float
    initial: Fraction
    place: Place | None = field(default=None, compare=False, repr=False)


@dataclass(frozen=True)
class Law:
    """In each state where `body` holds and `unless` does not, `head` has the value `positive`.

    Without a head there is no such state. A default gives way to any other cause.
    """

    head: Atom | None
    positive: bool
    variables: tuple[Variable, ...]
    body: Formula = TRUE
    unless: Formula = FALSE
    is_default: bool = False
    place: Place | None = field(default=None, compare=False, repr=False)


@dataclass(frozen=True)
class Unknown:
    """Exactly one of `candidates` is true; or if `is_boolean`, the one may be true or false.

    `maybe` is the predicate that marks, in a state, the candidates that are still open.
    """

    candidates: tuple[Fact, ...]
    is_boolean: bool
    known_when: Formula
    maybe: str
    place: Place | None = field(default=None, compare=False, repr=False)

    def mark(self, fact: Fact) -> Fact:
        return (self.maybe, *fact[1:])


@dataclass(frozen=True)
class Event:
    """It comes `at` a time, `after` a step, `during` one, `instead` of one, or `when` it can."""

    kind: Literal["at", "after", "during", "instead", "when"]
    step: Pattern | None
    time: Fraction
    """The time, or the delay from the start of the step."""
    condition: Formula
    effect: Action
    values: Mapping[Fact | str, Value]
    times: int | None
    probability: float


@dataclass(frozen=True)
class Duration:
    step: Pattern
    amount: Amount
    condition: Formula
    noise: float
    place: Place | None = field(default=None, compare=False, repr=False)


@dataclass(frozen=True)
class Hidden:
    atom: Atom
    until: Formula


@dataclass(frozen=True)
class Script:
    events: tuple[Event, ...] = ()
    durations: tuple[Duration, ...] = ()
    hidden: tuple[Hidden, ...] = ()


@dataclass(frozen=True)
class Blocks(Extension):
    """`denied` are the facts that `:init` says are false, and `given` the laws' heads that it has.

    `wanted` has each action's parameters, and the unknown atoms that its precondition asks for.
    """

    interaction: Interaction = field(default_factory=Interaction)
    repairs: tuple[Repair, ...] = ()
    learned: tuple[LearnedCost, ...] = ()
    laws: tuple[Law, ...] = ()
    unknowns: tuple[Unknown, ...] = ()
    script: Script = Script()
    denied: tuple[Fact, ...] = ()
    given: frozenset[str] = frozenset()
    wanted: Mapping[str, tuple[tuple[str, ...], tuple[Atom, ...]]] = field(default_factory=dict)
    texts: Mapping[str, tuple[str, ...]] = field(default_factory=dict, compare=False, repr=False)

    def lower(self, task: Task) -> Task:
        from .lowering import lower

        return lower(task, self)

    def blocks(self, kind: str) -> Sequence[str]:
        return self.texts.get(kind, ())

    def notes(self, plan: Plan) -> Sequence[str]:
        return self.hopes(plan, ())

    def hopes(self, plan: Plan, known: Collection[Fact]) -> list[str]:
        undecided = {f for unknown in self.unknowns for f in unknown.candidates if f not in known}
        assumed: dict[Fact, None] = {}
        for step in plan.steps:
            names, atoms = self.wanted.get(step.action, ((), ()))
            get = dict(zip(names, step.args, strict=False)).get
            assumed.update({(a.predicate, *map(get, a.args, a.args)): None for a in atoms})
        return [f"hopes that ({' '.join(fact)})" for fact in assumed if fact in undecided]


def blocks_of(task: Task) -> Blocks:
    found = task.extensions.get(NAME)
    return found if isinstance(found, Blocks) else Blocks()
