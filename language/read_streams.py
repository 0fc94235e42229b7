"""Reads the blocks that name code: streams, and PDDLStream's further entries."""

from __future__ import annotations

from .call_costs import CallCost, expected_range
from .errors import input_error, suggest
from .formulas import conjuncts
from .model import EQUALS, OBJECT, Atom, Attachment, Stream, Variable
from .read_domain import declare
from .read_formulas import bind, read_condition
from .scope import Scope, child, expected, name_at, number
from .sexpr import Group

_LARGEST = 10**300
_RULE_KEYS = {
    ":inputs": ":inputs",
    ":inp": ":inputs",
    ":domain": ":domain",
    ":dom": ":domain",
    ":certified": ":certified",
    ":cert": ":certified",
}
_STREAM_KEYS = _RULE_KEYS | {
    ":outputs": ":outputs",
    ":out": ":outputs",
    ":fluents": ":fluents",
    ":plugin": ":plugin",
    ":overhead": ":overhead",
    ":p-success": ":p-success",
    ":effort": ":effort",
}


def declare_head(scope: Scope, section: Group) -> None:
    """Enter the head of a `:function` or `:predicate` block in the scope."""
    head = child(section, 1, "a head", "(name ?x - type ...)")
    table = scope.predicates if section.head == ":predicate" else scope.functions
    declare(scope, table, head, scope.variables(head, 1))


def read_stream(scope: Scope, section: Group) -> Stream:
    """Read one `:stream` block. Raises `InputError` if it is malformed."""
    name = name_at(section, 1, "the stream's name")
    return _stream(scope, section, name, scope.keywords(section, 2, _STREAM_KEYS))


def read_rule(scope: Scope, section: Group, name: str) -> Stream:
    """Read one `:rule` block, as a test that always passes and is called `name`."""
    return _stream(scope, section, name, scope.keywords(section, 1, _RULE_KEYS))


def _stream(scope: Scope, section: Group, name: str, keys: dict[str, int]) -> Stream:
    def variables(key: str) -> tuple[Variable, ...]:
        if key not in keys:
            return ()
        return scope.variables(child(section, keys[key], "a list of variables", "(?x - type ...)"))

    inputs, outputs = variables(":inputs"), variables(":outputs")
    for variable in outputs:
        if variable.name in bind(inputs):
            message = f"'{variable.name}' is both an input and an output"
            raise input_error(message, section.at(keys[":outputs"]), "rename one of them")
    domain = _conjunction(scope, section, keys.get(":domain"), inputs)
    certified = _conjunction(scope, section, keys.get(":certified"), inputs + outputs)
    outputs = tuple(_infer_type(scope, variable, certified) for variable in outputs)
    for variable in outputs:
        if len(variable.types) > 1:
            message = f"output '{variable.name}' needs one type"
            raise input_error(message, section.at(keys[":outputs"]), "replace the either")
    inputs = tuple(_infer_type(scope, variable, domain + certified) for variable in inputs)
    fluents = _fluents(scope, section, keys[":fluents"]) if ":fluents" in keys else ()
    is_rule = section.head == ":rule"
    place = section.at(0 if is_rule else 1)
    plugin = plugin_name(section, keys)
    cost = CallCost(*(_declared_cost(section, keys, field) for field in CallCost._fields))
    return Stream(
        name, inputs, domain, outputs, certified, fluents, plugin, is_rule, place=place, cost=cost
    )


def _declared_cost(section: Group, keys: dict[str, int], field: str) -> float | None:
    key = ":" + field.replace("_", "-")
    if key not in keys:
        return None
    exact = number(section[keys[key]])
    value = -1 if exact is None or exact < 0 else float(min(exact, _LARGEST))
    if wanted := expected_range(field, value):
        raise expected(wanted, section, keys[key], f"for example, write {key} 0.5")
    return value


def _infer_type(scope: Scope, variable: Variable, atoms: tuple[Atom, ...]) -> Variable:
    """An untyped variable takes the narrowest type that its predicates declare for it."""
    if variable.types != (OBJECT,):
        return variable
    best = OBJECT
    for atom in atoms:
        for arg, slot in zip(atom.args, scope.predicates[atom.predicate], strict=False):
            if arg == variable.name and len(slot.types) == 1:
                best = slot.types[0] if best in scope.supertypes[slot.types[0]] else best
    return Variable(variable.name, (best,))


def _conjunction(
    scope: Scope, section: Group, index: int | None, variables: tuple[Variable, ...]
) -> tuple[Atom, ...]:
    if index is None:
        return ()
    atoms: list[Atom] = []
    for part in conjuncts(read_condition(scope, section, index, bind(variables))):
        # An atom that stands for a form such as (believe ...) has a space in its name.
        if not isinstance(part, Atom) or part.predicate == EQUALS or " " in part.predicate:
            hint = "only (and ...) may join them; put other conditions in an action"
            raise input_error("expected a conjunction of facts", section.at(index), hint)
        atoms.append(part)
    return tuple(atoms)


def _fluents(scope: Scope, section: Group, index: int) -> tuple[str, ...]:
    listing = child(section, index, "a list of predicates", "(predicate ...)")
    names = tuple(name_at(listing, i, "a predicate") for i in range(len(listing)))
    for i, name in enumerate(names):
        if name not in scope.predicates and not scope.lenient:
            hint = suggest(name, scope.predicates, "declare it in (:predicates ...)")
            raise input_error(f"undeclared predicate '{name}'", listing.at(i), hint)
    return names


def plugin_name(section: Group, keys: dict[str, int]) -> str | None:
    """Return the `PLUGIN.FUNCTION` after a block's `:plugin`, or `None` if it has none.

    `keys` comes from `Scope.keywords`. Raises `InputError` for a path or a module name.
    """
    if ":plugin" not in keys:
        return None
    text = name_at(section, keys[":plugin"], "PLUGIN.FUNCTION")
    plugin, _, function = text.partition(".")
    if not plugin or not function or "." in function or "/" in text:
        hint = "name a plugin and one of its functions; a module or a path cannot be named"
        message = f"expected PLUGIN.FUNCTION, found '{text}'"
        raise input_error(message, section.at(keys[":plugin"]), hint)
    return text


def read_function(scope: Scope, section: Group) -> Attachment:
    """Read `(:function HEAD [CONJUNCTION] [:plugin ...])` as a number attachment."""
    head = child(section, 1, "a head", "(name ?x - type ...)")
    parameters = scope.variables(head, 1)
    has_domain = len(section) > 2 and isinstance(section[2], Group)
    domain = _conjunction(scope, section, 2 if has_domain else None, parameters)
    keys = scope.keywords(section, 2 + has_domain, {":plugin": ":plugin"})
    name = name_at(head, 0, "a name")
    return Attachment(name, parameters, domain, plugin_name(section, keys), head.at(0))


def read_predicate(scope: Scope, section: Group) -> Stream:
    """Read a `:predicate` block, as a test that certifies its own head."""
    read = read_function(scope, section)
    head = Atom(read.name, tuple(variable.name for variable in read.parameters), read.place)
    return Stream(
        read.name,
        read.parameters,
        read.domain,
        (),
        (head,),
        plugin=read.plugin,
        is_predicate=True,
        place=read.place,
    )
