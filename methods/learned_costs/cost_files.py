"""The file that keeps learned costs between runs."""

from __future__ import annotations

import fcntl
import json
import math
import os
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import NamedTuple

from ...execution.session import Path
from ...language.model import Fact
from ...seams.blocks import input_error
from ...seams.executives import read_document, save_document

FORMAT = 1


class CostEstimate(NamedTuple):
    """The estimate of one cost term, and the number of samples behind it."""

    value: float
    samples: int


@dataclass
class CostTable:
    """The estimates of one domain, by term."""

    domain: str
    estimates: dict[Fact, CostEstimate] = field(default_factory=dict)


def read_costs(path: Path) -> CostTable:
    """Read a file of costs. Raises `InputError` if it is damaged."""
    data, start = read_document(path, "costs", FORMAT)
    try:
        costs = CostTable(data["domain"])
        for entry in data["costs"]:
            term, value, samples = entry["term"], entry["estimate"], entry["samples"]
            is_term = (
                isinstance(term, list) and term and all(isinstance(word, str) for word in term)
            )
            if not (is_term and 0 <= value < math.inf and type(samples) is int and samples >= 0):
                raise ValueError
            costs.estimates[tuple(term)] = CostEstimate(value, samples)
    except (KeyError, TypeError, ValueError):
        hint = 'each entry is {"term": [NAME, ...], "estimate": NUMBER, "samples": COUNT}'
        raise input_error("this file of costs is damaged", start, hint) from None
    return costs


def save_costs(path: Path, costs: CostTable) -> None:
    """Replace a file of costs. It has one entry a line in a fixed order, for version control."""
    entries = (
        json.dumps({"term": term, "estimate": value, "samples": samples})
        for term, (value, samples) in sorted(costs.estimates.items())
    )
    head = json.dumps({"format": FORMAT, "kind": "costs", "domain": costs.domain})[:-1]
    save_document(path, head + ', "costs": [\n' + ",\n".join(entries) + "\n]}\n")


@contextmanager
def locked(path: Path) -> Iterator[None]:
    """Lock a file of costs. The lock is on the folder, since each write replaces the file."""
    try:
        folder = os.open(os.path.dirname(os.path.realpath(path)), os.O_RDONLY)
    except OSError as error:
        raise input_error(f"cannot write {path}: {error.strerror}") from None
    try:
        fcntl.flock(folder, fcntl.LOCK_EX)
        yield
    finally:
        os.close(folder)
