"""Reads files into a checked `Task`. Files and sections may come in any order."""

from __future__ import annotations

import os
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, TypeVar

from . import read_attachments, read_domain, read_problem, read_streams
from .check_attachments import check_attachments
from .checks import check_whole
from .errors import Diagnostic, InputError, input_error, suggest
from .model import (
    TOTAL_COST,
    TOTAL_TIME,
    TRUE,
    Constraint,
    Formula,
    FunctionTerm,
    Metric,
    PluginOptions,
    Preference,
    Task,
    Value,
)
from .read_constraints import read_constraints, read_with_preferences
from .scope import Scope, TooManyErrors, child, expected, name_at, require_length, unsupported
from .sexpr import Group, parse, text_of
from .source import Source

if TYPE_CHECKING:
    from .blocks import BlockReader

Result = TypeVar("Result")
File = str | os.PathLike[str] | Source

_CODE = {":stream", ":attachment", ":rule", ":function", ":predicate"}
_SECTIONS = {
    "domain": {":requirements", ":types", ":constants", ":predicates", ":functions"}
    | {":action", ":durative-action", ":derived", ":constraints", ":campaign", *_CODE},
    "problem": {":domain", ":requirements", ":objects", ":init", ":goal", ":metric", ":length"}
    | {":values", ":plugin", ":constraints", ":campaign", ":script"},
    "stream": {":domain", ":requirements", *_CODE},
}
_MOST_TYPOS = 3
"""With more errors than this, a problem that names another domain is taken at its word."""
_REFUSED = {
    ":process": "model the change with actions",
    ":event": "model the change with actions or derived predicates",
    ":optimizer": "use a sampler and tests",
    ":axiom": "use (:derived ...)",
}
CORE_KEYWORDS = frozenset(_REFUSED).union(*_SECTIONS.values())
"""The keywords of the sections that no package can claim."""


@dataclass(frozen=True)
class _Definition:
    """One `(define ...)`."""

    kind: str
    name: str
    body: Group
    source: Source
    beside: Source | None = None
    """The file beside which its paths are resolved, if that is not its own."""

    def domain_name(self) -> str | None:
        for node in self.body:
            if isinstance(node, Group) and node.head == ":domain" and len(node) == 2:
                return name if isinstance(name := node[1], str) else None
        return None


def read_task(*files: File, lenient: bool = False) -> Task:
    """Read one domain, one problem and any stream files. Raises `InputError` with every error.

    `lenient` accepts what PDDLStream accepts: undeclared predicates, wrong arities, and stream
    domains that mention fluents.
    """
    definitions, errors = _definitions(files)
    if errors:
        raise InputError(errors)
    for kind in ("domain", "problem"):
        found = [definition for definition in definitions if definition.kind == kind]
        if not found:
            names = " or ".join(dict.fromkeys(d.source.name for d in definitions)) or "any file"
            hint = "give a domain file and a problem file"
            place = definitions[0].body.at(1) if definitions else None
            raise input_error(f"there is no (define ({kind} ...)) in {names}", place, hint)
        if len(found) > 1:
            raise input_error(f"this is a second {kind}", found[1].body.at(1), "give only one")
    return _read(definitions, lenient)


def check_files(files: Iterable[File]) -> tuple[list[Task], list[Diagnostic]]:
    """Return the error-free tasks that the files hold, and every error and warning about them.

    The files may hold several domains and problems. Each problem is paired with the domain that it
    names, and a domain without a problem is checked alone.
    """
    definitions, diagnostics = _definitions(files)
    unread = bool(diagnostics)
    domains = [d for d in definitions if d.kind == "domain"]
    tasks: list[Task] = []
    owned: dict[int, list[_Definition]] = defaultdict(list)
    for part in (d for d in definitions if d.kind != "domain"):
        wanted = part.domain_name() or part.name
        owners = [i for i, d in enumerate(domains) if d.name == wanted or len(domains) == 1]
        # Of several domains with one name, the one in the same folder is meant.
        owners.sort(key=lambda i: domains[i].source.folder != part.source.folder)
        if owners:
            owned[owners[0]].append(part)
        elif not unread:
            message = f"this {part.kind} cannot be checked without its domain"
            hint = "give the domain file too"
            diagnostics += input_error(message, part.body.at(1), hint).diagnostics
    for index, domain in enumerate(domains):
        streams = [d for d in owned[index] if d.kind == "stream"]
        for problem in [[d] for d in owned[index] if d.kind == "problem"] or [[]]:
            try:
                tasks.append(_read([domain, *streams, *problem], lenient=False))
                diagnostics += tasks[-1].warnings
            except InputError as error:
                diagnostics += error.diagnostics
    return tasks, list(dict.fromkeys(diagnostics))


def _definitions(files: Iterable[File]) -> tuple[list[_Definition], list[Diagnostic]]:
    definitions: list[_Definition] = []
    errors: list[Diagnostic] = []
    seen: set[object] = set()
    for file in files:
        if (key := file if isinstance(file, Source) else os.path.abspath(file)) in seen:
            continue
        seen.add(key)
        try:
            source = file if isinstance(file, Source) else Source.read(file)
            top = parse(source)
            if not top:
                hint = "it should hold (define (domain NAME) ...) or (define (problem NAME) ...)"
                raise input_error("the file is empty", top, hint)
            for index, node in enumerate(top):
                if not (isinstance(node, Group) and node.head == "in-package"):
                    definitions.append(_definition(top, index, source))
        except InputError as error:
            errors += error.diagnostics
    return definitions, errors


def _definition(top: Group, index: int, source: Source) -> _Definition:
    body = top[index]
    if not isinstance(body, Group) or body.head != "define":
        hint = "is there one ')' too many before it?" if index else "start comments with ;"
        if not index and isinstance(body, Group) and all(isinstance(word, str) for word in body):
            hint = "if this is a plan, write plan validate DOMAIN PROBLEM PLAN"
        if source.name.lower().endswith((".yaml", ".yml")):
            hint = "if this is a scene, give the problem that names it"
        if source.name.lower().endswith(".pomdp"):
            hint = "a .pomdp file is for 'plan policy'"
        raise expected("(define ...)", top, index, hint)
    title = child(body, 1, "the kind and name", "(define (domain NAME) ...)")
    if title.head not in _SECTIONS:
        raise expected("domain, problem or stream", title, 0, "write (define (domain NAME) ...)")
    require_length(title, 2, f"({title.head} NAME)")
    return _Definition(title.head, name_at(title, 1, "a name"), body, source)


def _read(
    definitions: Sequence[_Definition], lenient: bool, extending: Sequence[type[BlockReader]] = ()
) -> Task:
    scope = Scope()
    scope.lenient = lenient
    for source in dict.fromkeys(definition.source for definition in definitions):
        if place := source.garbled():
            message = "the file is not Unicode, and in Windows-1252 this name looks garbled"
            scope.warn(message, place, "save the file as UTF-8")
    reader: _TaskReader | None = None
    try:
        reader = _TaskReader(scope, definitions, extending)
        task = reader.read()
        check_whole(scope, task)
        check_attachments(scope, task)
        if task.is_scored or task.is_numeric or task.is_temporal:
            from .check_numbers import check_numbers

            check_numbers(scope, task)
        if task.is_temporal or task.extensions:
            from .combinations import combination_errors

            for error in combination_errors(task):
                scope.add(error)
    except TooManyErrors:
        last = scope.diagnostics[-1].position
        scope.diagnostics.append(Diagnostic("too many errors to go on", last))
        task = None
    if reader and scope.undeclared:
        # Only now is it known that these words are no predicates.
        from .blocks import reader_of_form

        wanted = filter(None, map(reader_of_form, sorted(scope.undeclared)))
        if more := [kind for kind in wanted if kind not in scope.readers]:
            return _read(definitions, lenient, [*extending, *more])
    files = [definition.source.name for definition in definitions]
    # A message about a part that no file spells out stands at the title of the problem.
    title = max(definitions, key=lambda definition: definition.kind == "problem").body.at(1)
    scope.diagnostics = [
        each if each.position else replace(each, position=title.position())
        for each in scope.diagnostics
    ]

    def order(diagnostic: Diagnostic) -> tuple[int, int, int]:
        at = diagnostic.position
        assert at
        # A world takes sections from a problem that is not among the definitions.
        return files.index(at.file) if at.file in files else len(files), at.line, at.column

    diagnostics = sorted(dict.fromkeys(scope.diagnostics), key=order)
    if task is None or any(diagnostic.severity == "error" for diagnostic in diagnostics):
        raise _mismatch(definitions, diagnostics) or InputError(diagnostics)
    return replace(task, warnings=tuple(diagnostics))


def _mismatch(definitions: Sequence[_Definition], found: Sequence[Diagnostic]) -> InputError | None:
    """One message in place of the many that a problem of another domain gives."""
    by_kind = {definition.kind: definition for definition in definitions}
    domain, problem = by_kind["domain"], by_kind.get("problem")
    if problem is None or (named := problem.domain_name()) in (None, domain.name):
        return None
    errors = [each for each in found if each.severity == "error"]
    files = {each.position and each.position.file for each in errors}
    if len(errors) <= _MOST_TYPOS or files != {problem.source.name}:
        return None
    message = f"the problem is for domain '{named}', and does not fit '{domain.name}'"
    hint = f"give the file of domain '{named}'; the first of many errors is: {errors[0].message}"
    return input_error(message, problem.body.at(1), hint)


class _TaskReader:
    """Reads all declarations first, then everything that uses them."""

    def __init__(
        self,
        scope: Scope,
        definitions: Sequence[_Definition],
        extending: Sequence[type[BlockReader]],
    ) -> None:
        self._scope, self._block_readers = scope, list(extending)
        self._domain = next(d for d in definitions if d.kind == "domain")
        self._problem = next((d for d in definitions if d.kind == "problem"), None)
        self._sections: dict[str, list[Group]] = defaultdict(list)
        for definition in definitions:
            for index in range(2, len(definition.body)):
                with scope.recovering():
                    self._file(definition, index)

    def _file(self, definition: _Definition, index: int) -> None:
        section = child(definition.body, index, "a section", "(:keyword ...)")
        if section.head in _REFUSED:
            raise unsupported(f"'{section.head}' blocks are", section.at(0), _REFUSED[section.head])
        homes = [kind for kind, heads in _SECTIONS.items() if section.head in heads]
        if not homes:
            from .blocks import reader_of_section

            if reader := reader_of_section(section.head, section.at(0)):
                self._block_readers.append(reader)
                homes += reader.sections[section.head]
        if definition.kind not in homes:
            hint = f"it belongs in the {homes[0]}" if homes else _section_hint(section, definition)
            raise expected(f"a section of a {definition.kind}", section, 0, hint)
        self._sections[section.head].append(section)

    def _each(self, head: str, read: Callable[[Scope, Group], Result]) -> tuple[Result, ...]:
        results: list[Result] = []
        for section in self._sections[head]:
            with self._scope.recovering():
                results.append(read(self._scope, section))
        return tuple(results)

    def read(self) -> Task:
        scope, each = self._scope, self._each
        readers = self._start_block_readers()
        for reader in readers:
            with scope.recovering():
                reader.prepare(self._sections)
        each(":requirements", read_domain.read_requirements)
        read_domain.read_types(scope, self._sections[":types"])
        each(":constants", read_domain.read_objects)
        each(":objects", read_domain.read_objects)
        if not scope.lenient:
            each(":predicates", read_domain.read_predicates)
            each(":functions", read_domain.read_functions)
        each(":derived", read_domain.declare_derived)
        each(":attachment", read_attachments.declare_attachment)
        for head in (":function", ":predicate"):
            each(head, read_streams.declare_head)
        for reader in readers:
            with scope.recovering():
                reader.declare(self._sections)
        if self._sections[":durative-action"]:
            from .read_durative import read_durative

            duratives = each(":durative-action", read_durative)
        else:
            duratives = ()
        rule_names = (f"rule {number}" for number in range(1, len(self._sections[":rule"]) + 1))
        domain = Task(
            self._domain.name,
            self._problem.name if self._problem else "",
            types=scope.types,
            objects=scope.objects,
            predicates=scope.predicates,
            functions=scope.functions,
            actions=each(":action", read_domain.read_action),
            axioms=each(":derived", read_domain.read_axiom),
            streams=each(":stream", read_streams.read_stream)
            + each(":predicate", read_streams.read_predicate)
            + each(
                ":rule", lambda s, section: read_streams.read_rule(s, section, next(rule_names))
            ),
            attachments=each(":attachment", read_attachments.read_attachment)
            + each(":function", read_streams.read_function),
            duratives=duratives,
            value_functions=frozenset(scope.value_functions),
            constants=frozenset(scope.constants),
            folder=((last := self._problem or self._domain).beside or last.source).folder,
        )
        scope.in_domain = self._problem is None
        task = self._with_objectives(domain)
        task = self._with_problem(task, self._problem) if self._problem else task
        for reader in readers:
            with scope.recovering():
                task = reader.finish(self._sections, task)
        if not readers:
            return task
        return replace(task, constants=frozenset(scope.constants), block_texts=self._block_texts())

    def _start_block_readers(self) -> list[BlockReader]:
        if not (self._block_readers or self._sections[":script"]):
            return []
        from .blocks import in_reading_order

        if self._sections[":script"]:
            from .read_script import ScriptReader

            self._block_readers.append(ScriptReader)
        scope = self._scope
        scope.readers = {kind: kind(scope) for kind in in_reading_order(self._block_readers)}
        return list(scope.readers.values())

    def _block_texts(self) -> dict[tuple[str, str], tuple[str, ...]]:
        """A section that either file may hold goes to the problem, whose objects it may name."""
        texts: dict[tuple[str, str], tuple[str, ...]] = {}
        for reader in self._scope.readers.values():
            for head, homes in reader.sections.items() if reader.extension else ():
                key = reader.extension.keyword, "problem" if "problem" in homes else "domain"
                texts[key] = (*texts.get(key, ()), *map(text_of, self._sections[head]))
        return texts

    def _with_objectives(self, task: Task) -> Task:
        """Campaigns and constraints may stand in either file."""
        objectives = [
            each for part in self._each(":constraints", read_constraints) for each in part
        ]
        task = replace(
            task,
            constraints=tuple(each for each in objectives if isinstance(each, Constraint)),
            preferences=tuple(each for each in objectives if isinstance(each, Preference)),
        )
        if not self._sections[":campaign"]:
            return task
        from .read_campaigns import read_campaign

        starts = (*task.actions, *(each.start for each in task.duratives))
        actions = {action.name: action for action in starts}
        read = partial(read_campaign, actions=actions, has_time=bool(task.duratives))
        return replace(task, campaigns=self._each(":campaign", read))

    def _with_problem(self, domain: Task, problem: _Definition) -> Task:
        scope, each = self._scope, self._each
        if (named := problem.domain_name()) not in (None, domain.domain_name):
            message = f"the problem is for domain '{named}', not '{domain.domain_name}'"
            scope.warn(message, problem.body.at(1), "check that the two files belong together")
        for head in (":goal", ":metric"):
            for section in self._sections[head][1:]:
                scope.error(f"this is a second {head}", section, "keep one of them")
        has_goal = self._sections[":goal"] or self._sections[":campaign"]
        if not (has_goal or any(reader.states_goal for reader in scope.readers.values())):
            scope.error("the problem has no goal", problem.body.at(1), "add (:goal CONDITION)")
        init = read_problem.InitReader(scope, domain.derived, {a.name for a in domain.attachments})
        each(":init", lambda _, section: init.read(section))
        values: dict[str, Value] = {}
        each(":values", partial(read_problem.read_values, values=values))
        options: dict[str, PluginOptions] = {}
        each(":plugin", lambda _, section: read_problem.read_plugin_options(section, options))
        goal, preferences = (*each(":goal", _read_goal), (TRUE, []))[0]
        metric = (*each(":metric", read_problem.read_metric), None)[0]
        minimizes_cost = metric == Metric(False, FunctionTerm(TOTAL_COST))
        is_timed = domain.duratives or init.timed or init.timed_numbers
        is_timed = is_timed or TOTAL_TIME in scope.functions
        counts_steps = metric == Metric(False, FunctionTerm(TOTAL_TIME)) and not is_timed
        task = replace(
            domain,
            init=tuple(init.facts),
            numbers=init.numbers,
            initial_values=init.values,
            timed=tuple(init.timed),
            timed_numbers=tuple((*when, value) for when, value in init.timed_numbers.items()),
            goal=goal,
            preferences=(*domain.preferences, *preferences),
            minimizes_cost=minimizes_cost,
            metric=None if minimizes_cost or counts_steps else metric,
            values=values,
            plugin_options=options,
        )
        has_costs = any(action.costs for action in domain.actions) and not scope.lenient
        if has_costs and not self._sections[":metric"] and not task.counts_cost:
            message = "there is no metric, so action costs are ignored and every action costs 1"
            scope.warn(message, problem.body.at(1), "add (:metric minimize (total-cost))")
        return task


def _section_hint(section: Group, definition: _Definition) -> str:
    from .blocks import installed_readers

    added = (entry for reader in installed_readers() for entry in reader.sections.items())
    known = _SECTIONS[definition.kind] | {head for head, at in added if definition.kind in at}
    return suggest(section.head, known, "write one of " + ", ".join(sorted(known)))


def _read_goal(scope: Scope, section: Group) -> tuple[Formula, list[Preference]]:
    require_length(section, 2, "(:goal (and CONDITION ...))")
    return read_with_preferences(scope, section, 1, {})
