"""A solved policy, and its file."""

from __future__ import annotations

import json
import math
import os
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ...language import InputError, Source
from ...seams.blocks import input_error
from .ragged_arrays import Array, groups

FORMAT = 1
_REMAKE = "'plan policy -o FILE' writes one"


class AlphaVectors(NamedTuple):
    """The alpha vectors of one block of `states`.

    Row `i` of `values` is what a plan that starts with `actions[i]` earns in each state.
    """

    states: Array
    actions: Array
    values: Array


@dataclass(frozen=True, eq=False)
class Policy:
    """A solved policy. `value` is that of the start, and `about` names its task and context."""

    states: Sequence[str]
    actions: Sequence[str]
    blocks: Sequence[AlphaVectors] = field(repr=False)
    value: float
    discount: float
    converged: bool = True
    about: Mapping[str, Any] = field(default_factory=dict)

    @cached_property
    def numbers(self) -> dict[str, int]:
        """The index of each state, by its name."""
        return {name: index for index, name in enumerate(self.states)}

    @cached_property
    def _holders(self) -> dict[int, list[int]]:
        found: dict[int, list[int]] = defaultdict(list)
        for number, block in enumerate(self.blocks):
            for state in block.states.tolist():
                found[state].append(number)
        return found

    def action(self, belief: ArrayLike) -> str | None:
        """Return the action for a probability of each state, or `None` if no vector covers it."""
        chosen = int(self.choose(distribution(belief, len(self.states))[None])[0])
        return None if chosen < 0 else self.actions[chosen]

    def choose(self, beliefs: Array) -> Array:
        """Return the number of the best action for each row, or -1 where no vector covers it."""
        best, chosen = np.full(len(beliefs), -np.inf), np.full(len(beliefs), -1)
        asked: dict[int, list[Array]] = defaultdict(list)
        for state, rows in groups(beliefs.argmax(1)):
            for number in self._holders.get(state, ()):
                asked[number].append(rows)
        for number in sorted(asked):
            block, rows = self.blocks[number], np.concatenate(asked[number])
            own = beliefs[rows[:, None], block.states]
            scores = own @ block.values.T
            wins = (own.sum(1) > 1 - 1e-9) & (scores.max(1) > best[rows])
            rows, scores = rows[wins], scores[wins]
            best[rows], chosen[rows] = scores.max(1), block.actions[scores.argmax(1)]
        return chosen


def distribution(belief: ArrayLike, size: int) -> Array:
    """Return a caller's belief as an array, once it is checked to be a distribution."""
    try:
        own = np.asarray(belief, float)
    except (TypeError, ValueError):
        own = np.zeros(0)
    if own.shape != (size,) or not own.min() >= 0:
        raise input_error(f"a belief is a probability for each of the {size} states")
    if abs(own.sum() - 1) > 1e-3:
        raise input_error(f"the probabilities of this belief add up to {own.sum():.6g}, not 1")
    return own / own.sum()


def write_policy(policy: Policy) -> str:
    """Return the text of a policy's JSON file."""
    blocks = [
        {
            "states": block.states.tolist(),
            "actions": block.actions.tolist(),
            "values": [[float(f"{value:.12g}") for value in row] for row in block.values.tolist()],
        }
        for block in policy.blocks
    ]
    data = {
        "format": FORMAT,
        "kind": "policy",
        "value": policy.value,
        "discount": policy.discount,
        "converged": policy.converged,
        **policy.about,
        "states": list(policy.states),
        "actions": list(policy.actions),
        "blocks": blocks,
    }
    return json.dumps(data) + "\n"


def read_policy(file: Source | str | os.PathLike[str]) -> Policy:
    """Read a policy's file. Raises `InputError` if it is damaged."""
    source = file if isinstance(file, Source) else Source.read(file)

    def bad(why: str, hint: str = _REMAKE, offset: int = 0) -> InputError:
        return input_error(why, source.position_at(offset), hint)

    try:
        data = json.loads(source.text)
    except json.JSONDecodeError as error:
        if '"policy"' in source.text[:200]:
            raise bad("this policy is damaged: here it is not JSON", offset=error.pos) from None
        data = None
    except (ValueError, RecursionError):
        data = None
    if not isinstance(data, dict) or data.pop("kind", None) != "policy":
        raise bad("this is not a policy")
    if type(version := data.pop("format", None)) is int and version > FORMAT:
        why = f"this policy has format {version}, and this pddlx reads format {FORMAT}"
        raise bad(why, "upgrade pddlx")
    fields: dict[str, Any] = {key: data.pop(key, None) for key in _FITS}
    wrong = ["format"] * (version != FORMAT) + [k for k in _FITS if not _FITS[k](fields[k])]
    if wrong:
        raise bad(f"this policy is damaged: its '{wrong[0]}' is missing or wrong")
    blocks = [_vectors(b, len(fields["states"]), len(fields["actions"])) for b in fields["blocks"]]
    if None in blocks:
        raise bad(f"this policy is damaged: the vectors of block {blocks.index(None)} do not fit")
    fields["blocks"] = blocks
    return Policy(**fields, about=data)


def _is_number(value: object) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and abs(value) < 1e300


def _are_names(value: object) -> bool:
    return (
        isinstance(value, list)
        and all(isinstance(name, str) for name in value)
        and 0 < len(value) == len(set(value))
    )


_FITS: dict[str, Any] = {
    "value": _is_number,
    "discount": lambda value: _is_number(value) and 0 <= value < 1,
    "converged": lambda value: isinstance(value, bool),
    "states": _are_names,
    "actions": _are_names,
    "blocks": lambda value: isinstance(value, list) and value,
}


def _vectors(block: Any, states: int, actions: int) -> AlphaVectors | None:
    try:
        own, chosen, values = (np.array(block[key]) for key in AlphaVectors._fields)
    except (KeyError, TypeError, ValueError):
        return None

    def are_below(numbers: Array, end: int) -> bool:
        is_list = numbers.ndim == 1 and numbers.dtype.kind == "i"
        return is_list and 0 <= numbers.min() <= numbers.max() < end

    fits = (
        are_below(own, states)
        and are_below(chosen, actions)
        and len(set(own.tolist())) == len(own)
        and values.shape == (len(chosen), len(own))
        and values.dtype.kind in "if"
        and math.isfinite(np.abs(values).max())
    )
    return AlphaVectors(own, chosen, values.astype(float)) if fits else None
