"""What a task says about uncertainty.

A variable with values, such as `(loc ?o)`, is a predicate whose last argument is the value.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Protocol

from ...language import Source
from ...language.combinations import (
    CAMPAIGNS,
    CONSTRAINTS,
    METRICS,
    NUMERIC_FLUENTS,
    TIME,
    Refusal,
    require_supported,
)
from ...language.model import Amount, Atom, Effect, Fact, Formula, FunctionTerm, Task, Variable
from ...seams.blocks import Extension, Place, lowered
from .forms import Form
from .inference.situation import ContextDistribution
from .relaxation import relax

_FEATURE = "beliefs and chance"
_HINT = "use (:belief (x) - number) for an amount, and action costs"


@dataclass(frozen=True)
class Sensor:
    """A `:sense` block, which gives a reading after each step of `action`.

    There is one for each binding of `variables`. `condition` is taken before the step and
    `observes` after it. A reading is named by `head`. A condition has two `errors` (false positive,
    false negative), and a real quantity one, its noise.
    """

    head: Atom
    action: str
    variables: tuple[Variable, ...]
    condition: Formula
    observes: Formula | FunctionTerm
    errors: tuple[Amount, ...]


@dataclass(frozen=True)
class Assumption:
    """An `:assume` block: where `given` holds, the `effects` hold with `probability`."""

    name: str
    parameters: tuple[Variable, ...]
    given: Formula
    probability: Amount
    effects: tuple[Effect, ...]
    place: Place | None = field(default=None, compare=False, repr=False)


@dataclass(frozen=True)
class VirtualObjectRule:
    """A `:virtual` block: an object for each binding for which `when` has been true."""

    variable: Variable
    parameters: tuple[Variable, ...]
    when: tuple[Atom, ...]
    facts: tuple[Atom, ...]


@dataclass(frozen=True)
class EstimatorReference:
    """The plugin function that keeps the belief in one predicate or quantity."""

    plugin: str
    place: Place | None = field(default=None, compare=False, repr=False)


class ContextModel(Protocol):
    """The rules that say what holds of the variables outside the robot."""

    def situation(self, dynamics: Any) -> ContextDistribution:
        """Return what the rules make of the facts that a `Dynamics` is given as its context."""
        ...

    def read_file(self, source: Source, task: Task) -> dict[Fact, bool]:
        """Return the truth values that a file gives to outside facts."""
        ...


class UncertaintySettings(NamedTuple):
    """The values of `:uncertainty` and `:goal-reward`."""

    confidence: float = 0.95
    risk_weight: float = 1.0
    discount: float = 0.95
    goal_reward: float = 100.0


@dataclass(frozen=True)
class Uncertainty(Extension):
    """All that a task says about uncertainty.

    `hidden` predicates are seen only through sensors, and `outside` ones come from the context.
    `valued` predicates are variables. `draws` are the `probabilistic` entries of `:init`.
    """

    keyword = "belief"
    feature = _FEATURE
    refusals = tuple(
        Refusal(_FEATURE, other, _HINT)
        for other in (NUMERIC_FLUENTS, CAMPAIGNS, CONSTRAINTS, METRICS, TIME)
    )
    is_relaxation = True

    forms: Mapping[str, Form] = field(default_factory=dict)
    hidden: frozenset[str] = frozenset()
    outside: frozenset[str] = frozenset()
    valued: frozenset[str] = frozenset()
    quantities: Mapping[str, tuple[Variable, ...]] = field(default_factory=dict)
    estimators: Mapping[str, EstimatorReference] = field(default_factory=dict)
    sensors: tuple[Sensor, ...] = ()
    assumptions: tuple[Assumption, ...] = ()
    virtuals: tuple[VirtualObjectRule, ...] = ()
    context_model: ContextModel | None = None
    draws: tuple[tuple[Effect, ...], ...] = ()
    normals: Mapping[Fact, tuple[float, float]] = field(default_factory=dict)
    settings: UncertaintySettings = field(default_factory=UncertaintySettings)
    denied: frozenset[Fact] = frozenset()
    """The outside facts that `:init` negates, which no default may make true."""
    texts: Mapping[str, Sequence[str]] = field(default_factory=dict, compare=False, repr=False)
    """The sections that hold forms, as they were written, under `domain`, `problem` and `goal`."""

    def lower(self, task: Task) -> Task:
        """Return the relaxation of the task that has no uncertainty."""
        return relax(task, self.forms, self.hidden | self.outside)

    def for_writer(self, task: Task) -> Task:
        """Return the task without the parts that are written as they were read."""
        declared = self.valued | self.outside | self.forms.keys()
        return replace(
            task,
            actions=(),
            axioms=(),
            predicates={n: head for n, head in task.predicates.items() if n not in declared},
            goal=Atom(self.texts["goal"][0][1:-1]),
        )

    def section_texts(self, task: Task, kind: str) -> Sequence[str]:
        """Return the sections of the domain or the problem as they were read."""
        return self.texts[kind]

    def context(self, task: Task) -> dict[Fact, bool]:
        """Return the truth values that `:init` gives to outside facts."""
        true = (fact for fact in task.init if fact[0] in self.outside)
        return dict.fromkeys(sorted(self.denied), False) | dict.fromkeys(true, True)

    def say(self, fact: Fact, true: bool = True) -> str:
        """Return a literal as the user would write it."""
        text = f"({' '.join(fact)})"
        if fact[0] in self.valued:
            text = f"(= ({' '.join(fact[:-1])}) {fact[-1]})"
        return text if true else f"(not {text})"


def uncertainty_of(task: Task) -> Uncertainty:
    """Return the uncertainty of a task that is known to have one."""
    found = Uncertainty.of(task)
    assert found
    return found


def with_uncertainty(task: Task) -> Task:
    """Return the task with an `Uncertainty`, if only an empty one, and all else lowered."""
    own = Uncertainty.of(task) or Uncertainty()
    if task.is_numeric or task.is_scored or task.is_temporal:
        require_supported(own.added_to(task))
    others = {key: each for key, each in task.extensions.items() if key != own.keyword}
    return replace(lowered(replace(task, extensions=others)), extensions={own.keyword: own})
