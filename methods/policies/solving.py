"""From a model to a policy."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from ...seams.blocks import input_error
from ...seams.solvers import Meter, TimeUp
from .model import Pomdp
from .point_based import SolverProgress, improve
from .policy import AlphaVectors, Policy

if TYPE_CHECKING:
    from .enumeration import EnumeratedModel

_TOLERANCE_IF_SEEN = 1e-6


@dataclass(frozen=True, kw_only=True)
class PolicyOptions:
    """The settings of the solver.

    `belief_support` keeps only so many states of each belief, and `beliefs` bounds their number.
    """

    precision: float = 0.005
    belief_support: int | None = None
    beliefs: int = 50_000
    seed: int = 0

    def __post_init__(self) -> None:
        if not (isinstance(self.precision, float) and 0 < self.precision < 1):
            raise input_error(f"precision must be between 0 and 1, not {self.precision!r}")
        for name in ("beliefs", *["belief_support"] * (self.belief_support is not None)):
            if not isinstance(value := getattr(self, name), int | np.integer) or value < 1:
                raise input_error(f"{name} must be a whole number above 0, not {value!r}")


def solve_pomdp(
    model: Pomdp, options: PolicyOptions | None = None, *, time_limit: float | None = None
) -> Policy:
    """Return a policy. At the time limit it is the one so far, which is not `converged`."""
    steps = solutions(model, options or PolicyOptions(), Meter(time_limit))
    last = next(steps)
    try:
        for progress in steps:
            last = progress
    except TimeUp:
        pass
    return named(model, last)


def best_policy(listed: EnumeratedModel, options: PolicyOptions, meter: Meter) -> Policy:
    """Solve an enumerated task to the end, and return the policy with its steps' names."""
    steps = solutions(listed.model, options, meter)
    last = next(steps)
    for progress in steps:
        last = progress
    return named(listed.model, last, listed.menus)


def solutions(model: Pomdp, options: PolicyOptions, meter: Meter) -> Iterator[SolverProgress]:
    """Yield ever better solutions. Where the state is seen, the first is the best."""
    if model.sensing is not None:
        yield from improve(
            model,
            meter,
            precision=options.precision,
            support=options.belief_support,
            most_beliefs=options.beliefs,
            seed=options.seed,
        )
        return
    by_action = model.values_if_seen(_TOLERANCE_IF_SEEN * min(np.abs(model.rewards).max(), 1))
    best, values = by_action.argmax(0), by_action.max(0)
    blocks = [
        AlphaVectors(np.array([s]), best[s : s + 1], values[None, s : s + 1])
        for s in range(len(best))
    ]
    yield SolverProgress(float(values @ model.start), blocks, 0, 1.0, 0, True)


def named(
    model: Pomdp,
    progress: SolverProgress,
    menus: Sequence[Sequence[str]] | None = None,
    about: Mapping[str, Any] | None = None,
) -> Policy:
    """Return a solution as a policy. With `menus`, the model's actions are places in them."""
    policy = Policy(
        model.states,
        model.actions,
        progress.vectors,
        progress.value,
        model.discount,
        progress.converged,
        about or {},
    )
    if menus is None:
        return policy
    numbers: dict[str, int] = {}
    blocks: list[AlphaVectors] = []
    for block in progress.vectors:
        menu = menus[int(block.states[0])]
        names = (menu[slot if slot < len(menu) else 0] for slot in map(int, block.actions))
        actions = np.array([numbers.setdefault(name, len(numbers)) for name in names])
        blocks.append(block._replace(actions=actions))
    return replace(policy, actions=list(numbers), blocks=blocks)
