"""Seeded fuzzing of the readers. An input must give a result, or errors that have a position.

A task that is read is linted, written and read again. A plan is validated, and a world
is laid over a task.
For a long run: `PYTHONPATH=tests python -m support.fuzz FIRST COUNT`.
"""

import gc
import random
import re
import signal
import sys
import tempfile
import traceback
from collections import Counter
from contextlib import suppress
from dataclasses import fields
from functools import cache
from itertools import accumulate
from pathlib import Path

from pddlx.language import InputError, Source, read_plan, read_task, write_domain, write_problem
from pddlx.language.blocks import installed_readers
from pddlx.language.sexpr import parse
from pddlx.language.worlds import read_world
from pddlx.planning.lint import lint_tasks
from pddlx.plugins import BadInput
from pddlx.plugins.bullet.scene import read_scene
from pddlx.validation import validate
from support.methods import is_installed, is_readable

from . import ROOT
from .grammars import derive

_TOKEN = re.compile(r"[()\[\]{},]|[^\s()\[\]{},]+|\s+")
_QUOTED = "'.*'"
_ODD = [
    *"()()[]{}?:-;\"'\\&*!|>#%@=/.,\0\t\r\n\x0c\x1b\x85\xa0\ufeff\u2028\u0130\u037e\u00b2\u0661",
    *("", "()", "(())", "(and)", "(not)", "(either)", "- -", "?", "?x", "-1", "0", "1e99", "1/0"),
    *(
        "nan",
        "inf",
        "9" * 5000,
        "1" * 100 + "e99",
        "x" * 5000,
        "9" * 200,
        "object",
        "number",
        "total-cost",
    ),
    *("(" * 450 + ")" * 450, "(not " * 480 + "(r)" + ")" * 480, "(" * 501, "[" * 501),
    *("(- " * 480 + "1" + ")" * 480, "[" * 450 + "]" * 450, "<<", "*a", "&a", "\\ud800"),
]
_ENCODINGS = ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"]
_PLAIN = b"\n" + bytes(range(32, 127))
_SECONDS = 10
_SHARES = {"pddl": 24, "world": 2, "plan": 68, "scene": 4, "pomdp": 2}
"""A task or a scene takes eight times as long as a plan."""
if not is_installed("policies"):
    del _SHARES["pomdp"]


def shipped_tasks():
    """The files of each shipped task."""
    for domain in sorted(ROOT.glob("domains/*/domain.pddl")):
        if not is_readable(domain.parent.name):
            continue
        streams = [[path] for path in sorted(domain.parent.glob("streams-*.pddl"))] or [[]]
        for problem in sorted(ROOT.glob(f"problems/{domain.parent.name}/*.pddl")):
            if not problem.name.startswith("world"):
                yield from ([domain, problem, *more] for more in streams)


def _slices(files, rng):
    """A task cut down to one action and a few facts, for each action. Small inputs read faster."""
    trees = [parse(Source.read(path))[0] for path in files]
    actions = [node for node in trees[0] if getattr(node, "head", "").endswith("action")]
    words = Counter(_TOKEN.findall(" ".join(map(_text, trees))))

    def kept(node, action):
        if getattr(node, "head", "") == ":init":
            return [":init", *rng.sample(node[1:], min(5, len(node) - 1))]
        is_spare = node is not action and node in actions and words[node[1]] == 1
        return "" if is_spare else node

    for action in actions or [None]:
        yield [_text([kept(node, action) for node in tree]) for tree in trees]


def _text(node):
    return node if isinstance(node, str) else f"({' '.join(filter(None, map(_text, node)))})"


@cache
def _corpus():
    cases = sorted(path.parent for path in (ROOT / "tests/cases").glob("*/problem.pddl"))
    rng = random.Random(0)
    tasks = [*shipped_tasks(), *([case / "domain.pddl", case / "problem.pddl"] for case in cases)]
    texts = []
    for files in tasks:
        with suppress(InputError):  # Some of the cases are malformed on purpose.
            texts += _slices(files, rng)
    scenes = [path.read_text() for path in sorted(ROOT.glob("problems/*/*.yaml"))]
    scenes = [text for text in scenes if "bodies:" in text and "urdf:" in text]
    words = {word for files in texts for text in files for word in re.findall(r"[(:][\w:-]+", text)}
    words = {word.lstrip("(") for word in words}
    words |= {word for reader in installed_readers() for word in (*reader.sections, *reader.forms)}
    # Small inputs find as much, and many more of them fit in a run.
    weights = list(accumulate(1 / sum(map(len, files)) for files in texts))
    return texts, weights, sorted(scenes, key=len)[:4], sorted(words)


def _span(tokens, rng):
    """A token, or the whole list that it opens."""
    start = end = rng.randrange(len(tokens))
    depth = 0
    for end in range(start, len(tokens)):
        depth += (tokens[end] in ("(", "[", "{")) - (tokens[end] in (")", "]", "}"))
        if depth <= 0:
            break
    return slice(start, end + 1)


def mutate(text, rng):
    tokens = _TOKEN.findall(text)
    for _ in range(rng.choice((1, 1, 1, 2, 3))):
        tokens = tokens or [""]
        here, there = _span(tokens, rng), _span(tokens, rng)
        while tokens[here.start] in (")", " ") and rng.random() < 0.9:
            here = _span(tokens, rng)
        tokens[here] = rng.choice(
            [
                [],
                tokens[there],
                tokens[there],
                [*tokens[here], " ", *tokens[there]],
                [*tokens[here], " ", *tokens[here]],
                ["(", *tokens[here], ")"],
                tokens[here][1:-1],
                [rng.choice(_ODD)],
                [rng.choice(_ODD), *tokens[here]],
                [rng.choice(_corpus()[3])],
                ["(", rng.choice(_corpus()[3]), " ", *tokens[here], ")"],
            ]
        )
    return "".join(tokens)


def _damage(text, rng):
    """The bytes of a file, now and then in another encoding, cut short or with a wrong byte."""
    if rng.random() < 0.9:
        return text.encode()
    data = bytearray(text.encode(rng.choice(_ENCODINGS), "replace"))
    if data and rng.random() < 0.7:
        at = rng.randrange(len(data))
        data[at : rng.choice((at, at + 1, len(data)))] = rng.randbytes(rng.randrange(3))
    return data


def _task(texts, folder):
    task = read_task(*_files(texts, folder, "pddl"))
    try:
        again = read_task(Source(write_domain(task), "d"), Source(write_problem(task), "p"))
    except InputError as error:
        first = next(each for each in error.diagnostics if each.severity == "error")
        raise AssertionError(f"written: {re.sub(_QUOTED, '', first.message)}") from error
    changed = [
        f.name for f in fields(task) if f.compare and vars(task)[f.name] != vars(again)[f.name]
    ]
    assert not changed, f"writing and reading changed {changed[0]}"
    lint_tasks([task])


@cache
def _judge(number):
    """One of a few tasks of the grammar, with its files. Plans and worlds are tried on them."""
    rng = random.Random(number)
    while True:
        files = [Source(derive(rule, rng), f"{rule}.pddl") for rule in ("domain", "problem")]
        try:
            task = read_task(*files)
        except InputError:
            continue
        if not (task.has_plugins or task.is_temporal or task.plugin_options or task.extensions):
            return task, files


def _files(contents, folder, suffix):
    """Printable ASCII is given as text, which is quicker. Other bytes go through the decoder."""
    files = []
    for number, data in enumerate(contents):
        name = f"{number}.{suffix}"
        if suffix != "yaml" and not data.translate(None, _PLAIN):
            files.append(Source(data.decode(), name, folder))
        else:
            files.append(folder / name)
            files[-1].unlink(missing_ok=True)
            files[-1].write_bytes(data)
    return files


def generate(seed):
    """The kind of input, how it was made, and the bytes of its files."""
    rng = random.Random(seed)
    tasks, weights, scenes, _ = _corpus()
    kind = rng.choices(tuple(_SHARES), tuple(_SHARES.values()))[0]
    from_grammar = kind not in ("pddl", "scene") or rng.random() < 0.5
    if from_grammar:
        texts = [
            derive(rule, rng) for rule in (("domain", "problem") if kind == "pddl" else [kind])
        ]
    else:
        texts = (
            [*rng.choices(tasks, cum_weights=weights)[0]]
            if kind == "pddl"
            else [rng.choice(scenes)]
        )
    contents = [text.encode() for text in texts]
    if is_mutated := not from_grammar or rng.random() < 0.5:
        index = rng.randrange(len(texts))
        contents[index] = _damage(mutate(texts[index], rng), rng)
    return kind, "mutation" if is_mutated else "grammar", contents


def try_input(seed, folder):
    """Returns what it was and how it ended. Any exception is a fault."""
    kind, origin, contents = generate(seed)
    try:
        if kind == "pddl":
            _task(contents, folder)
        elif kind == "plan":
            plan = read_plan(*_files(contents, folder, kind))
            verdict = validate(_judge(seed % 40)[0], plan)
            assert verdict.valid or verdict.reason
        elif kind == "world":
            read_world(*_files(contents, folder, "pddl"), *_judge(seed % 40)[1])
        elif kind == "pomdp":
            from pddlx.methods.policies.pomdp_files import read_pomdp

            (file,) = _files(contents, folder, kind)
            read_pomdp(file if isinstance(file, Source) else Source.read(file))
        else:
            read_scene(*_files(contents, folder, "yaml"))
    except (InputError, BadInput) as error:
        error = error._positioned(None) if isinstance(error, BadInput) else error
        for each in error.diagnostics:
            assert each.position, f"no position: {each.message}"
            assert each.position.file.endswith((".pddl", ".plan", ".yaml", ".pomdp")), each.message
            assert min(each.position.line, each.position.column) >= 1
        assert str(error).count("\n") < 4 * len(error.diagnostics)
        return kind, origin, "refused"
    return kind, origin, "read"


def _hung(*_):
    raise TimeoutError(f"it took {_SECONDS} s")


def main(first, count):
    """Prints one input for each kind of fault, and then the counts."""
    signal.signal(signal.SIGVTALRM, _hung)
    gc.set_threshold(50_000)
    counts, limit = Counter(), sys.getrecursionlimit()
    with tempfile.TemporaryDirectory() as folder:
        for seed in range(first, first + count):
            sys.setrecursionlimit(limit)  # As in a new process.
            signal.setitimer(signal.ITIMER_VIRTUAL, _SECONDS)
            try:
                counts[try_input(seed, Path(folder))] += 1
            except Exception as error:
                frame = traceback.extract_tb(error.__traceback__)[-1]
                fault = (
                    "fault",
                    type(error).__name__,
                    f"{Path(frame.filename).name}:{frame.lineno}",
                )
                fault += (re.sub(_QUOTED, "", str(error))[:50],) * isinstance(error, AssertionError)
                counts[fault] += 1
                if counts[fault] == 1:
                    print(f"seed {seed}: {fault} {str(error)[:200]!a}", flush=True)
    for key, number in sorted(counts.items()):
        print(number, *key)
    return any(key[0] == "fault" for key in counts)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
