"""A solved policy, and its file."""

from __future__ import annotations

import json
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ...language.errors import InputError, Position, input_error
from ...language.source import Source
from .model import Array

FORMAT = 1


class Vectors(NamedTuple):
    """Row `i` of `values` is what a plan that starts with `actions[i]` earns in the `states`."""

    states: Array
    actions: Array
    values: Array


@dataclass(frozen=True)
class Policy:
    """`about` says which task and context it is for."""

    states: Sequence[str]
    actions: Sequence[str]
    blocks: Sequence[Vectors]
    value: float
    discount: float
    about: Mapping[str, Any] = field(default_factory=dict)

    @cached_property
    def numbers(self) -> dict[str, int]:
        return {name: index for index, name in enumerate(self.states)}

    @cached_property
    def _holders(self) -> dict[int, list[Vectors]]:
        found: dict[int, list[Vectors]] = defaultdict(list)
        for block in self.blocks:
            for state in block.states.tolist():
                found[state].append(block)
        return found

    def choose(self, belief: Array) -> int | None:
        """The best action for a belief over all states. `None` if no vector covers it."""
        best, chosen = -np.inf, None
        for block in self._holders.get(int(belief.argmax()), ()):
            own = belief[block.states]
            if own.sum() > 1 - 1e-9 and (scores := block.values @ own).max() > best:
                best, chosen = scores.max(), int(block.actions[scores.argmax()])
        return chosen


def write_policy(policy: Policy) -> str:
    blocks = [
        {
            "states": block.states.tolist(),
            "actions": block.actions.tolist(),
            "values": [[float(f"{value:.9g}") for value in row] for row in block.values.tolist()],
        }
        for block in policy.blocks
    ]
    fields = {
        "format": FORMAT,
        "kind": "policy",
        "value": policy.value,
        "discount": policy.discount,
    }
    listed = {"states": list(policy.states), "actions": list(policy.actions), "blocks": blocks}
    return json.dumps({**fields, **policy.about, **listed}) + "\n"


def read_policy(source: Source) -> Policy:
    def bad(why: str, hint: str = "'plan policy -o FILE' writes one") -> InputError:
        return input_error(why, Position(source.name, 1, 1, ""), hint)

    try:
        data = json.loads(source.text)
    except (ValueError, RecursionError):
        data = None
    if not isinstance(data, dict) or data.pop("kind", None) != "policy":
        raise bad("this is not a policy")
    if (version := data.pop("format", None)) != FORMAT:
        raise bad(
            f"this policy has format {version}, and this pddlx reads format {FORMAT}",
            "upgrade pddlx",
        )
    try:
        states, actions = (list(map(str.strip, data.pop(key))) for key in ("states", "actions"))
        blocks = [
            Vectors(
                np.array(b["states"], int),
                np.array(b["actions"], int),
                np.array(b["values"], float),
            )
            for b in data.pop("blocks")
        ]
        for own, chosen, values in blocks:
            in_range = 0 <= own.min() <= own.max() < len(
                states
            ) and 0 <= chosen.min() <= chosen.max() < len(actions)
            if not (
                in_range
                and values.shape == (*chosen.shape, *own.shape)
                and values.ndim == 2
                and np.isfinite(values).all()
            ):
                raise ValueError
        return Policy(
            states, actions, blocks, float(data.pop("value")), float(data.pop("discount")), data
        )
    except (KeyError, TypeError, ValueError, OverflowError):
        raise bad("this policy is damaged: its states, actions and vectors do not fit") from None
