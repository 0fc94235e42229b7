"""Temporal goals beside a model written by hand, and public formulas beside MONA's automata."""

from __future__ import annotations

import math
import re
import statistics
import subprocess
import tempfile
import time
from collections import defaultdict
from collections.abc import Iterator
from functools import partial
from itertools import product
from pathlib import Path
from random import Random
from typing import Any, NamedTuple

from pddlx.api import load, solve
from pddlx.language import InputError, Task
from pddlx.language.model import And, Atom, Formula, Or
from pddlx.methods.temporal_goals.decomposition import Decomposition
from pddlx.methods.temporal_goals.goal import TemporalGoal
from pddlx.methods.temporal_goals.normal_form import normal
from pddlx.methods.temporal_goals.semantics import Trace
from pddlx.seams.blocks import lowered, model

from .tables import table

FAMILIES = {
    "Patterns": "Patterns/*/*.ltlf",
    "Random, Lydia": "Random/Lydia/*/*.ltlf",
    "Random, Syft": "Random/Syft/*/*.ltlf",
    "Counters": "Two-player-Game/*-Counter/*/*.ltlf",
    "Nim": "Two-player-Game/Nim/*/*/*.ltlf",
}
_TOKEN = re.compile(r"X\[!\]|<->|->|&&?|\|\|?|[!()GFXUR]|[a-z]\w*")
_LEVELS = (("<->",), ("->",), ("|", "||"), ("&", "&&"), ("U", "R"))
_AS_PDDL = {
    "<->": "(and (imply {0} {1}) (imply {1} {0}))",
    "->": "(imply {} {})",
    "U": "(until {} {})",
    "R": "(not (until (not {}) (not {})))",
    "!": "(not {})",
    "G": "(always {})",
    "F": "(eventually {})",
    "X[!]": "(next {})",
    "X": "(not (next (not {})))",
}
_TRACES = 40

Tree = tuple[Any, ...]


def parse(text: str) -> Tree:
    """Spot's syntax, in which `X` is the weak next."""
    tokens = [*_TOKEN.findall(text), ""][::-1]

    def binary(level: int) -> Tree:
        if level == len(_LEVELS):
            if (token := tokens.pop()) == "(":
                inner = binary(0)
                tokens.pop()
                return inner
            return (token, binary(level)) if token in _AS_PDDL else (token,)
        parts = [binary(level + 1)]
        while tokens[-1] in _LEVELS[level]:
            if (operator := tokens.pop())[0] not in "&|":
                return operator, parts[0], binary(level)
            parts.append(binary(level + 1))
        return (_LEVELS[level][0], *parts) if parts[1:] else parts[0]

    return binary(0)


def _pddl(tree: Tree) -> str:
    head, operands = tree[0], [_pddl(each) for each in tree[1:]]
    if head in _AS_PDDL:
        return _AS_PDDL[head].format(*operands)
    word = {"&": "and", "true": "and", "|": "or", "false": "or"}.get(head, head)
    return f"({' '.join([word, *operands])})"


def _for_peer(tree: Tree) -> str:
    head = {"X[!]": "X", "X": "WX"}.get(tree[0], tree[0])
    operands = [f"({_for_peer(each)})" for each in tree[1:]]
    return f" {head} ".join(operands) if operands[1:] else head + "".join(operands)


def _task(tree: Tree, text: str) -> Task:
    atoms = " ".join(
        f"({n})" for n in sorted(set(re.findall(r"[a-z]\w*", text)) - {"true", "false"})
    )
    return load(
        f"(define (domain d) (:predicates {atoms}) (:action change :effect (and {atoms})))",
        f"(define (problem p) (:domain d) (:temporal-goal {_pddl(tree)}))",
    )


class Dfa(NamedTuple):
    """MONA's automaton. Its state 0 reads nothing, so a trace starts in state 1."""

    names: list[str]
    accepting: set[int]
    edges: dict[int, list[tuple[str, int]]]


def _mona(program: Path, tree: Tree, limit: float) -> tuple[Dfa | None, float]:
    from ltlf2dfa.base import MonaProgram
    from ltlf2dfa.parser.ltlf import LTLfParser

    with tempfile.NamedTemporaryFile("w") as file, tempfile.TemporaryFile("w+") as output:
        text = MonaProgram(LTLfParser()(_for_peer(tree))).mona_program()
        file.write(text.partition("\n")[2])  # The first line is a comment, too long for MONA.
        file.flush()
        started = time.perf_counter()
        try:
            subprocess.run(
                [program, "-q", "-u", "-w", "-n", file.name], stdout=output, timeout=limit
            )
        except subprocess.TimeoutExpired:
            return None, limit
        seconds = time.perf_counter() - started
        output.seek(0)
        text = output.read()
    if not (head := re.search(r"variables: (.*)\n.*\nAccepting states: (.*)", text)):
        return None, seconds
    edges = defaultdict(list)
    for source, letter, target in re.findall(r"State (\d+): (\w*) -> state (\d+)", text):
        edges[int(source)].append((letter, int(target)))
    return Dfa(head[1].lower().split(), set(map(int, head[2].split())), edges), seconds


def _walks(dfa: Dfa, rng: Random) -> Iterator[tuple[list[set[str]], bool]]:
    """Random traces that mostly keep out of the rejecting sink, with MONA's verdicts."""
    for _ in range(_TRACES):
        state, trace = dfa.edges[0][0][1], list[set[str]]()
        for left in reversed(range(rng.randint(1, 10))):
            options = rng.choices(dfa.edges[state], k=200)
            wanted = (
                (letter, to)
                for letter, to in options
                if to in dfa.accepting or (left and dfa.edges[to][1:])
            )
            letter, state = options[0] if rng.random() < 0.15 else next(wanted, options[0])
            bits = zip(dfa.names, letter, strict=True)
            trace.append(
                {n for n, bit in bits if bit == "1" or (bit == "X" and rng.random() < 0.5)}
            )
        yield trace, state in dfa.accepting


def _holds(true: set[str], condition: Formula) -> bool:
    match condition:
        case Atom(name):
            return name in true
        case And(parts) | Or(parts):
            return (all if isinstance(condition, And) else any)(_holds(true, p) for p in parts)
        case model.Imply(premise, conclusion):
            return not _holds(true, premise) or _holds(true, conclusion)
    return not _holds(true, condition.body)


def _verdicts(formula: Any, split: Decomposition | None, trace: list[set[str]]) -> set[bool]:
    """What the validator's evaluation says, and what the automata do."""
    direct = Trace(formula, lambda _: ())
    for state in trace:
        direct.append(partial(_holds, state))
    found = {direct.failure(str) is None}
    if split:
        accepted = set()
        for index, part in enumerate(split.parts):
            active = frozenset([0])
            for state in trace:
                active = part.automaton.step(active, partial(_holds, state))
            accepted |= {str(index)} if part.automaton.accepts(active) else set()
        found.add(_holds(accepted, split.goal))
    return found


def report(folder: Path, mona: Path, count: int, limit: float, only: list[str]) -> Iterator[str]:
    rows = []
    for family, pattern in FAMILIES.items():
        files = sorted(folder.glob(pattern)) if not only or family in only else []
        ours, theirs, ratios, verdicts = [], [], [], list[bool]()
        files = files[:: max(1, len(files) // count)][:count]
        for file in files:
            tree = parse(text := file.read_text())
            task, split, started = _task(tree, text), None, time.perf_counter()
            formula = TemporalGoal.of(task).formula
            try:
                compiled = lowered(task)
                seconds = time.perf_counter() - started
                ours += [len(compiled.fluents - task.fluents)] * (seconds < limit)
            except InputError:
                seconds = limit
            dfa, peer_seconds = _mona(mona, tree, limit)
            if dfa and seconds < limit:
                split = Decomposition(normal(formula), lambda _: None, lambda _: ())
            theirs += [len(dfa.edges) - 1] if dfa else []
            ratios += [seconds / peer_seconds] if dfa and seconds < limit else []
            for trace, wanted in _walks(dfa, Random(0)) if dfa else ():
                assert _verdicts(formula, split, trace) == {wanted}, (file, trace)
                verdicts.append(wanted)
        if files:
            ratio = statistics.geometric_mean(ratios) if ratios else None
            sizes = max(ours, default=None), max(theirs, default=None)
            judged = f"{len(verdicts)} ({sum(verdicts)})"
            rows.append((family, len(files), len(ours), len(theirs), *sizes, ratio, judged))
    header = ("Family", "Formulas", "pddlx", "MONA", "Most facts", "Most states", "Time ratio")
    yield table((*header, "Traces (accepted)"), rows)


def visits(limit: float) -> Iterator[str]:
    plain = (Path(__file__).parents[1] / "domains/inspection/domain.pddl").read_text()
    by_hand = plain.replace("(has-key) (clean)", "(has-key) (clean) (seen ?r - room)", 1)
    by_hand = by_hand.replace("(at ?to)", "(at ?to) (seen ?to)")
    rows = []
    for height, width, optimal in ((5, 6, True), (5, 6, False), (10, 10, False), (20, 20, False)):
        rooms = {(y, x): f"r{y}-{x}" for y, x in product(range(height), range(width))}
        pairs = ((a, b) for a, b in product(rooms, rooms) if math.dist(a, b) == 1)
        doors = " ".join(f"(door {rooms[a]} {rooms[b]})" for a, b in pairs)
        head = (
            f"(define (problem p) (:domain inspection) (:objects {' '.join(rooms.values())} - room)"
        )
        every = "(forall (?r - room) (eventually (at ?r)))"
        seen = " ".join(f"(seen {room})" for room in rooms.values())
        row: list[object] = [len(rooms), "optimal" if optimal else "any"]
        for domain, rest in (
            (plain, f"(:init (at r0-0) {doors}) (:temporal-goal {every})"),
            (by_hand, f"(:init (at r0-0) (seen r0-0) {doors}) (:goal (and {seen}))"),
        ):
            seconds = []
            for _ in range(3):
                started = time.perf_counter()
                result = solve(load(domain, f"{head} {rest})"), optimal=optimal, time_limit=limit)
                seconds.append(time.perf_counter() - started)
            row += [result.plan and len(result.plan.steps), statistics.median(seconds)]
        rows.append((*row, row[3] / row[5]))
    yield table(("Rooms", "Plan", "Steps", "Seconds", "By hand: steps", "Seconds", "Ratio"), rows)
