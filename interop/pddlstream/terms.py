"""Problems, formulas and solutions, as the plain tuples that PDDLStream programs use."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

Expression = tuple[Any, ...]

TOTAL_COST = "total-cost"
DEBUG = "debug"
SHARED_DEBUG = "shared_debug"


class PDDLProblem(NamedTuple):
    domain_pddl: str
    constant_map: Mapping[str, Any]
    stream_pddl: str | Sequence[str] | None
    stream_map: Mapping[str, Any] | str
    init: Iterable[Expression]
    goal: Expression


class Action(NamedTuple):
    name: str
    args: tuple[Any, ...]


class Certificate(NamedTuple):
    all_facts: list[Expression]
    preimage_facts: list[Expression] | None


class Solution(NamedTuple):
    plan: list[Action] | None
    cost: float
    certificate: Certificate


class WildOutput(NamedTuple):
    """One step of a procedure, with facts that its stream does not declare."""

    values: Sequence[Sequence[Any]] = ()
    facts: Sequence[Expression] = ()


def Fact(predicate: str, args: Iterable[Any] = ()) -> Expression:
    return (predicate, *args)


def And(*parts: Expression) -> Expression:
    return parts[0] if len(parts) == 1 else ("and", *parts)


def Or(*parts: Expression) -> Expression:
    return parts[0] if len(parts) == 1 else ("or", *parts)


def Not(body: Expression) -> Expression:
    return ("not", body)


def Imply(premise: Expression, conclusion: Expression) -> Expression:
    return ("imply", premise, conclusion)


def Exists(variables: Sequence[str], body: Expression) -> Expression:
    return ("exists", variables, body)


def ForAll(variables: Sequence[str], body: Expression) -> Expression:
    return ("forall", variables, body)


def Equal(left: Any, right: Any) -> Expression:
    return ("=", left, right)


def Output(*values: Any) -> Expression:
    return values
