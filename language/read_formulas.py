"""Reads conditions, amounts and effects."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from fractions import Fraction

from .errors import InputError, input_error, suggest
from .formulas import conjoin, quantified
from .model import (
    EQUALS,
    OBJECT,
    TOTAL_COST,
    TRUE,
    Amount,
    And,
    Arithmetic,
    Atom,
    Cost,
    Effect,
    Exists,
    Forall,
    Formula,
    FunctionTerm,
    Imply,
    Not,
    Or,
    Variable,
)
from .scope import Scope, child, count, expected, fresh, number, require_length, unsupported
from .sexpr import Group

Bound = Mapping[str, Variable]
"""The variables in scope, by the names that the text uses."""

_COMPARISONS = {"<", ">", "<=", ">="}
_UPDATES = {"increase", "decrease", "assign", "scale-up", "scale-down"}
_CONNECTIVES = {"and", "or", "not", "imply", "exists", "forall", "when"}
_COSTS_ONLY = "the only numeric effect is (increase (total-cost) AMOUNT)"


def bind(variables: tuple[Variable, ...]) -> Bound:
    return {variable.name: variable for variable in variables}


def read_condition(scope: Scope, holder: Group, index: int, bound: Bound) -> Formula:
    try:
        group = child(holder, index, "a condition", "(predicate argument ...)")
        return _condition(scope, group, bound)
    except InputError as error:
        scope.add(error)
        return TRUE


def _condition(scope: Scope, group: Group, bound: Bound) -> Formula:
    match group.head:
        case "" if not group:
            return TRUE
        case "and" | "or":
            parts = tuple([read_condition(scope, group, i, bound) for i in range(1, len(group))])
            return And(parts) if group.head == "and" else Or(parts)
        case "not":
            require_length(group, 2, "(not CONDITION)")
            return Not(read_condition(scope, group, 1, bound))
        case "imply":
            require_length(group, 3, "(imply CONDITION CONDITION)")
            return Imply(*(read_condition(scope, group, i, bound) for i in (1, 2)))
        case "exists" | "forall":
            variables, inner = _quantify(scope, group, bound)
            body = read_condition(scope, group, 2, inner)
            return Exists(variables, body) if group.head == "exists" else Forall(variables, body)
        case head if head in _COMPARISONS or (head == EQUALS and _is_numeric(scope, group)):
            raise unsupported("numeric conditions are", group, "numbers may only be action costs")
        case "preference" if "preference" not in scope.predicates:
            raise unsupported("preferences are", group, "make it a hard condition, or remove it")
        case _:
            return read_atom(scope, group, bound)


def _is_numeric(scope: Scope, group: Group) -> bool:
    return any(
        isinstance(node, Group) or (node not in scope.objects and number(node) is not None)
        for node in group[1:]
    )


def _quantify(
    scope: Scope, group: Group, bound: Bound, avoid: Collection[str] = ()
) -> tuple[tuple[Variable, ...], Bound]:
    """A quantifier's variables, renamed where they would shadow, and the scope of its body."""
    require_length(group, 3, f"({group.head} (?variable - type ...) BODY)")
    inner = dict(bound)
    taken = {*avoid, *bound, *(variable.name for variable in bound.values())}
    variables: list[Variable] = []
    for written in scope.variables(child(group, 1, "a list of variables", "(?x - type ...)")):
        inner[written.name] = Variable(fresh(written.name, taken), written.types)
        variables.append(inner[written.name])
        taken.add(variables[-1].name)
    if shadowed := [bound[name] for name in bound if bound[name] is not inner[name]]:
        # No word holds a space, so these keys only keep the hidden names from being reused.
        inner.update({f" {variable.name}": variable for variable in shadowed})
    return tuple(variables), inner


def read_atom(scope: Scope, group: Group, bound: Bound) -> Atom:
    if group.head == EQUALS:
        require_length(group, 3, "(= TERM TERM)")
        return Atom(EQUALS, tuple(_term(scope, group, i, bound)[0] for i in (1, 2)), group.at(0))
    if not group.head or (group.head in _CONNECTIVES and group.head not in scope.predicates):
        hint = "write (predicate argument ...)" if group.head else "join several with (and ...)"
        raise expected("a predicate", group, 0, hint)
    return Atom(*_application(scope, group, bound, scope.predicates, "predicate"), group.at(0))


def read_function_term(scope: Scope, group: Group, bound: Bound) -> FunctionTerm:
    if not group.head:
        raise expected("a function", group, 0, "write (function argument ...)")
    name, args = _application(scope, group, bound, scope.functions, "function")
    return FunctionTerm(name, args, group.at(0))


def _application(
    scope: Scope, group: Group, bound: Bound, table: dict[str, tuple[Variable, ...]], kind: str
) -> tuple[str, tuple[str, ...]]:
    name = group.head
    if scope.lenient:
        used = tuple(Variable(f"?x{i}") for i in range(1, len(group)))
        if len(table.setdefault(name, used)) != len(used):
            name = with_arity(name, len(used))
            table.setdefault(name, used)
    if name not in table:
        hint = suggest(name, table, f"declare it in (:{kind}s ...)")
        raise input_error(f"undeclared {kind} '{name}'", group.at(0), hint)
    signature = table[name]
    if len(signature) != len(group) - 1:
        raise input_error(
            f"'{name}' takes {count(len(signature), 'argument')}, found {len(group) - 1}",
            group.at(0),
            f"it is declared as ({' '.join([name, *(v.name for v in signature)])})",
        )
    terms = [_term(scope, group, index, bound) for index in range(1, len(group))]
    for index, ((term, types), slot) in enumerate(zip(terms, signature, strict=True), 1):
        if not _overlap(scope, types, slot.types):
            scope.warn(
                f"'{term}' is of type {' or '.join(types)}, "
                f"but '{name}' expects {' or '.join(slot.types)} here",
                group.at(index),
                "check the order of the arguments",
            )
    return name, tuple([term for term, _ in terms])


def with_arity(name: str, arity: int) -> str:
    """In a lenient task, a name that is used with a second arity is another predicate."""
    return f"{name}/{arity}"


def _overlap(scope: Scope, some: tuple[str, ...], others: tuple[str, ...]) -> bool:
    above = scope.supertypes
    return some == others or any(b in above[a] or a in above[b] for a in some for b in others)


def _term(scope: Scope, group: Group, index: int, bound: Bound) -> tuple[str, tuple[str, ...]]:
    word = group[index]
    if not isinstance(word, str):
        raise expected("an object or a variable", group, index, "terms cannot be nested")
    if word in bound:
        return bound[word].name, bound[word].types
    if word in scope.objects:
        if scope.in_domain and word not in scope.constants:
            scope.constants.add(word)
            message = f"the domain uses '{word}', which only the problem declares"
            scope.warn(message, group.at(index), "move it to (:constants ...)")
        return word, scope.objects[word]
    if word[0] == "?":
        hint = suggest(word, bound, "add it to the parameters, or quantify it")
        scope.error(f"undeclared variable '{word}'", group.at(index), hint)
    else:
        section = "(:constants ...)" if scope.in_domain else "(:objects ...)"
        hint = suggest(word, [*scope.objects, *bound], f"declare it in {section}")
        scope.error(f"undeclared object '{word}'", group.at(index), hint)
    return word, (OBJECT,)


def _amount(scope: Scope, holder: Group, index: int, bound: Bound) -> Amount:
    node = holder[index]
    if isinstance(node, str):
        if (value := number(node)) is not None:
            return value
        if node != TOTAL_COST and scope.functions.get(node) == ():
            return FunctionTerm(node, (), holder.at(index))
        raise expected("a number or a function", holder, index, "write 1 or (function ?x)")
    if node.head in ("+", "-", "*", "/"):
        if len(node) < (2 if node.head == "-" else 3):
            require_length(node, 3, f"({node.head} AMOUNT AMOUNT)")
        operands = [_amount(scope, node, i, bound) for i in range(1, len(node))]
        return Arithmetic(node.head, tuple(operands))
    if node.head == TOTAL_COST:
        raise unsupported("a cost that reads total-cost is", node, _COSTS_ONLY)
    return read_function_term(scope, node, bound)


def read_effects(
    scope: Scope,
    holder: Group,
    index: int,
    bound: Bound,
    variables: tuple[Variable, ...] = (),
    condition: Formula = TRUE,
) -> list[Effect | Cost]:
    """The effect at `index`, flattened to one entry a literal or cost."""
    with scope.recovering():
        group = child(holder, index, "an effect", "(predicate argument ...)")
        match group.head:
            case "" if not group:
                return []
            case "and":
                return [
                    part
                    for i in range(1, len(group))
                    for part in read_effects(scope, group, i, bound, variables, condition)
                ]
            case "forall":
                more, inner = _quantify(scope, group, bound, quantified(condition))
                return read_effects(scope, group, 2, inner, variables + more, condition)
            case "when":
                require_length(group, 3, "(when CONDITION EFFECT)")
                guard = read_condition(scope, group, 1, bound)
                guard = guard if condition == TRUE else conjoin([condition, guard])
                return read_effects(scope, group, 2, bound, variables, guard)
            case head if head in _UPDATES and head not in scope.predicates:
                return [_cost(scope, group, bound, variables, condition)]
            case _:
                adds = group.head != "not"
                if not adds:
                    require_length(group, 2, "(not (predicate argument ...))")
                    group = child(group, 1, "an atom", "(not (predicate argument ...))")
                if group.head == EQUALS:
                    raise input_error("an effect cannot change equality", group, "remove it")
                return [Effect(read_atom(scope, group, bound), adds, variables, condition)]
    return []


def _cost(
    scope: Scope, group: Group, bound: Bound, variables: tuple[Variable, ...], condition: Formula
) -> Cost:
    require_length(group, 3, "(increase (total-cost) AMOUNT)")
    if group.head != "increase" or group[1] not in (TOTAL_COST, [TOTAL_COST]):
        raise unsupported("numeric fluents are", group, _COSTS_ONLY)
    if variables:
        raise unsupported("a cost under forall is", group, "move it out of the forall")
    amount = _amount(scope, group, 2, bound)
    if isinstance(amount, Fraction) and amount < 0:
        raise input_error("an action cost cannot be negative", group.at(2), "use 0 or more")
    return Cost(amount, condition)
