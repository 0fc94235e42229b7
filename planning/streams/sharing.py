"""Decides which instances of a sampler may share their placeholders."""

from __future__ import annotations

from typing import NamedTuple

from ...language.formulas import conjuncts, literals
from ...language.model import Atom, Stream, Task
from .analysis import StreamAnalysis


class Sharing(NamedTuple):
    """Instances share placeholders if they agree in the inputs at the positions in `key`.

    The `complete` atoms name all inputs and outputs. If they are `identifying`, only steps need
    them, so a plan still tells which instance each use of a placeholder means.
    """

    key: tuple[int, ...]
    complete: tuple[Atom, ...]
    identifying: bool


def sharing_of(task: Task, analysis: StreamAnalysis) -> dict[str, Sharing]:
    """The samplers that share. That pays only if the outputs feed a sampler.

    With an identifying atom all instances share. Otherwise only a recursive sampler does, between
    instances with the same declared inputs, such as the poses of one block on another.
    """
    found: dict[str, Sharing] = {}
    samplers = [each for each in analysis.samplers if each.inputs and each.name in analysis.feeding]
    # Sharing keeps only the facts about outputs, so it would lose those that these certify.
    lossy = list(filter(_certifies_inputs, analysis.samplers))
    for each in lossy:
        lossy += [s for s in analysis.samplers if s not in lossy and analysis.feeds(s, each)]
    samplers = [each for each in samplers if each not in lossy or analysis.feeds(each, each)]
    plain = _needed_by_steps_alone(task) - analysis.in_effect_conditions if samplers else set[str]()
    for stream in samplers:
        names = {variable.name for variable in stream.inputs + stream.outputs}
        complete = tuple(atom for atom in stream.certified if names.issubset(atom.args))
        if identifying := tuple(atom for atom in complete if atom.predicate in plain):
            found[stream.name] = Sharing((), identifying, True)
        elif stream.name in analysis.recursive:
            key = _declared_inputs(task, analysis, stream)
            if 0 < len(key) < len(stream.inputs):
                found[stream.name] = Sharing(key, complete, False)
    return found


def _certifies_inputs(stream: Stream) -> bool:
    outputs = {variable.name for variable in stream.outputs}
    return any(outputs.isdisjoint(a.args) and a not in stream.domain for a in stream.certified)


def _needed_by_steps_alone(task: Task) -> set[str]:
    """The predicates that are plain parts of preconditions, and are wanted true nowhere else."""
    parts = [part for action in task.actions for part in conjuncts(action.precondition)]
    plain = {part.predicate for part in parts if isinstance(part, Atom)}
    others = (task.goal, *(part for part in parts if not isinstance(part, Atom)))
    uses = {(atom.predicate, sign) for each in others for atom, sign in literals(each)}
    pending = [*uses, *((name, True) for name in plain & task.derived)]
    for name, wanted in pending:
        bodies = (axiom.body for axiom in task.axioms if axiom.predicate == name)
        more = {(a.predicate, sign) for body in bodies for a, sign in literals(body, wanted)} - uses
        uses |= more
        pending += more
    return plain - {name for name, wanted in uses if wanted}


def _declared_inputs(task: Task, analysis: StreamAnalysis, stream: Stream) -> tuple[int, ...]:
    """The positions of the inputs that no sampler's output can be."""
    outputs = [(sampler, variable) for sampler in analysis.samplers for variable in sampler.outputs]
    made = {
        (atom.predicate, index)
        for sampler, variable in outputs
        for atom in sampler.certified
        for index, term in enumerate(atom.args)
        if term == variable.name
    }
    types = frozenset[str]().union(*(task.types_of(variable.types) for _, variable in outputs))
    return tuple(
        position
        for position, variable in enumerate(stream.inputs)
        if types.isdisjoint(variable.types)
        or any(
            term == variable.name and (atom.predicate, index) not in made
            for atom in stream.domain
            for index, term in enumerate(atom.args)
        )
    )
