"""Names the parts of a goal that are out of reach, and what they lack."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Container, Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import islice

from ..language.formulas import conjuncts, literals
from ..language.model import EQUALS, Formula, Task, conditions, effect_conditions
from ..language.writer import write_formula
from .compiler.expand_universals import expand_universals
from .compiler.split_costs import split_costs
from .compiler.way_back import chain
from .grounding.clauses import Clause, Literal
from .grounding.ground_task import GroundTask
from .grounding.grounder import Grounder
from .grounding.instantiate import ground_all, instantiate_all
from .limits import Meter, TimeUp
from .search.find_plan import find_plan

_SECONDS = 1.5
_SEARCH_BUDGET = 100_000
_MOST_GOALS = 5
_MOST_EXAMPLES = 3
_LONGEST_CHAIN = 6


def listing(examples: Iterable[str]) -> str:
    """Return the first three examples with commas, and "and others" if there are more."""
    first = list(islice(examples, _MOST_EXAMPLES + 1))
    return ", ".join(first[:_MOST_EXAMPLES]) + " and others" * (len(first) > _MOST_EXAMPLES)


def wanted_answers(task: Task) -> dict[str, set[bool]]:
    """Return for each predicate the truth values that some step or goal may need of it."""
    pending = [
        pair for c in effect_conditions(task) for s in (True, False) for pair in literals(c, s)
    ]
    without_rules = replace(task, axioms=())
    pending += [pair for condition in conditions(without_rules) for pair in literals(condition)]
    samplers = [each for each in task.streams if each.outputs]
    pending += [(atom, True) for each in (*samplers, *task.attachments) for atom in each.domain]
    bodies: dict[str, list[Formula]] = defaultdict(list)
    for axiom in task.axioms:
        bodies[axiom.predicate].append(axiom.body)
    for test in (each for each in task.streams if not each.outputs):
        for atom in test.certified:
            bodies[atom.predicate] += test.domain
    wanted: dict[str, set[bool]] = defaultdict(set)
    for atom, sign in pending:
        if sign not in wanted[atom.predicate]:
            wanted[atom.predicate].add(sign)
            pending += [pair for body in bodies[atom.predicate] for pair in literals(body, sign)]
    return wanted


def diagnose_classical(task: Task) -> tuple[str, ...]:
    """Return findings on why a classical task has no plan, or none if grounding takes too long."""
    try:
        grounder = ground_all(chain(task, (split_costs, expand_universals)).task, Meter(_SECONDS))
    except TimeUp:
        return ()
    return unreachable_goals(grounder, instantiate_all(grounder))


def unreachable_goals(
    grounder: Grounder,
    ground: GroundTask | None,
    goal: Formula | None = None,
    *,
    is_relaxed: bool = False,
    sampled: Container[str] = (),
) -> tuple[str, ...]:
    """Return a finding for each of the first few goals that are out of reach.

    `ground` is a task that has no plan. Without it, only relaxed reachability is asked. `goal` is
    the one that the user wrote, if the task's own has been rewritten. If the task `is_relaxed`, its
    plans need not be real ones. `sampled` are the predicates of streams that it no longer has.
    """
    findings: list[str] = []
    causes = Causes(grounder, sampled)
    with suppress(TimeUp):
        for finding in islice(_findings(causes, ground, goal, is_relaxed), _MOST_GOALS):
            findings.append(finding)
    return tuple(findings)


def _findings(
    causes: Causes, ground: GroundTask | None, goal: Formula | None, is_relaxed: bool
) -> Iterator[str]:
    program, meter = causes.grounder.program, Meter(_SECONDS)
    parts = [write_formula(part) for part in conjuncts(goal or program.task.goal)]
    parts += ["as a whole"] * (len(program.goals) - len(parts))
    missing = [i for i, clause in enumerate(program.goals) if not causes.grounder.matches(clause)]
    for index in missing:
        lack = causes.lack(program.goals[index], {}, [])
        yield f"the goal {parts[index]} is out of reach" + (f": {lack}" if lack else "")
    if missing or ground is None:
        return
    solved = 0
    for text, part in zip(parts, ground.goal_parts, strict=True):
        alone = replace(ground, goal_parts=[part])
        found = (
            None if len(parts) == 1 else meter.finish(find_plan(alone, meter, _SEARCH_BUDGET, None))
        )
        if found is None or (found.operators is None and found.proved):
            yield f"the goal {text} is out of reach: no sequence of actions achieves it"
        else:
            solved += found.operators is not None
        meter.check()
    if solved == len(parts):
        yield (
            "the parts of the goal cannot all be reached together"
            if is_relaxed
            else "each part of the goal can be reached, but not all of them together"
        )


class Causes:
    """Follows a fact that was not reached back to one that nothing gives."""

    def __init__(self, grounder: Grounder, sampled: Container[str] = ()) -> None:
        self.grounder, self._sampled = grounder, sampled
        self._names = {
            change.clause: schema.action.name
            for schema in grounder.program.schemas
            for change in (schema.always, *schema.conditional)
        }

    def lack(self, clause: Clause, binding: dict[str, str], trail: list[Literal]) -> str:
        """The first literal of the clause that nothing makes true, and why not."""
        for relation, terms in clause.joins:
            literal = (relation, tuple(binding.get(term, term) for term in terms))
            known = [(i, term) for i, term in enumerate(literal[1]) if term[0] != "?"]
            rows = self.grounder.relations[relation].rows
            if literal in trail or any(all(row[i] == term for i, term in known) for row in rows):
                continue
            if relation.startswith("type "):
                kind = " or ".join(relation.split()[1:])
                name = known[0][1].split()[0] if known else None
                return f"'{name}' is no {kind}" if name else f"there is no object of type {kind}"
            cause = self._cause(literal, [*trail, literal])
            if " " in relation or not trail:
                return cause
            fact = " ".join((relation, *(term.split()[0] for term in literal[1])))
            return f"it needs ({fact}), and {cause}"
        return ""

    def _cause(self, literal: Literal, trail: list[Literal]) -> str:
        program, (relation, wanted) = self.grounder.program, literal
        makers: list[tuple[Clause, dict[str, str]]] = []
        for clause in program.clauses:
            for terms in (terms for name, terms in clause.produces if name == relation):
                pairs = [(term, w) for term, w in zip(terms, wanted, strict=True) if w[0] != "?"]
                if all(term[0] == "?" or term == w for term, w in pairs):
                    makers.append((clause, dict(pairs)))
        if not makers:
            if relation in program.task.certified or relation in self._sampled:
                return "no stream has given that"
            is_equality = relation == EQUALS
            return (
                "that is never true" if is_equality else "neither :init nor any action gives that"
            )
        ways: list[str] = []
        for clause, binding in makers if len(trail) < _LONGEST_CHAIN else ():
            if lack := self.lack(clause, binding, trail):
                if clause in self._names:
                    kind, _, name = self._names[clause].rpartition(" ")
                    maker = f"stream '{name}'" if kind == "stream" else f"'{self._names[clause]}'"
                    # A conditional effect lacks its own action, which has been named already.
                    is_named = lack.startswith(f"{maker} would")
                    return lack if is_named else f"{maker} would give that, but {lack}"
                # Of a disjunction, no one part is needed.
                ways.append(lack)
                if len(ways) == _MOST_EXAMPLES:
                    break
        return (
            "; or else ".join(dict.fromkeys(ways)) or "the conditions for that never hold together"
        )
