"""Reads conditions, amounts and effects."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from fractions import Fraction

from .errors import InputError, input_error, suggest
from .formulas import conjoin, function_terms, quantified
from .model import (
    EQUALS,
    IS_VIOLATED,
    OBJECT,
    TOTAL_COST,
    TOTAL_TIME,
    TRUE,
    Amount,
    And,
    Arithmetic,
    Atom,
    Comparison,
    Control,
    Cost,
    Effect,
    Exists,
    Forall,
    Formula,
    FunctionTerm,
    Imply,
    Not,
    Or,
    Update,
    Variable,
)
from .scope import Scope, child, count, expected, fresh, name_at, number, require_length
from .sexpr import Group

Bound = Mapping[str, Variable]
"""The variables in scope, by the names that the text uses."""

_COMPARISONS = {"<", ">", "<=", ">="}
_UPDATES = {"increase", "decrease", "assign", "scale-up", "scale-down"}
_CONNECTIVES = {"and", "or", "not", "imply", "exists", "forall", "when"}


def bind(variables: tuple[Variable, ...], controls: int = 0) -> Bound:
    """The last `controls` of the variables stand for amounts."""
    first = len(variables) - controls
    return {_control(v.name) if i >= first else v.name: v for i, v in enumerate(variables)}


def _control(name: str) -> str:
    return f"amount {name}"


def read_condition(scope: Scope, holder: Group, index: int, bound: Bound) -> Formula:
    try:
        group = child(holder, index, "a condition", "(predicate argument ...)")
        return _condition(scope, group, bound)
    except InputError as error:
        scope.add(error)
        return TRUE


def _condition(scope: Scope, group: Group, bound: Bound) -> Formula:
    form = scope.condition_forms.get(group.head)
    if form and (formula := form(group, bound)) is not None:
        return formula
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
            variables, inner = quantify(scope, group, bound)
            body = read_condition(scope, group, 2, inner)
            return Exists(variables, body) if group.head == "exists" else Forall(variables, body)
        case head if head in _COMPARISONS or (head == EQUALS and _is_numeric(scope, group, bound)):
            require_length(group, 3, f"({head} AMOUNT AMOUNT)")
            left, right = (read_amount(scope, group, i, bound) for i in (1, 2))
            return Comparison(head, left, right, group)
        case "preference" if "preference" not in scope.predicates:
            hint = "it belongs in a goal, a precondition or :constraints, under only and and forall"
            raise input_error("a preference cannot stand here", group, hint)
        case _:
            return read_atom(scope, group, bound)


def _is_numeric(scope: Scope, group: Group, bound: Bound) -> bool:
    return any(
        isinstance(node, Group)
        or _control(node) in bound
        or (
            node not in scope.objects
            and (number(node) is not None or scope.functions.get(node) == ())
        )
        for node in group[1:]
    )


def quantify(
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
        scope.undeclared.add(name)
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
    if _control(word) in bound:
        scope.error(f"'{word}' is an amount, not an object", group.at(index), "use it in a number")
    elif word[0] == "?":
        hint = suggest(word, bound, "add it to the parameters, or quantify it")
        scope.error(f"undeclared variable '{word}'", group.at(index), hint)
    else:
        section = "(:constants ...)" if scope.in_domain else "(:objects ...)"
        hint = suggest(word, [*scope.objects, *bound], f"declare it in {section}")
        scope.error(f"undeclared object '{word}'", group.at(index), hint)
    return word, (OBJECT,)


def read_amount(scope: Scope, holder: Group, index: int, bound: Bound) -> Amount:
    node = holder[index]
    if isinstance(node, str):
        if (value := number(node)) is not None:
            return value
        if _control(node) in bound:
            return Control(node)
        if scope.functions.get(node) == () or (scope.in_metric and node == TOTAL_TIME):
            return FunctionTerm(node, (), holder.at(index))
        hint = "write 1 or (function ?x)"
        if node[0] == "?":
            hint = f"a variable that is an amount goes in :control ({node} - number)"
        raise expected("a number or a function", holder, index, hint)
    if node.head in ("+", "-", "*", "/"):
        if len(node) < (3 if node.head == "/" else 2):
            require_length(node, 3, f"({node.head} AMOUNT AMOUNT)")
        operands = [read_amount(scope, node, i, bound) for i in range(1, len(node))]
        alone = len(operands) == 1 and node.head != "-"
        return operands[0] if alone else Arithmetic(node.head, tuple(operands))
    if scope.in_metric and node.head not in scope.functions:
        if node == [TOTAL_TIME]:
            return FunctionTerm(TOTAL_TIME, (), node)
        if node.head == IS_VIOLATED:
            require_length(node, 2, "(is-violated NAME)")
            if (name := name_at(node, 1, "a preference's name")) not in scope.preferences:
                hint = suggest(name, scope.preferences, f"write (preference {name} CONDITION)")
                raise input_error(f"there is no preference '{name}'", node.at(1), hint)
            return FunctionTerm(IS_VIOLATED, (name,), node)
    return read_function_term(scope, node, bound)


def read_effects(
    scope: Scope,
    holder: Group,
    index: int,
    bound: Bound,
    variables: tuple[Variable, ...] = (),
    condition: Formula = TRUE,
) -> list[Effect | Cost | Update]:
    """The effect at `index`, flattened to one entry a literal, cost or update."""
    with scope.recovering():
        group = child(holder, index, "an effect", "(predicate argument ...)")
        form = scope.effect_forms.get(group.head)
        if form and (parts := form(group, bound, variables, condition)) is not None:
            return parts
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
                more, inner = quantify(scope, group, bound, quantified(condition))
                return read_effects(scope, group, 2, inner, variables + more, condition)
            case "when":
                require_length(group, 3, "(when CONDITION EFFECT)")
                guard = read_condition(scope, group, 1, bound)
                guard = guard if condition == TRUE else conjoin([condition, guard])
                return read_effects(scope, group, 2, bound, variables, guard)
            case head if head in _UPDATES and head not in scope.predicates:
                return [_update(scope, group, bound, variables, condition)]
            case _:
                adds = group.head != "not"
                if not adds:
                    require_length(group, 2, "(not (predicate argument ...))")
                    group = child(group, 1, "an atom", "(not (predicate argument ...))")
                if group.head == EQUALS:
                    raise input_error("an effect cannot change equality", group, "remove it")
                return [Effect(read_atom(scope, group, bound), adds, variables, condition)]
    return []


def _update(
    scope: Scope, group: Group, bound: Bound, variables: tuple[Variable, ...], condition: Formula
) -> Cost | Update:
    require_length(group, 3, f"({group.head} (function argument ...) AMOUNT)")
    term, amount = (read_amount(scope, group, index, bound) for index in (1, 2))
    if not isinstance(term, FunctionTerm):
        raise expected("a function", group, 1, "write (function argument ...)")
    is_cost = group.head == "increase" and term.function == TOTAL_COST
    if is_cost and isinstance(amount, Fraction) and amount < 0:
        raise input_error("an action cost cannot be negative", group.at(2), "use 0 or more")
    reads_itself = any(each.function == TOTAL_COST for each in function_terms(amount))
    if is_cost and not variables and not reads_itself:
        return Cost(amount, condition)
    return Update(group.head, term, amount, variables, condition)
