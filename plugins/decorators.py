"""Defines the decorators that mark a plugin's functions, which can still be called as before."""

from __future__ import annotations

from collections.abc import Callable
from functools import update_wrapper
from typing import Any, Generic, ParamSpec, Protocol, TypeVar, overload

from ..language.call_costs import CallCost, expected_range

Parameters = ParamSpec("Parameters")
Result = TypeVar("Result")
Check = TypeVar("Check", bound=Callable[..., object])


class PluginFunction(Generic[Parameters, Result]):
    """A function that a task may name. `kind` is the decorator's name."""

    def __init__(self, kind: str, code: Callable[Parameters, Result]) -> None:
        update_wrapper(self, code, updated=() if isinstance(code, type) else ("__dict__",))
        self.kind = kind
        self.code = code
        self.cost = CallCost()
        self.checker: Callable[..., Any] | None = None
        self.refiner: Callable[..., Any] | None = None
        self.constrainer: Callable[..., Any] | None = None
        self.filmer: Callable[..., Any] | None = None

    def __call__(self, *args: Parameters.args, **kwargs: Parameters.kwargs) -> Result:
        """Call the decorated function."""
        return self.code(*args, **kwargs)


class Checkable(PluginFunction[Parameters, Result]):
    """A plugin function that may have a separate `check` for the validator."""

    def check(self, checker: Check) -> Check:
        """Have the validator ask `checker(context, *inputs, *outputs)`, and not this code again."""
        self.checker = checker
        return checker


class Refinable(Checkable[Parameters, Result]):
    """An effect's function, which may also have a `refine` step and linear `constraints`."""

    def refine(self, refiner: Check) -> Check:
        """Register `refiner(context, *inputs, *outputs)`, which does the costly part of a yield.

        It returns the outputs with each `None` among them filled in, or `None` if it cannot.
        """
        self.refiner = refiner
        return refiner

    def constraints(self, constrainer: Check) -> Check:
        """Register `constrainer(context, *inputs, *unknowns)`, which bounds the outputs.

        It yields linear constraints on the unknowns, which stand for the outputs.
        """
        self.constrainer = constrainer
        return constrainer


class Filmable(PluginFunction[Parameters, Result]):
    """A picture's function, which may also have a `film` of the whole plan."""

    def film(self, filmer: Check) -> Check:
        """Have `plan view` call `filmer(context, moments)`, which returns a `Film`, instead."""
        self.filmer = filmer
        return filmer


class Marker(Protocol):
    """A decorator that has been told what the calls cost."""

    def __call__(self, code: Callable[Parameters, Result], /) -> Checkable[Parameters, Result]:
        """Mark a function."""
        ...


def _with_cost(kind: str, code: Callable[..., Any] | None, cost: dict[str, Any]) -> Any:
    if not (code is None or callable(code)) or not set(cost) <= set(CallCost._fields):
        raise TypeError(f"@{kind} takes only the keywords overhead, p_success and effort")
    for field, value in cost.items():
        if wanted := expected_range(field, -1 if callable(value) else value):
            raise ValueError(f"@{kind}: {field} must be {wanted}, not {value!r:.60}")

    def mark(code: Callable[..., Any]) -> Checkable[..., Any]:
        marked = Checkable(kind, code)
        marked.cost = CallCost(**cost)
        return marked

    return mark if code is None else mark(code)


@overload
def predicate(code: Callable[Parameters, Result]) -> Checkable[Parameters, Result]: ...
@overload
def predicate(
    *, overhead: float | None = None, p_success: float | None = None, effort: float | None = None
) -> Marker: ...
def predicate(code: Callable[..., Any] | None = None, **cost: float | None) -> Any:
    """Mark a function as a test or a condition attachment. It returns a truth value.

    It takes the same keywords as `sampler`.
    """
    return _with_cost("predicate", code, cost)


def function(code: Callable[Parameters, Result]) -> PluginFunction[Parameters, Result]:
    """Mark a function as a number attachment. It returns a number, or infinity if undefined."""
    return PluginFunction("function", code)


@overload
def sampler(code: Callable[Parameters, Result]) -> Checkable[Parameters, Result]: ...
@overload
def sampler(
    *, overhead: float | None = None, p_success: float | None = None, effort: float | None = None
) -> Marker: ...
def sampler(code: Callable[..., Any] | None = None, **cost: float | None) -> Any:
    """Mark a generator as a stream with outputs.

    It yields the one output, a tuple of several, or `None` for an attempt that failed. As in
    `@sampler(overhead=0.2)`, it may declare the seconds of a call, the chance `p_success` that a
    call gives a value, and the seconds of `effort` for one value.
    """
    return _with_cost("sampler", code, cost)


def effect(code: Callable[Parameters, Result]) -> Refinable[Parameters, Result]:
    """Mark a generator as an effect attachment.

    It yields values for the terms that the block writes, in the same forms as a sampler.
    """
    return Refinable("effect", code)


def picture(code: Callable[Parameters, Result]) -> Filmable[Parameters, Result]:
    """Mark a generator that draws for `plan view`.

    It takes a `Moment` and yields its frames, each a list of `Shape`.
    """
    return Filmable("picture", code)


def overlap(code: Callable[Parameters, Result]) -> Checkable[Parameters, Result]:
    """Mark a function that says whether two steps may run at the same time.

    After the context it takes a `Moment` for each, and it returns a truth value.
    """
    return Checkable("overlap", code)


def environment(code: Callable[Parameters, Result]) -> PluginFunction[Parameters, Result]:
    """Mark a function or a class that makes an `Environment` for `plan run`, given the context."""
    return PluginFunction("environment", code)


def policy(code: Callable[Parameters, Result]) -> PluginFunction[Parameters, Result]:
    """Mark a function that chooses the next step of a run.

    After the context, it is given a function that returns the planner's choice.
    """
    return PluginFunction("policy", code)


def repair(code: Callable[Parameters, Result]) -> PluginFunction[Parameters, Result]:
    """Mark a function as a local repair.

    It returns new values for the terms that it edits, or `None` if it cannot help.
    """
    return PluginFunction("repair", code)


def cost_estimator(code: Callable[Parameters, Result]) -> PluginFunction[Parameters, Result]:
    """Mark a function that updates a learned cost.

    It takes the estimate, the number of samples behind that, and a new sample. It returns the next
    estimate.
    """
    return PluginFunction("cost_estimator", code)


def estimator(code: Callable[Parameters, Result]) -> PluginFunction[Parameters, Result]:
    """Mark a function or a class that makes a state estimator for beliefs, given the context."""
    return PluginFunction("estimator", code)


def setup(code: Callable[Parameters, Result]) -> PluginFunction[Parameters, Result]:
    """Mark a function that is called once for each run, and returns or yields `context.resource`.

    Code after its `yield` cleans up.
    """
    return PluginFunction("setup", code)
