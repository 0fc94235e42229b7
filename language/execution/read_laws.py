"""Reads `(:law ...)`, `(:default ...)`, `(:unknown ...)` and `(:learned-cost ...)`."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import replace

from ..errors import input_error
from ..formulas import conjuncts, function_terms, literals, mentioned, subformulas
from ..model import EQUALS, And, Atom, Comparison, Cost, Fact, FunctionTerm, Task
from ..read_domain import declare
from ..read_formulas import bind, read_atom
from ..scope import Scope, child, fresh, name_at, require_length, unsupported
from ..sexpr import Group
from .forms import Keys, implicit_variables
from .model import FALSE, Law, LearnedCost, Unknown
from .rewriting import rows


def read_law(scope: Scope, section: Group, task: Task) -> Law:
    is_default = section.head == ":default"
    keys = Keys(scope, section, 2, ":parameters :if" + " :unless" * (not is_default))
    given = ()
    if ":parameters" in keys:
        given = scope.variables(
            child(section, keys.at[":parameters"], "variables", "(?x - type ...)")
        )
    bound = implicit_variables(scope, section[1:], bind(given))
    head, positive = None, False
    if is_default or section[1:2] != ["false"]:
        group = child(
            section, 1, "a fact or its negation", "(predicate ?x) or (not (predicate ?x))"
        )
        if not (positive := group.head != "not"):
            require_length(group, 2, "(not (predicate ?x ...))")
            group = child(group, 1, "a fact", "(not (predicate ?x ...))")
        head = read_atom(scope, group, bound)
        if head.predicate == EQUALS or head.predicate in task.derived:
            message = f"'{head.predicate}' is derived, so a law cannot cause it"
            raise input_error(message, head.place, "add another (:derived ...) instead")
    body, unless = keys.condition(":if", bound), keys.condition(":unless", bound, FALSE)
    law = Law(head, positive, tuple(bound.values()), body, unless, is_default, section)
    _require_symbolic(law, task)
    return law


def _require_symbolic(law: Law, task: Task) -> None:
    whole = And((law.body, law.unless, *filter(None, [law.head])))
    used = mentioned(task, (atom.predicate for atom, _ in literals(whole)))
    bodies = [whole, *(axiom.body for axiom in task.axioms if axiom.predicate in used)]
    made = {kind for s in task.streams for v in s.outputs for kind in task.types_of(v.types)}
    slots = (kind for name in used for slot in task.predicates.get(name, ()) for kind in slot.types)
    if (
        used & {*task.certified, *(each.name for each in task.attachments)}
        or made.intersection(slots)
        or any(isinstance(node, Comparison) for body in bodies for node, _ in subformulas(body))
    ):
        assert law.place
        what = "laws over numbers, plugins or generated objects are"
        raise unsupported(what, law.place, "use a derived predicate")


def read_unknown(
    scope: Scope, section: Group, task: Task, laws: Sequence[Law], denied: Collection[Fact]
) -> Unknown | None:
    """`None` if `:init` settles it."""
    keys = Keys(scope, section, 2, ":resolve :where :known-when")
    keys.choice(":resolve", ("optimistic",))
    group = child(section, 1, "a fact", "(:unknown (inside dan ?room))")
    bound = implicit_variables(scope, [group], {})
    atom, where = read_atom(scope, group, bound), keys.condition(":where", bound)
    parts = (And((law.body, law.unless, *filter(None, [law.head]))) for law in laws)
    lawful = mentioned(task, (each.predicate for part in parts for each, _ in literals(part)))
    if atom.predicate in {
        EQUALS,
        *lawful,
        *task.derived,
        *task.certified,
        *(a.name for a in task.attachments),
    }:
        message = f"'{atom.predicate}' is computed or stands in a law, so it cannot be unknown"
        raise input_error(message, atom.place, "give the unknown a predicate of its own")
    fixed = task.predicates.keys() - task.fluents - task.derived - task.certified - lawful
    if not all(isinstance(part, Atom) and part.predicate in fixed for part in conjuncts(where)):
        message = ":where must be a conjunction of facts that only :init gives"
        raise input_error(message, section.at(keys.at[":where"]))
    facts = [
        (atom.predicate, *row) for row in rows(task, [*bound.values()], atom.args, where, fixed)
    ]
    candidates = tuple(fact for fact in facts if fact not in denied)
    if bound and not candidates:
        raise input_error(
            "this unknown has no possible value", group, "declare objects that fit it"
        )
    if not candidates or not set(task.init).isdisjoint(candidates):
        return None
    maybe = fresh(f"maybe-{atom.predicate}", scope.predicates)
    return Unknown(candidates, not bound, keys.condition(":known-when", {}, FALSE), maybe, section)


def declare_learned(scope: Scope, section: Group) -> None:
    head = child(section, 1, "a function", "(:learned-cost (name ?x - type ...) ...)")
    declare(scope, scope.functions, head, scope.variables(head, 1))


def read_learned(scope: Scope, section: Group, task: Task) -> tuple[LearnedCost, Task]:
    """An `:action` that does not pay the cost yet is made to, by the names of its parameters."""
    head = child(section, 1, "a function", "(:learned-cost (name ?x - type ...) ...)")
    name, actions = head.head, {action.name: action for action in task.actions}
    if name in {
        "total-cost",
        *task.updated,
        *task.value_functions,
        *(a.name for a in task.attachments),
    }:
        raise input_error(f"'{name}' is changed or computed, so it cannot be learned", head)
    keys = Keys(scope, section, 2, ":action :measure :estimator :rate :initial")
    named = keys.names(":action", actions, "action") if ":action" in keys else ()
    terms: dict[str, tuple[str, ...]] = {}
    for action in task.actions:
        paid = [
            c for c in action.costs if any(t.function == name for t in function_terms(c.amount))
        ]
        if not paid and action.name in named:
            args = tuple(variable.name for variable in scope.variables(head, 1))
            if missing := [arg for arg in args if arg not in bind(action.parameters)]:
                hint = f"add (increase (total-cost) ({name} ...)) to its effect"
                raise input_error(f"'{action.name}' has no parameter {missing[0]}", head, hint)
            paid = [Cost(FunctionTerm(name, args, head))]
            actions[action.name] = replace(action, costs=(*action.costs, *paid))
        match paid:
            case [Cost(FunctionTerm() as term, And(()))]:
                terms[action.name] = term.args
            case [_, *_]:
                message = f"'{action.name}' must pay '{name}' once, whole and without a condition"
                raise input_error(
                    message, action.place, f"write (increase (total-cost) ({name} ...))"
                )
            case _:
                pass
    if not terms:
        raise input_error(f"no action pays '{name}'", head, "add :action NAME")
    learned = LearnedCost(
        name,
        {action: args for action, args in terms.items() if action in named or not named},
        "duration" if keys.choice(":measure", ("duration", "cost")) == "duration" else "cost",
        name_at(section, keys.at[":estimator"], "an estimator") if ":estimator" in keys else "ewma",
        float(keys.amount(":rate", 0.5, 1)),
        keys.amount(":initial", 1),
        section.at(keys.at.get(":estimator", 1)),
    )
    return learned, replace(task, actions=tuple(actions.values()))
