"""Learns from traces how likely each repair is to save an episode, and predicts it.

As in Cooksey and Veloso (2017), each repair has a network, and a state is labelled with how its
episode ended. They train on every frame. Here only the states in which a repair was chosen count,
since failures last longer and would outweigh the rest. The networks are smaller than theirs, and
are kept as plain numbers.
"""

from __future__ import annotations

import warnings
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby
from operator import itemgetter
from typing import Any

import numpy as np

from ...execution.session import Path
from ...seams.blocks import input_error
from ...seams.executives import Record, read_document

FORMAT = 1
_HIDDEN = (16,)
_LEAST_EPISODES = 20
_FOLDS = 3
_HELD_OUT = 5
"""Every fifth episode measures the accuracy."""
_PENALTIES = (1, 3, 10, 30)
"""On the weights. The one is taken that best predicts a part of the samples from the rest."""

Sample = tuple[int, Mapping[str, float], bool]
"""An episode's number among all, the features, and whether the repair led to the goal."""


@dataclass(frozen=True)
class RepairSelector:
    """A network for each repair, which predicts whether it will save the episode."""

    networks: Mapping[str, Any]

    def chance(self, repair: str, features: Mapping[str, float]) -> float:
        """Return the predicted probability of success, or 0.5 for a repair that was never tried."""
        return _predict(self.networks[repair], features) if repair in self.networks else 0.5


def _predict(network: Any, features: Mapping[str, float]) -> float:
    if not network["layers"]:
        return float(network["rate"])
    signal = np.array([features.get(name, 0) for name in network["features"]], dtype=float)
    for index, layer in enumerate(network["layers"]):
        signal = (np.maximum(signal, 0) if index else signal) @ layer["weights"] + layer["biases"]
    return float(1 + np.tanh(signal.item() / 2)) / 2


def read_selector(path: Path, domain: str) -> RepairSelector:
    """Read a selector's file. Raises `InputError` if it is damaged or for another domain."""
    data, start = read_document(path, "repairs", FORMAT)
    try:
        selector = RepairSelector(data["repairs"])
        for name in selector.networks:
            selector.chance(name, {})
    except (KeyError, TypeError, ValueError):
        raise input_error(
            "this selector is damaged", start, "run 'plan learn repairs' again"
        ) from None
    if data.get("domain") != domain:
        raise input_error(
            f"this selector is for domain '{data.get('domain')}', not '{domain}'", start
        )
    return selector


def learn_selector(traces: Sequence[Sequence[Record]], seed: int = 0) -> dict[str, Any]:
    """Train on traces, and return the JSON fields of the selector's file."""
    domains = sorted({trace[0]["domain"] for trace in traces})
    if len(domains) > 1:
        raise input_error(f"these traces are of different domains: {', '.join(domains)}")
    samples: dict[str, list[Sample]] = defaultdict(list)
    for number, (tries, is_solved) in enumerate(_episodes(r for trace in traces for r in trace)):
        last = {each["serves"]: each["repair"] for each in tries}
        for _, (each, *_) in groupby(tries, itemgetter("serves", "repair")):
            worked = is_solved and last[each["serves"]] == each["repair"]
            samples[each["repair"]].append((number, each["features"], worked))
    if not samples:
        hint = "record some with 'plan run --repairs random --episodes 500 --trace FILE'"
        raise input_error("no episode in these traces has tried a repair", None, hint)
    repairs = {name: _described(own, seed) for name, own in sorted(samples.items())}
    return {"format": FORMAT, "kind": "repairs", "domain": domains[0], "repairs": repairs}


def _episodes(records: Iterable[Record]) -> Iterator[tuple[list[Record], bool]]:
    tries: list[Record] = []
    for record in records:
        if record["event"] == "episode":
            tries = []
        elif record["event"] == "repair":
            tries.append(record)
        elif record["event"] == "result" and record["status"] not in ("error", "interrupted"):
            yield tries, record["status"] == "solved"


def _described(samples: list[Sample], seed: int) -> dict[str, Any]:
    outcomes = {episode: worked for episode, _, worked in samples}
    held = set(list(outcomes)[_HELD_OUT - 1 :: _HELD_OUT])
    accuracy = None
    if held:
        trial = _fitted([sample for sample in samples if sample[0] not in held], seed)
        hits = [
            (_predict(trial, f) > 0.5) == worked
            for episode, f, worked in samples
            if episode in held
        ]
        accuracy = round(sum(hits) / len(hits), 3)
    counts = {"episodes": len(outcomes), "successes": sum(outcomes.values()), "accuracy": accuracy}
    return counts | _fitted(samples, seed)


def _fitted(samples: list[Sample], seed: int) -> dict[str, Any]:
    """With few episodes, or hardly any of one outcome, the chance is the same in every state."""
    outcomes = {episode: worked for episode, _, worked in samples}
    names = sorted({name for _, features, _ in samples for name in features})
    rate = (sum(outcomes.values()) + 1) / (len(outcomes) + 2)
    rarer = min(sum(each is label for each in outcomes.values()) for label in (True, False))
    if len(outcomes) < _LEAST_EPISODES or rarer < _FOLDS or not names:
        return {"rate": rate, "features": [], "layers": []}
    from sklearn.exceptions import ConvergenceWarning
    from sklearn.model_selection import GridSearchCV
    from sklearn.neural_network import MLPClassifier

    table = np.array(
        [[features.get(name, 0) for name in names] for _, features, _ in samples], float
    )
    mean, spread = table.mean(0), table.std(0)
    spread[spread < 1e-9] = np.inf
    labels = [worked for _, _, worked in samples]
    network = MLPClassifier(_HIDDEN, solver="lbfgs", max_iter=200, random_state=seed % 2**32)
    search = GridSearchCV(network, {"alpha": _PENALTIES}, scoring="neg_log_loss", cv=_FOLDS)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        model: Any = search.fit((table - mean) / spread, labels).best_estimator_
    weights, biases = list(model.coefs_), list(model.intercepts_)
    weights[0] = weights[0] / spread[:, None]
    biases[0] = biases[0] - mean @ weights[0]
    layers = [
        {"weights": w.tolist(), "biases": b.tolist()} for w, b in zip(weights, biases, strict=True)
    ]
    return {"rate": rate, "features": names, "layers": layers}
