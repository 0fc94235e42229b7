"""Reads the file of `--context`: what is known about the variables outside the robot."""

from __future__ import annotations

import yaml

from ...language.errors import InputError, input_error, suggest
from ...language.model import Fact, Task
from ...language.scope import count
from ...language.source import Source
from ...language.uncertainty.model import uncertainty_of
from ...language.uncertainty.virtual import members

_FORM = "write lines such as 'time: morning' or 'sunlit c3: false'"
_TRUTH = {"true": True, "yes": True, "false": False, "no": False}


def read_context(source: Source, task: Task) -> dict[Fact, bool]:
    own = uncertainty_of(task)

    def bad(message: str, mark: yaml.Mark | None, hint: str) -> InputError:
        return input_error(message, source.position_at(mark.index if mark else 0), hint)

    try:
        top = yaml.compose(source.text, yaml.SafeLoader)
    except (yaml.YAMLError, RecursionError) as error:
        raise bad("this is not YAML", getattr(error, "problem_mark", None), _FORM) from None
    if top is not None and not isinstance(top, yaml.MappingNode):
        raise bad("a context is a mapping", top.start_mark, _FORM)
    given: dict[Fact, bool] = {}
    for key, node in top.value if top else ():
        if not (isinstance(key, yaml.ScalarNode) and isinstance(node, yaml.ScalarNode)):
            raise bad("expected a variable and one value", key.start_mark, _FORM)
        name, *args = key.value.lower().strip("() ").split() or [""]
        if name not in own.outside:
            hint = suggest(name, own.outside, "declare it in (:context (:variable ...))")
            raise bad(f"the context has no variable '{name}'", key.start_mark, hint)
        slots, value = task.predicates[name], node.value.lower()
        if name in own.valued and len(args) < len(slots):
            args, value = [*args, value], "true"
        if len(args) != len(slots):
            takes = count(len(slots) - (name in own.valued), "argument")
            raise bad(f"'{name}' takes {takes}", key.start_mark, _FORM)
        for arg, slot in zip(args, slots, strict=True):
            if arg not in (known := members(task, slot)):
                hint = suggest(arg, known, "it is one of " + ", ".join(known[:8]))
                raise bad(f"'{arg}' is no {' or '.join(slot.types)}", key.start_mark, hint)
        if value not in _TRUTH:
            raise bad(f"expected true or false, found '{value[:40]}'", node.start_mark, _FORM)
        fact = (name, *args)
        has_value = (
            name in own.valued
            and _TRUTH[value]
            and any(t and f[:-1] == fact[:-1] for f, t in given.items())
        )
        if fact in given or has_value:
            raise bad(f"'{key.value}' is given twice", key.start_mark, "keep one of them")
        given[fact] = _TRUTH[value]
    return given
