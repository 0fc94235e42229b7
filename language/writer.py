"""Writes a `Task` as PDDL text."""

from __future__ import annotations

from collections.abc import Iterable
from decimal import Decimal
from fractions import Fraction
from itertools import groupby

from .formulas import conjuncts, subformulas
from .model import (
    EQUALS,
    OBJECT,
    TOTAL_COST,
    TRUE,
    Action,
    Amount,
    And,
    Atom,
    Attachment,
    Campaign,
    Comparison,
    Constraint,
    Control,
    Cost,
    DelayedEffect,
    Durative,
    Effect,
    Exists,
    Forall,
    Formula,
    FunctionTerm,
    Goals,
    Imply,
    Not,
    Or,
    Period,
    Preference,
    Stream,
    Task,
    Update,
    Value,
    Variable,
    conditions,
    effect_conditions,
)
from .sexpr import quote


def _list(*parts: str) -> str:
    return "(" + " ".join(part for part in parts if part) + ")"


def _typed(entries: Iterable[tuple[str, tuple[str, ...]]]) -> list[str]:
    """Runs of `a b - type`. A last run of plain objects needs no type."""
    runs = [(types, [n for n, _ in run]) for types, run in groupby(entries, lambda e: e[1])]
    written: list[str] = []
    for index, (types, names) in enumerate(runs, 1):
        kind = types[0] if len(types) == 1 else _list("either", *types)
        bare = kind == OBJECT and index == len(runs)
        written.append(" ".join(names if bare else [*names, "-", kind]))
    return written


def _variables(variables: Iterable[Variable]) -> str:
    return " ".join(_typed((variable.name, variable.types) for variable in variables))


def write_formula(formula: Formula) -> str:
    """Return the PDDL text of a formula, on one line."""
    match formula:
        case Atom(predicate, args):
            return _list(predicate, *args)
        case Comparison(operator, left, right):
            return _list(operator, write_amount(left), write_amount(right))
        case Not(body):
            return _list("not", write_formula(body))
        case And(parts) | Or(parts):
            word = "and" if isinstance(formula, And) else "or"
            return _list(word, *[write_formula(part) for part in parts])
        case Imply(premise, conclusion):
            return _list("imply", write_formula(premise), write_formula(conclusion))
        case Exists(variables, body) | Forall(variables, body):
            word = "exists" if isinstance(formula, Exists) else "forall"
            return _list(word, _list(_variables(variables)), write_formula(body))


def write_number(value: Fraction | float) -> str:
    """Return a number in plain decimal notation, exact for any that was read from a file."""
    if value == int(value):
        return str(int(value))
    if isinstance(value, Fraction):
        digits = value.denominator.bit_length()
        if (scaled := value * 10**digits).denominator == 1:
            return f"{Decimal(f'{scaled.numerator}e-{digits}'):f}".rstrip("0")
    return f"{Decimal(repr(float(value))):f}"


def write_amount(amount: Amount) -> str:
    """Return the PDDL text of a numeric expression."""
    if isinstance(amount, Fraction):
        return write_number(amount)
    if isinstance(amount, Control):
        return amount.name
    if isinstance(amount, FunctionTerm):
        return _list(amount.function, *amount.args)
    return _list(amount.operator, *[write_amount(operand) for operand in amount.operands])


def _value(value: Value) -> str:
    if isinstance(value, tuple):
        return "(" + " ".join([_value(item) for item in value]) + ")"
    return quote(value) if isinstance(value, str) else repr(value)


def _requirements(task: Task) -> list[str]:
    flags = {":strips"}
    for node, _ in (pair for condition in conditions(task) for pair in subformulas(condition)):
        match node:
            case Atom(predicate) if predicate == EQUALS:
                flags.add(":equality")
            case Not(Atom()):
                flags.add(":negative-preconditions")
            case Not() | Or() | Imply():
                flags.update((":negative-preconditions", ":disjunctive-preconditions"))
            case Exists():
                flags.add(":existential-preconditions")
            case Forall():
                flags.add(":universal-preconditions")
            case _:
                pass
    has_forall = any(effect.variables for action in task.snap_actions for effect in action.effects)
    used = {
        ":typing": len(task.types) > 1,
        ":conditional-effects": has_forall or any(True for _ in effect_conditions(task)),
        ":derived-predicates": task.axioms,
        ":action-costs": _has_costs(task),
        ":numeric-fluents": len(task.functions) > 1 if task.duratives else task.is_numeric,
        ":durative-actions": task.duratives,
        ":duration-inequalities": not all(map(_has_fixed_duration, task.duratives)),
        ":timed-initial-literals": task.timed or task.timed_numbers,
        ":preferences": any(holder.preferences for holder in (task, *task.actions)),
        ":constraints": task.constraints or task.preferences,
        ":campaigns": task.campaigns,
        ":streams": task.streams,
        ":attachments": task.attachments,
    }
    return [":strips", *sorted(flags - {":strips"}), *(flag for flag in used if used[flag])]


def _has_fixed_duration(durative: Durative) -> bool:
    is_equation = isinstance(durative.duration, Comparison) and durative.duration.operator == EQUALS
    return is_equation and durative.duration_at_end == TRUE


def _has_costs(task: Task) -> bool:
    priced = (TOTAL_COST,) in task.numbers or any(action.costs for action in task.snap_actions)
    return task.counts_cost or priced


def _section(head: str, lines: Iterable[str], *, always: bool = False) -> list[str]:
    body = "".join(f"\n    {line}" for line in lines)
    return [f"  ({head}{body})"] if body or always else []


def _guarded(parts: list[str], variables: tuple[Variable, ...], condition: Formula) -> list[str]:
    if condition != TRUE:
        parts = [_list("when", write_formula(condition), _all(parts))]
    return [_list("forall", _list(_variables(variables)), _all(parts))] if variables else parts


def _effects(action: Action) -> list[str]:
    effects: list[str] = []
    for (variables, condition), run in groupby(
        (*action.effects, *action.calls), lambda e: (e.variables, e.condition)
    ):
        parts = [write_formula(e.atom if e.adds else Not(e.atom)) for e in run]
        effects += _guarded(parts, variables, condition)
    for update in action.updates:
        text = _list(update.operator, write_amount(update.term), write_amount(update.amount))
        effects += _guarded([text], update.variables, update.condition)
    for cost in action.costs:
        text = _list("increase", _list(TOTAL_COST), write_amount(cost.amount))
        effects += _guarded([text], (), cost.condition)
    return effects


def write_effect(effect: Effect | Cost | Update) -> str:
    """Return the PDDL text of one effect, with its variables and its condition."""
    return _effects(Action("").with_effects([effect]))[0]


def _action(action: Action) -> list[str]:
    precondition = write_formula(action.precondition)
    if action.preferences:
        soft = (_preference(each, timeless=True) for each in action.preferences)
        precondition = _list("and", precondition, *soft)
    lines = [
        f":parameters ({_variables(action.parameters)})",
        *([f":control ({_variables(action.controls)})"] if action.controls else []),
        f":precondition {precondition}",
        f":effect {_list('and', *_effects(action))}",
    ]
    return _section(f":action {action.name}", lines)


def _durative(durative: Durative) -> list[str]:
    duration, start, throughout, end, duration_at_end, delayed = durative
    asked = _timed(start.precondition, throughout, end.precondition)
    limits = [*map(write_formula, conjuncts(duration)), *_timed(TRUE, TRUE, duration_at_end)]
    effects = [_list("at start", text) for text in _effects(start)]
    effects += [_list("at end", text) for text in _effects(end)]
    effects += map(_delayed, delayed)
    lines = [
        f":parameters ({_variables(start.parameters)})",
        f":duration {_all(limits)}",
        f":condition {_list('and', *asked)}",
        f":effect {_list('and', *effects)}",
    ]
    return _section(f":durative-action {start.name}", lines)


def _timed(at_start: Formula, throughout: Formula, at_end: Formula) -> list[str]:
    held = {"at start": at_start, "over all": throughout, "at end": at_end}
    return [_list(when, write_formula(part)) for when in held for part in conjuncts(held[when])]


def _delayed(delayed: DelayedEffect) -> str:
    at_start, throughout, effect = delayed
    if isinstance(effect, Effect):
        text = write_formula(effect.atom if effect.adds else Not(effect.atom))
    elif isinstance(effect, Cost):
        text = _list("increase", _list(TOTAL_COST), write_amount(effect.amount))
    else:
        text = _list(effect.operator, write_amount(effect.term), write_amount(effect.amount))
    guard = _all(_timed(at_start, throughout, effect.condition))
    return _guarded([_list("when", guard, _list("at end", text))], delayed.variables, TRUE)[0]


def write_constraint(constraint: Constraint) -> str:
    """Return the PDDL3 text of a constraint, inside a `forall` if it has variables."""
    parts = [*map(write_number, constraint.times), *map(write_formula, constraint.conditions)]
    return _guarded([_list(constraint.kind, *parts)], constraint.variables, TRUE)[0]


def _preference(preference: Preference, *, timeless: bool = False) -> str:
    name, variables, constraints = preference
    parts = [
        write_formula(c.conditions[0]) if timeless else write_constraint(c) for c in constraints
    ]
    return _guarded([_list("preference", name, _all(parts))], variables, TRUE)[0]


def _campaign(campaign: Campaign) -> list[str]:
    items = campaign.items
    if isinstance(items, Period):
        fields = {
            ":action": _list(items.action, *items.args),
            ":every": write_number(items.every),
            ":of": write_amount(items.of),
            ":between": items.between and _list(*map(write_number, items.between)),
            ":since": items.since is not None and write_number(items.since),
        }
    elif items.variables or items.where != TRUE:
        fields = {
            ":for": _list(_variables(items.variables)),
            ":where": items.where != TRUE and write_formula(items.where),
            ":goal": write_formula(items.goals[0]),
        }
    else:
        fields = {":goals": _list(*map(write_formula, items.goals))}
    shared = {
        ":weight": isinstance(items, Goals) and items.weight != 1 and write_amount(items.weight),
        ":min": campaign.least and str(campaign.least),
        ":max": campaign.most is not None and str(campaign.most),
        ":utility": campaign.utility != (1,) and _list(*map(write_number, campaign.utility)),
        ":priority": campaign.priority != 1 and write_number(campaign.priority),
    }
    lines = [f"{key} {text}" for key, text in (*fields.items(), *shared.items()) if text]
    return _section(f":campaign {campaign.name}", lines)


def _extended(task: Task, kind: str) -> tuple[Task, list[str]]:
    """The task that the core is to write, and its extensions' sections."""
    extensions = task.extensions.values()
    texts = [f"  {text}" for each in extensions for text in each.section_texts(task, kind)]
    for extension in extensions:
        task = extension.for_writer(task)
    return task, texts


def _all(parts: list[str]) -> str:
    return parts[0] if len(parts) == 1 else _list("and", *parts)


def _stream(stream: Stream) -> list[str]:
    if stream.is_predicate:  # As a :stream, its inputs would take their types from its domain.
        head = _list(stream.name, _variables(stream.inputs))
        plugin = f":plugin {stream.plugin}" if stream.plugin else ""
        return ["  " + _list(":predicate", head, write_formula(And(stream.domain)), plugin)]
    fields = {
        ":inputs": stream.inputs and _list(_variables(stream.inputs)),
        ":domain": stream.domain and write_formula(And(stream.domain)),
        ":fluents": stream.fluents and _list(*stream.fluents),
        ":outputs": stream.outputs and _list(_variables(stream.outputs)),
        ":certified": stream.certified and write_formula(And(stream.certified)),
        ":plugin": stream.plugin,
    }
    for key, value in zip((":overhead", ":p-success", ":effort"), stream.cost, strict=True):
        if isinstance(value, int | float) and value < float("inf"):
            fields[key] = write_number(value)
    lines = [f"{key} {text}" for key, text in fields.items() if text]
    return _section(":rule" if stream.is_rule else f":stream {stream.name}", lines, always=True)


def _attachment(attachment: Attachment) -> str:
    head = _list(attachment.name, _variables(attachment.parameters))
    plugin = f":plugin {attachment.plugin}" if attachment.plugin else ""
    if attachment.domain:
        return "  " + _list(":function", head, write_formula(And(attachment.domain)), plugin)
    kind = "- number" * (attachment.kind == "number")
    reads = f":reads {_list(*attachment.reads)}" if attachment.reads else ""
    writes = f":writes {_list(*map(write_amount, attachment.writes))}" * (
        attachment.kind == "effect"
    )
    return "  " + _list(":attachment", head, kind, reads, writes, plugin)


def _objects(task: Task, *, constants: bool) -> list[str]:
    entries = [e for e in task.objects.items() if (e[0] in task.constants) == constants]
    return _typed(entries)


def write_domain(task: Task) -> str:
    """Return the text of the task's domain, with its streams and attachments.

    The `:requirements` are worked out from what the task uses.
    """
    task, blocks = _extended(task, "domain")
    lines = [f"(define (domain {task.domain_name})"]
    lines.append("  " + _list(":requirements", *_requirements(task)))
    # Parents come first, and in a line each, which every reader accepts.
    types = sorted(task.types, key=lambda name: len(task.supertypes[name]))
    lines += _section(":types", (f"{t} - {parent}" for t in types for parent in task.types[t]))
    lines += _section(":constants", _objects(task, constants=True))
    lines += _section(":predicates", (_list(n, _variables(v)) for n, v in task.predicates.items()))
    if _has_costs(task) or len(task.functions) > 1:
        kinds = dict.fromkeys(task.value_functions, "value")
        heads = (
            f"{_list(name, _variables(signature))} - {kinds.get(name, 'number')}"
            for name, signature in task.functions.items()
            if name != TOTAL_COST or _has_costs(task)
        )
        lines += _section(":functions", heads)
    for stream in task.streams:
        lines += _stream(stream)
    lines += map(_attachment, task.attachments)
    for axiom in task.axioms:
        head = _list(axiom.predicate, _variables(axiom.parameters))
        lines += _section(f":derived {head}", [write_formula(axiom.body)])
    for action in task.actions:
        lines += _action(action)
    for durative in task.duratives:
        lines += _durative(durative)
    return "\n".join(lines + blocks) + ")\n"


def write_problem(task: Task) -> str:
    """Return the text of the task's problem, which goes with that from `write_domain`."""
    task, blocks = _extended(task, "problem")
    lines = [f"(define (problem {task.name})", f"  (:domain {task.domain_name})"]
    lines += _section(":objects", _objects(task, constants=False))
    lines += _section(":values", (_list(name, _value(v)) for name, v in task.values.items()))
    for name, block in task.plugin_options.items():
        options = [f":{key} {_value(value)}" for key, value in block.options.items()]
        lines.append("  " + _list(":plugin", name, *options))
    facts = [f"({' '.join(fact)})" for fact in task.init]
    facts += [f"(= ({' '.join(key)}) {write_number(n)})" for key, n in task.numbers.items()]
    facts += [f"(= ({' '.join(key)}) {_value(v)})" for key, v in task.initial_values.items()]
    for time, fact, adds in task.timed:
        literal = _list(*fact) if adds else _list("not", _list(*fact))
        facts.append(_list("at", write_number(time), literal))
    for time, term, value in task.timed_numbers:
        facts.append(_list("at", write_number(time), _list("=", _list(*term), write_number(value))))
    lines += _section(":init", facts, always=True)
    lines.append(f"  (:goal {write_formula(task.goal)})")
    wishes = [*map(write_constraint, task.constraints), *map(_preference, task.preferences)]
    lines += [f"  (:constraints {line.strip()})" for line in _section("and", wishes)]
    for campaign in task.campaigns:
        lines += _campaign(campaign)
    if task.minimizes_cost:
        lines.append("  (:metric minimize (total-cost))")
    if task.metric:
        direction = "maximize" if task.metric.maximizes else "minimize"
        lines.append(f"  (:metric {direction} {write_amount(task.metric.amount)})")
    return "\n".join(lines + blocks) + ")\n"
