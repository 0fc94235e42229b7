"""Stores a network as JSON: its structure, and the counts from which its weights follow."""

from __future__ import annotations

import json
import math
import os
from collections.abc import Sequence
from typing import Any

import numpy as np

from ...plugins import BadInput
from ...seams.executives import read_document
from .names import pddl_name
from .network import VIEW_CELLS, VIEWS, Layer, Network, Numbers, Patch

_KIND, _FORMAT = "place categories", 1
MOST_CATEGORIES = 50
_MOST_NODES, _MOST_BYTES = 64, 32 * 2**20


def network_text(network: Network) -> str:
    """Return the content of a network's file."""

    def layers(subnetwork: Sequence[Layer]) -> list[dict[str, Any]]:
        return [{"inputs": [e.left, e.right], "counts": e.counts.tolist()} for e in subnetwork]

    fields = {
        "kind": _KIND,
        "format": _FORMAT,
        "usual": network.usual,
        "patches": [
            {"cells": e.cells.tolist(), "counts": e.counts.tolist()} for e in network.patches
        ],
        "view": layers(network.view),
        "categories": {name: layers(each) for name, each in network.categories.items()},
    }
    return json.dumps(fields, separators=(",", ":")) + "\n"


def read_network(path: str | os.PathLike[str]) -> Network:
    """Read a network's file. Raises `BadInput` or `InputError` unless it is a valid network."""
    if os.path.isfile(path) and os.path.getsize(path) > _MOST_BYTES:
        raise BadInput(f"{path} is over 32 MiB, so it is no file of {_KIND}")
    fields, _ = read_document(path, _KIND, _FORMAT)
    try:
        return _network(fields)
    except KeyError as error:
        why = f"it has no {error}"
    except (TypeError, AttributeError, OverflowError):
        why = "a field has the wrong type"
    except ValueError as error:
        why = str(error)
    hint = "train it again with 'plan learn places'"
    raise BadInput(f"this file of {_KIND} is damaged: {why}", hint=hint, file=path)


def _network(fields: dict[str, Any]) -> Network:
    patches = [Patch(_table(e["cells"], 1), _table(e["counts"], 3)) for e in fields["patches"]]
    if sorted(cell for each in patches for cell in each.cells) != list(range(VIEW_CELLS)):
        raise ValueError("its patches do not have each cell of a view once")
    if any(e.counts.shape[1:] != (len(e.cells), 3) or len(e.counts) > _MOST_NODES for e in patches):
        raise ValueError("a patch's counts do not fit its cells")
    view, outputs = _subnetwork(fields["view"], [len(each.counts) for each in patches])
    if not 0 < len(fields["categories"]) <= MOST_CATEGORIES:
        raise ValueError(f"it must have 1 to {MOST_CATEGORIES} categories")
    categories = {}
    for name, layers in fields["categories"].items():
        categories[pddl_name(name)], roots = _subnetwork(layers, [outputs] * VIEWS)
        if roots != 1:
            raise ValueError(f"'{name}' has more than one root")
    if len(usual := fields["usual"]) != 2 or not all(map(math.isfinite, usual)):
        raise ValueError("'usual' is not two finite numbers")
    return Network(patches, view, categories, (usual[0], usual[1]))


def _subnetwork(entries: list[Any], sizes: list[int]) -> tuple[list[Layer], int]:
    """The layers and the number of outputs. They must form a tree, or it is no distribution."""
    layers, unused = [], set(range(len(sizes)))
    for entry in entries:
        inputs, counts = _table(entry["inputs"], 1).tolist(), _table(entry["counts"], 3)
        if len(inputs) != 2 or len(unused.intersection(inputs)) != 2:
            raise ValueError("its layers do not form a tree")
        if list(counts.shape[1:]) != [sizes[each] for each in inputs] or len(counts) > _MOST_NODES:
            raise ValueError("a layer's counts do not fit its inputs")
        unused ^= {*inputs, len(sizes)}
        sizes.append(len(counts))
        layers.append(Layer(inputs[0], inputs[1], counts))
    if len(unused) != 1:
        raise ValueError("its layers do not form a tree")
    return layers, sizes[-1]


def _table(lists: Any, axes: int) -> Numbers:
    try:
        table = np.array(lists)
    except ValueError:
        raise ValueError("the rows of a table differ in length") from None
    if table.ndim != axes or table.dtype.kind != "i" or not 0 <= table.min() <= table.max() < 1e12:
        raise ValueError("a table is not one of whole numbers, 0 or more")
    return table
