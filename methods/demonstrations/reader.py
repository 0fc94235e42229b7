"""Reads `(:cluster-test ...)` and `(:primitives ...)`, and tests the initial measurements."""

from __future__ import annotations

from dataclasses import replace
from typing import ClassVar

from ...language.model import PluginOptions, Task
from ...seams.blocks import (
    BlockReader,
    Group,
    KeywordArguments,
    Sections,
    child,
    count,
    declare,
    expected,
    input_error,
    name_at,
    number,
    require_length,
    suggest,
    unquote,
)
from .features import ARITIES, POSE, Feature
from .model import BadMeasurement, ClusterTest, ClusterTests

PLUGIN = "demonstrations"


class ClusterTestReader(BlockReader):
    """Reads the sections that `plan learn actions` writes into a domain."""

    sections: ClassVar = {":cluster-test": ("domain",), ":primitives": ("domain",)}
    extension = ClusterTests
    order = 10

    def declare(self, sections: Sections) -> None:
        """Declare the predicate of each test."""

        def declare_head(section: Group) -> None:
            head = child(section, 1, "a predicate", "(name ?x - type ...)")
            declare(self.scope, self.scope.predicates, head, self.scope.variables(head, 1))

        self.read_each(sections[":cluster-test"], declare_head)

    def finish(self, sections: Sections, task: Task) -> Task:
        """Return the task with the facts that its initial values pass, and with its primitives."""
        tests = ClusterTests(
            self.read_each(sections[":cluster-test"], lambda s: self._test(s, task))
        )
        for options in self.read_each(sections[":primitives"], _primitives):
            task = replace(task, plugin_options={PLUGIN: options, **task.plugin_options})
        values = task.initial_values
        try:
            passed = [
                fact for fact, holds in tests.verdicts(task, task.objects, values, values) if holds
            ]
        except BadMeasurement as error:
            entries = (each for section in sections[":init"] for each in section)
            given = (
                e for e in entries if isinstance(e, Group) and e[:2] == ["=", list(error.term)]
            )
            raise input_error(str(error), next(given, None)) from None
        return tests.added_to(replace(task, init=tuple(dict.fromkeys((*task.init, *passed)))))

    def _test(self, section: Group, task: Task) -> ClusterTest | None:
        if not isinstance(head := next(iter(section[1:]), None), Group):
            return None  # Declaring it has failed already.
        if head.head in task.derived or any(head.head == each.name for each in task.attachments):
            raise input_error(f"'{head.head}' is computed in another way", head, "rename the test")
        parameters = self.scope.variables(head, 1)
        keys = KeywordArguments(self.scope, section, 2, ":feature :center :radius")
        form = child(section, keys.index(":feature"), "a feature", "(offset-of ?a ?b)")
        feature = _feature(form, task, [each.name for each in parameters])
        size, spot = 3 if feature.name in ARITIES else 1, keys.index(":center")
        given = section[spot]
        center = list(map(number, given if isinstance(given, Group) else [given]))
        if len(center) != size or any(each is None or abs(each) > 1e19 for each in center):
            raise expected(count(size, "number"), section, spot, f"write ({' '.join('0' * size)})")
        keys.index(":radius")
        radius = float(min(keys.amount(":radius", 0), 10**19))
        numbers = tuple(float(each or 0) for each in center)
        return ClusterTest(name_at(head, 0, "a name"), parameters, feature, numbers, radius)


def _feature(form: Group, task: Task, variables: list[str]) -> Feature:
    name = name_at(form, 0, "a feature")
    function = POSE if name in ARITIES else name
    if function not in task.value_functions or name == POSE:
        known = [*ARITIES, *sorted(task.value_functions - {POSE})]
        hint = f"declare ({function} ?x) - value under :functions"
        hint = hint if name in ARITIES else suggest(name, known, f"write one of {', '.join(known)}")
        raise input_error(f"the feature '{name}' cannot be measured", form, hint)
    if len(form) - 1 != (arity := ARITIES.get(name) or len(task.functions[name])):
        raise input_error(f"'{name}' takes {count(arity, 'argument')}", form)
    for index, word in enumerate(form[1:], 1):
        if word not in variables and not (isinstance(word, str) and word in task.constants):
            hint = "write a variable of the test, or a constant"
            raise expected("a variable or a constant", form, index, hint)
    return Feature(name, tuple(map(str, form[1:])))


def _primitives(section: Group) -> PluginOptions:
    """The file belongs to the domain, so it is looked for there, and not beside the problem."""
    require_length(section, 2, '(:primitives "primitives.json")')
    if not (isinstance(word := section[1], str) and word.startswith('"')):
        raise expected("a file's name in quotes", section, 1, 'write "primitives.json"')
    path = section.tokens.source.folder / unquote(word)
    return PluginOptions({"primitives": str(path)}, section)
