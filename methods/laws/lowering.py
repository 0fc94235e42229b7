"""The extension that holds a task's laws and unknowns, and its compiler pass."""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace

from ...language import Plan
from ...language.combinations import TIME, Refusal
from ...language.extensions import relaxations
from ...language.model import Atom, Fact, Task
from ...seams.blocks import Extension, lowered
from .model import Law, Unknown


@dataclass(frozen=True)
class CausalTheory(Extension):
    """The laws and the unknowns of a task.

    `denied` are the facts that `:init` says are false, and `given` the laws' heads that it has.
    `wanted` has each action's parameters, and the unknown atoms that its precondition asks for.
    """

    keyword = "law"
    feature = "causal laws and unknowns"
    refusals = (Refusal(feature, TIME, "keep the time in a numeric fluent"),)

    laws: tuple[Law, ...] = ()
    unknowns: tuple[Unknown, ...] = ()
    denied: tuple[Fact, ...] = ()
    given: frozenset[str] = frozenset()
    wanted: Mapping[str, tuple[tuple[str, ...], tuple[Atom, ...]]] = field(default_factory=dict)

    def lower(self, task: Task) -> Task:
        """Return the task with the laws compiled into its initial state and its actions."""
        return self.compiled(self.with_initial_state(task))

    def with_initial_state(self, task: Task) -> Task:
        """Add to `:init` all that the laws make true, and the open candidates of each unknown."""
        init = task.init
        if self.laws:
            from .answer_sets import initial_state

            init = initial_state(task, self.laws, self.denied)
        marks = (unknown.mark(fact) for unknown in self.unknowns for fact in unknown.candidates)
        heads = {u.maybe: task.predicates[u.candidates[0][0]] for u in self.unknowns}
        return replace(task, init=(*init, *marks), predicates={**task.predicates, **heads})

    def compiled(self, task: Task) -> Task:
        """Compile the laws and unknowns of a task whose initial state follows them already.

        Raises `InexactCompilation`.
        """
        if self.laws:
            from .ramifications import compile_laws

            task = compile_laws(task, self.laws, self.given)
        if self.unknowns:
            from .unknowns import compile_unknowns

            task = compile_unknowns(task, self.unknowns)
        return task

    def changed_predicates(self) -> Collection[str]:
        """Return the predicates that laws derive or that have unknown facts."""
        heads = {law.head.predicate for law in self.laws if law.head}
        return heads | {unknown.candidates[0][0] for unknown in self.unknowns}

    def section_texts(self, task: Task, kind: str) -> Sequence[str]:
        """Add the negative entries of `:init`, which the core does not keep."""
        texts = list(super().section_texts(task, kind))
        if kind == "problem" and self.denied:
            denials = (f"(not ({' '.join(fact)}))" for fact in self.denied)
            texts.append(f"(:init {' '.join(denials)})")
        return texts

    def notes(self, plan: Plan) -> Sequence[str]:
        """Return a line for each unknown fact that the plan counts on."""
        return self.optimistic_assumptions(plan, ())

    def optimistic_assumptions(self, plan: Plan, known: Collection[Fact]) -> list[str]:
        """Return a line for each unknown fact that the plan counts on, apart from the `known`."""
        undecided = {f for unknown in self.unknowns for f in unknown.candidates if f not in known}
        assumed: dict[Fact, None] = {}
        for step in plan.steps:
            names, atoms = self.wanted.get(step.action, ((), ()))
            get = dict(zip(names, step.args, strict=False)).get
            assumed.update({(a.predicate, *map(get, a.args, a.args)): None for a in atoms})
        return [f"hopes that ({' '.join(fact)})" for fact in assumed if fact in undecided]


def theory_of(task: Task) -> CausalTheory:
    """Return the task's laws and unknowns, which may be none."""
    return CausalTheory.of(task) or CausalTheory()


def lowered_with(task: Task, compile_theory: Callable[[Task], Task]) -> Task:
    """Lower every extension in its turn, but use `compile_theory` for the laws and unknowns."""
    for keyword, extension in task.extensions.items():
        task = compile_theory(task) if keyword == CausalTheory.keyword else extension.lower(task)
    return replace(task, extensions={})


def for_clingo(task: Task) -> tuple[Task, CausalTheory]:
    """Return a task whose laws have no exact compilation with all else lowered, and the laws.

    Raises `InexactCompilation` if the task has more than clingo is given.
    """
    theory = theory_of(task)
    rest = lowered_with(task, theory.with_initial_state)
    if not rest.is_classical or relaxations(task):
        lowered(task)  # Its error says why.
    return rest, theory
