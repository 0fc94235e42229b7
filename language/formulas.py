"""Walks over formulas and amounts. Nothing here evaluates one."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping

from .model import (
    TRUE,
    Amount,
    And,
    Arithmetic,
    Atom,
    Exists,
    Forall,
    Formula,
    FunctionTerm,
    Imply,
    Not,
    Or,
    Task,
)


def conjuncts(formula: Formula) -> list[Formula]:
    if isinstance(formula, And):
        return [leaf for part in formula.parts for leaf in conjuncts(part)]
    return [formula]


def conjoin(formulas: Iterable[Formula]) -> Formula:
    parts = [leaf for formula in formulas for leaf in conjuncts(formula)]
    return parts[0] if len(parts) == 1 else And(tuple(parts))


def subformulas(formula: Formula, positive: bool = True) -> Iterator[tuple[Formula, bool]]:
    """The formula and all within it, each with whether it is under an even number of negations."""
    stack = [(formula, positive)]
    while stack:
        node, sign = stack.pop()
        yield node, sign
        match node:
            case Atom():
                pass
            case And(parts) | Or(parts):
                stack += [(part, sign) for part in reversed(parts)]
            case Not(body):
                stack.append((body, not sign))
            case Imply(premise, conclusion):
                stack += [(conclusion, sign), (premise, not sign)]
            case Exists(_, body) | Forall(_, body):
                stack.append((body, sign))


def literals(formula: Formula, positive: bool = True) -> Iterator[tuple[Atom, bool]]:
    for node, sign in subformulas(formula, positive):
        if isinstance(node, Atom):
            yield node, sign


def quantified(formula: Formula) -> set[str]:
    """The variables that quantifiers within the formula bind."""
    nodes = (node for node, _ in subformulas(formula) if isinstance(node, Exists | Forall))
    return {variable.name for node in nodes for variable in node.variables}


def free_variables(formula: Formula) -> list[str]:
    """In order of first mention."""
    bound = quantified(formula)
    terms = dict.fromkeys(term for atom, _ in literals(formula) for term in atom.args)
    return [term for term in terms if term[0] == "?" and term not in bound]


def rewrite(formula: Formula, change: Callable[[Formula], Formula]) -> Formula:
    """Rebuild a formula from the leaves up, passing each node through `change`."""
    match formula:
        case Atom():
            return change(formula)
        case And(parts) | Or(parts):
            return change(type(formula)(tuple([rewrite(part, change) for part in parts])))
        case Not(body):
            return change(Not(rewrite(body, change)))
        case Imply(premise, conclusion):
            return change(Imply(rewrite(premise, change), rewrite(conclusion, change)))
        case Exists(variables, body) | Forall(variables, body):
            return change(type(formula)(variables, rewrite(body, change)))


def substitute_atom(atom: Atom, binding: Mapping[str, str]) -> Atom:
    return Atom(atom.predicate, tuple([binding.get(arg, arg) for arg in atom.args]), atom.place)


def substitute(formula: Formula, binding: Mapping[str, str]) -> Formula:
    return rewrite(formula, lambda n: substitute_atom(n, binding) if isinstance(n, Atom) else n)


def function_terms(amount: Amount) -> list[FunctionTerm]:
    if isinstance(amount, Arithmetic):
        return [term for operand in amount.operands for term in function_terms(operand)]
    return [amount] if isinstance(amount, FunctionTerm) else []


def mentioned(task: Task, predicates: Iterable[str]) -> set[str]:
    """The predicates, and all that the derived ones among them are defined by."""
    found, size = set(predicates), 0
    while size < len(found):
        size = len(found)
        bodies = [axiom.body for axiom in task.axioms if axiom.predicate in found]
        found.update(atom.predicate for body in bodies for atom, _ in literals(body))
    return found


def effect_conditions(task: Task) -> Iterator[Formula]:
    for action in task.actions:
        for part in (*action.effects, *action.costs, *action.calls):
            if part.condition != TRUE:
                yield part.condition


def conditions(task: Task) -> Iterator[Formula]:
    """Every precondition, effect condition and axiom body, and the goal."""
    yield from (action.precondition for action in task.actions)
    yield from effect_conditions(task)
    yield from (axiom.body for axiom in task.axioms)
    yield task.goal
