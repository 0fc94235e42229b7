"""Defines the task as it is written: immutable, checked, and with source positions.

Its formulas and amounts are defined in `expressions`, and can be imported from here as well.
"""

from __future__ import annotations

from collections.abc import Container, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property
from pathlib import Path
from typing import Any, Literal, NamedTuple, TypeAlias

from .call_costs import CallCost
from .errors import Diagnostic, Place
from .expressions import OBJECT as OBJECT
from .expressions import TRUE as TRUE
from .expressions import Amount as Amount
from .expressions import And as And
from .expressions import Arithmetic as Arithmetic
from .expressions import Atom as Atom
from .expressions import Comparison as Comparison
from .expressions import Control as Control
from .expressions import Exists as Exists
from .expressions import Forall as Forall
from .expressions import Formula as Formula
from .expressions import FunctionTerm as FunctionTerm
from .expressions import Imply as Imply
from .expressions import Not as Not
from .expressions import Or as Or
from .expressions import Variable as Variable
from .expressions import function_terms as function_terms
from .expressions import subformulas as subformulas
from .extensions import Extension

EQUALS = "="
TOTAL_COST = "total-cost"
TOTAL_TIME = "total-time"
IS_VIOLATED = "is-violated"
DURATION = "?duration"
AT_END = "at end"

Fact: TypeAlias = tuple[str, ...]
"""A predicate or function, then the names of its arguments."""
Value: TypeAlias = "bool | int | float | str | tuple[Value, ...] | None"


@dataclass(frozen=True, slots=True)
class Effect:
    """An effect that adds or deletes `atom`.

    It does so for each binding of `variables` under which `condition` held before the action. A
    fact that one action both deletes and adds is true afterwards.
    """

    atom: Atom
    adds: bool = True
    variables: tuple[Variable, ...] = ()
    condition: Formula = TRUE


@dataclass(frozen=True, slots=True)
class Cost:
    """An effect that increases `total-cost`. An action whose cost is undefined is inapplicable."""

    amount: Amount
    condition: Formula = TRUE


class Update(NamedTuple):
    """A numeric effect. An action with an undefined one is inapplicable.

    Increases and decreases of one term add up. Any other two updates of it must agree.
    """

    operator: str
    term: FunctionTerm
    amount: Amount
    variables: tuple[Variable, ...] = ()
    condition: Formula = TRUE


@dataclass(frozen=True, slots=True)
class Constraint:
    """A PDDL3 constraint, for each binding of `variables`. Its `times` count steps."""

    kind: str
    conditions: tuple[Formula, ...]
    times: tuple[Fraction, ...] = ()
    variables: tuple[Variable, ...] = ()
    place: Place | None = field(default=None, compare=False, repr=False)


class Preference(NamedTuple):
    """A PDDL3 preference, which is a named soft constraint.

    It is violated once for each binding of `variables` that breaks one of `constraints`. In an
    action, its one constraint is `at end`, which there means just before the step.
    """

    name: str
    variables: tuple[Variable, ...]
    constraints: tuple[Constraint, ...]


class Metric(NamedTuple):
    """The amount that a problem minimises or maximises."""

    maximizes: bool
    amount: Amount


class Goals(NamedTuple):
    """The optional goals of a campaign.

    Each of `goals` is a candidate for each binding of `variables` that satisfies `where`. Both
    `where` and `weight` are evaluated in the initial state.
    """

    goals: tuple[Formula, ...]
    variables: tuple[Variable, ...] = ()
    where: Formula = TRUE
    weight: Amount = Fraction(1)


class Period(NamedTuple):
    """The steps that a periodic campaign counts, and their spacing.

    The gap between two steps is the change in the amount `of`. `every` is the ideal gap, and
    `between` has the least and the greatest allowed. The first gap starts at `since`, or else at
    the initial value of `of`.
    """

    action: str
    args: tuple[str, ...]
    every: Fraction
    of: Amount
    between: tuple[Fraction, Fraction] | None = None
    since: Fraction | None = None

    def matches(self, action: str, args: tuple[str, ...]) -> bool:
        """Return whether the campaign counts a step with this action and these arguments."""
        seen: dict[str, str] = {}
        return action == self.action and all(
            (seen.setdefault(term, arg) if term[0] == "?" else term) == arg
            for term, arg in zip(self.args, args, strict=False)
        )


@dataclass(frozen=True, slots=True)
class Campaign:
    """Optional goals or periodic steps, of which a plan needs from `least` to `most`."""

    name: str
    items: Goals | Period
    least: int = 0
    most: int | None = None
    utility: tuple[Fraction, ...] = (Fraction(1),)
    priority: Fraction = Fraction(1)
    place: Place | None = field(default=None, compare=False, repr=False)

    def worth(self, index: int) -> Fraction:
        """Return the utility of an item, counting from 0. The last utility repeats."""
        return self.utility[min(index, len(self.utility) - 1)]


@dataclass(frozen=True, slots=True)
class Action:
    """An action schema: its parameters, its precondition and all that it changes."""

    name: str
    parameters: tuple[Variable, ...] = ()
    precondition: Formula = TRUE
    effects: tuple[Effect, ...] = ()
    costs: tuple[Cost, ...] = ()
    place: Place | None = field(default=None, compare=False, repr=False)
    calls: tuple[Effect, ...] = ()
    """The effects whose atoms name effect attachments. Of two writes to a term, the later stays."""
    controls: tuple[Variable, ...] = ()
    """Each is of type `integer` or `number`."""
    updates: tuple[Update, ...] = ()
    preferences: tuple[Preference, ...] = ()

    def with_effects(
        self, parts: Sequence[Effect | Cost | Update], attached: Container[str] = ()
    ) -> Action:
        """Return the action with further effects. `attached` names the effect attachments."""
        literals = [part for part in parts if isinstance(part, Effect)]
        return replace(
            self,
            effects=(*self.effects, *(e for e in literals if e.atom.predicate not in attached)),
            calls=(*self.calls, *(e for e in literals if e.atom.predicate in attached)),
            costs=(*self.costs, *(part for part in parts if isinstance(part, Cost))),
            updates=(*self.updates, *(part for part in parts if isinstance(part, Update))),
        )


class DelayedEffect(NamedTuple):
    """An effect at the end of a durative action that depends on conditions before the end.

    The variables of `effect` are in scope in both conditions. Its own condition is checked at
    the end.
    """

    at_start: Formula
    throughout: Formula
    effect: Effect | Cost | Update

    @property
    def variables(self) -> tuple[Variable, ...]:
        """The variables over which the effect is quantified."""
        return () if isinstance(self.effect, Cost) else self.effect.variables


class Durative(NamedTuple):
    """A durative action. `start` and `end` both have its name and parameters.

    `duration` is the constraint on `?duration` that is checked at the start, and
    `duration_at_end` the one that is checked at the end.
    """

    duration: Formula
    start: Action
    throughout: Formula
    end: Action
    duration_at_end: Formula = TRUE
    delayed: tuple[DelayedEffect, ...] = ()


@dataclass(frozen=True, slots=True)
class Axiom:
    """The rule of one `:derived` block: the predicate holds of `parameters` where `body` does."""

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
    cost: CallCost = CallCost()  # noqa: RUF009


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
    folder: Path | None = field(default=None, compare=False)
    """Where its paths start, if that is not the task's folder."""


@dataclass(frozen=True)
class Task:
    """A domain, a problem and their streams.

    `types` maps a type to its parents and `objects` maps an object to its declared types.
    `constants` are the objects that belong to the domain. A plan's cost is its `total-cost`
    with `minimizes_cost`, or the value of any other `metric`, or else its number of steps.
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
    metric: Metric | None = None
    campaigns: tuple[Campaign, ...] = ()
    constraints: tuple[Constraint, ...] = ()
    preferences: tuple[Preference, ...] = ()
    duratives: tuple[Durative, ...] = ()
    timed: tuple[tuple[Fraction, Fact, bool], ...] = ()
    """When a fact becomes true or false by itself."""
    timed_numbers: tuple[tuple[Fraction, Fact, Fraction], ...] = field(default=(), kw_only=True)
    """When a function term takes a value by itself."""
    extensions: Mapping[str, Extension] = field(default_factory=dict)
    block_texts: Mapping[tuple[str, str], tuple[str, ...]] = field(
        default_factory=dict, compare=False, repr=False, kw_only=True
    )
    """The extensions' sections as they were read, by keyword and by kind of file."""
    folder: Path = field(default=Path(), compare=False)
    warnings: tuple[Diagnostic, ...] = field(default=(), compare=False)

    @cached_property
    def supertypes(self) -> Mapping[str, frozenset[str]]:
        """Each type with all of its ancestors, itself included."""
        return close_types(self.types)

    def types_of(self, declared: tuple[str, ...]) -> frozenset[str]:
        """Return every type of an object that has the `declared` ones, ancestors included."""
        if len(declared) == 1:
            return self.supertypes[declared[0]]
        return frozenset().union(*(self.supertypes[name] for name in declared))

    @cached_property
    def snap_actions(self) -> tuple[Action, ...]:
        """The plain actions, and the start and the end of each durative one.

        An end has its delayed effects here, without their earlier conditions.
        """
        attached = {each.name for each in self.attachments if each.kind == "effect"}
        found = list(self.actions)
        for durative in self.duratives:
            delayed = [each.effect for each in durative.delayed]
            found += (durative.start, durative.end.with_effects(delayed, attached))
        return tuple(found)

    @cached_property
    def fluents(self) -> frozenset[str]:
        """The predicates that some action or timed literal changes."""
        changed = (e.atom.predicate for action in self.snap_actions for e in action.effects)
        return frozenset(changed).union(fact[0] for _, fact, _ in self.timed)

    @cached_property
    def derived(self) -> frozenset[str]:
        """The predicates that `:derived` blocks define."""
        return frozenset(axiom.predicate for axiom in self.axioms)

    @cached_property
    def certified(self) -> frozenset[str]:
        """The predicates that some stream certifies."""
        return frozenset(atom.predicate for stream in self.streams for atom in stream.certified)

    @cached_property
    def written(self) -> frozenset[str]:
        """The value functions that some effect attachment writes."""
        return frozenset(term.function for each in self.attachments for term in each.writes)

    @cached_property
    def updated(self) -> frozenset[str]:
        """The functions that some numeric effect or timed fluent changes."""
        changed = (u.term.function for action in self.snap_actions for u in action.updates)
        return frozenset(changed).union(term[0] for _, term, _ in self.timed_numbers)

    @cached_property
    def is_numeric(self) -> bool:
        """Whether numbers do more than price the actions."""
        return any(action.updates or action.controls for action in self.snap_actions) or any(
            isinstance(node, Comparison)
            for condition in conditions(self)
            for node, _ in subformulas(condition)
        )

    @cached_property
    def is_scored(self) -> bool:
        """Whether a plan is judged by more than its goal and its action costs."""
        wishes = (self.campaigns, self.constraints, self.preferences, self.metric)
        return any(wishes) or any(action.preferences for action in self.actions)

    @cached_property
    def counts_cost(self) -> bool:
        """Whether anything depends on `total-cost`. If not, action costs are ignored."""
        return self.minimizes_cost or (
            (self.is_numeric or self.is_scored)
            and any(t.function == TOTAL_COST for a in amounts(self) for t in function_terms(a))
        )

    @property
    def is_temporal(self) -> bool:
        """Whether the task has durative actions, timed literals or timed numeric fluents."""
        return bool(self.duratives or self.timed or self.timed_numbers)

    @property
    def has_plugins(self) -> bool:
        """Whether the task has streams or attachments."""
        return bool(self.streams or self.attachments)

    @property
    def is_classical(self) -> bool:
        """Whether the task has no plugins, scores, time or numbers other than action costs."""
        return not (self.has_plugins or self.is_scored or self.is_temporal or self.is_numeric)

    @property
    def initial_cost(self) -> Fraction:
        """The cost of the empty plan: the initial `total-cost` if that is minimised, or else 0."""
        return self.numbers.get((TOTAL_COST,), Fraction()) if self.minimizes_cost else Fraction()


def close_types(parents: Mapping[str, tuple[str, ...]]) -> dict[str, frozenset[str]]:
    """Return each type with all its ancestors and itself, given each type's parents."""
    closed: dict[str, frozenset[str]] = {}
    for name in parents:
        found, stack = {name, OBJECT}, [name]
        while stack:
            fresh = [parent for parent in parents[stack.pop()] if parent not in found]
            found.update(fresh)
            stack += fresh
        closed[name] = frozenset(found)
    return closed


def effect_conditions(task: Task) -> Iterator[Formula]:
    """Yield the conditions of all the task's conditional effects."""
    for action in task.snap_actions:
        for part in (*action.effects, *action.costs, *action.calls, *action.updates):
            if part.condition != TRUE:
                yield part.condition
    for delayed in (each for durative in task.duratives for each in durative.delayed):
        yield from (delayed.at_start, delayed.throughout)


def conditions(task: Task) -> Iterator[Formula]:
    """Yield every condition in the task.

    Those are the preconditions, durations, invariants, effect conditions, axiom bodies and the
    goal, and the conditions of constraints, preferences, campaigns and extensions.
    """
    yield from (action.precondition for action in task.snap_actions)
    for durative in task.duratives:
        yield from (durative.duration, durative.throughout, durative.duration_at_end)
    yield from effect_conditions(task)
    yield from (axiom.body for axiom in task.axioms)
    yield task.goal
    yield from (each for constraint in all_constraints(task) for each in constraint.conditions)
    for campaign in task.campaigns:
        if isinstance(campaign.items, Goals):
            yield from (*campaign.items.goals, campaign.items.where)
    for extension in task.extensions.values():
        yield from extension.conditions()


def all_constraints(task: Task) -> Iterator[Constraint]:
    """Yield the task's hard constraints, and then those of every preference."""
    yield from task.constraints
    for holder in (task, *task.actions):
        yield from (each for preference in holder.preferences for each in preference.constraints)


def amounts(task: Task) -> Iterator[Amount]:
    """Yield every numeric expression that a condition, effect, campaign or metric reads."""
    for node, _ in (pair for condition in conditions(task) for pair in subformulas(condition)):
        if isinstance(node, Comparison):
            yield from (node.left, node.right)
    for action in task.snap_actions:
        yield from (part.amount for part in (*action.costs, *action.updates))
    for items in (campaign.items for campaign in task.campaigns):
        yield items.weight if isinstance(items, Goals) else items.of
    if task.metric:
        yield task.metric.amount
