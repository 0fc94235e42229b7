"""Loads rule files into CLIPS and fires them, turning what CLIPS prints into errors with places."""

from __future__ import annotations

import re
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from ...language import Diagnostic, InputError, Source
from ...seams.blocks import Place, input_error
from ...seams.solvers import Meter
from .facts import Fact, write_slots

try:
    import clips
except ImportError:
    _HINT = "install it with pip install 'pddlx[rules]'"
    raise input_error("the executive 'clips' needs clipspy", None, _HINT) from None

MOST_BYTES = 2**20
MOST_FIRINGS = 200_000
"""So many rules may fire between two events before they are taken to loop."""
_BATCH = 10_000
_MESSAGE = re.compile(
    r"^\[[A-Z]+\d+\] (?:.*?, Line (\d+)[:,] ?)?((?:.|\n(?=[a-z]))*)", re.MULTILINE
)


class _Output(clips.Router):
    """Keeps what CLIPS would write to the terminal."""

    def __init__(self) -> None:
        super().__init__("pddlx", 50)
        self.written: dict[str, list[str]] = {"stdout": [], "stderr": [], "stdwrn": []}

    def query(self, _name: str) -> bool:
        return _name in self.written

    def write(self, _name: str, _message: str) -> None:
        self.written[_name].append(_message)

    def take(self, name: str) -> str:
        text, self.written[name] = "".join(self.written[name]), []
        return text


class RuleEngine:
    """A CLIPS environment with our rules and then those of the files.

    Each method raises `InputError` for a fault in the rules.
    """

    def __init__(self, files: Sequence[str], meter: Meter) -> None:
        self._clips: Any = clips.Environment()
        self._output, self._meter = _Output(), meter
        self._clips.add_router(self._output)
        paths = Path(__file__).with_name("executive.clp"), *files
        self._sources = [Source.read(path, MOST_BYTES) for path in paths]
        for source in self._sources:
            self._load(source)

    def _load(self, source: Source) -> None:
        """CLIPS reads only UTF-8, so it is given a copy."""
        with tempfile.TemporaryDirectory() as folder:
            (copy := Path(folder, "rules.clp")).write_text(source.text + "\n", "utf-8")
            try:
                self._clips.load(str(copy))
            except clips.CLIPSError:
                found = _MESSAGE.findall(self._output.take("stderr")) or [("", "CLIPS refuses it")]
                raise InputError(
                    Diagnostic(_sentence(text), _line(source, int(line or 1)).position())
                    for line, text in found[:10]
                ) from None
        self._clips.eval("(set-current-module MAIN)")

    def _check(self) -> None:
        """An error while matching or firing is only printed, and CLIPS goes on."""
        if found := _MESSAGE.findall(text := self._output.take("stderr")):
            rules = re.findall(r"(?:defrule|in rule) '?([^\s']+)", text)
            message = _sentence(found[0][1])
            if not rules:
                raise input_error(f"the rules fail: {message}")
            raise input_error(f"rule '{rules[0]}' fails: {message}", self._place(rules[0]))

    def _place(self, rule: str) -> Place | None:
        pattern = re.compile(rf"\(\s*defrule\s+(\S+::)?{re.escape(rule)}(?![^\s(;])")
        found = ((source, pattern.search(source.text)) for source in reversed(self._sources))
        return next((source.position_at(match.start()) for source, match in found if match), None)

    def reset(self) -> None:
        """Forget all facts but those of the files' `deffacts`."""
        self._clips.reset()
        self._check()

    def add(self, template: str, **slots: object) -> Fact:
        """Assert a fact. A `str` is a symbol, and a `Text` is a string."""
        return Fact(
            self.evaluate, self.evaluate(f"(fact-index (assert ({template} {write_slots(slots)})))")
        )

    def evaluate(self, code: str) -> Any:
        """Return the value of an expression of our own."""
        return self._call(lambda: self._clips.eval(code))

    def facts(self, template: str, condition: str = "TRUE") -> list[Fact]:
        """Return the facts of a template for which a condition on `?f` holds."""
        if self.evaluate(f"(member$ {template} (get-deftemplate-list))") == "FALSE":
            return []
        noting = "(bind ?found (create$ ?found (fact-index ?f)))"
        query = f"(do-for-all-facts ((?f {template})) {condition} {noting})"
        found = self.evaluate(f"(progn (bind ?found (create$)) {query} ?found)")
        return [Fact(self.evaluate, index) for index in found]

    def _call(self, code: Any) -> Any:
        try:
            result = code()
        except clips.CLIPSError as error:
            self._check()
            hint = "do not redefine the templates task, step, holds and value"
            raise input_error(
                f"the rules broke the executive's facts: {error}", None, hint
            ) from None
        self._check()
        return result

    def fire(self) -> list[str]:
        """Fire rules until none applies, and return the lines that they printed."""
        for _ in range(MOST_FIRINGS // _BATCH):
            self._meter.check()
            if self._call(lambda: self._clips.run(_BATCH)) < _BATCH:
                return [line for line in self._output.take("stdout").splitlines() if line.strip()]
        rule = next((each.name for each in self._clips.activations()), "")
        message = f"rule '{rule}' still applies after {MOST_FIRINGS:,} rules have fired"
        raise input_error(message, self._place(rule), "make it change what it matches")


def _sentence(text: str) -> str:
    return " ".join(text.split()).rstrip(".")


def _line(source: Source, number: int) -> Place:
    """The start of a line's text, or of the last line that has any."""
    lines = source.text.rstrip().split("\n")[: max(number, 1)]
    indent = len(lines[-1]) - len(lines[-1].lstrip())
    return source.position_at(sum(len(line) + 1 for line in lines[:-1]) + indent)
