"""Files as people save them, files that are too much, and fuzzed ones."""

import gzip
import random
import resource
import subprocess
import unicodedata
from collections import Counter
from contextlib import suppress
from fractions import Fraction

import pytest
from support import ROOT, command, fuzz
from support.methods import is_readable, needs

from pddlx.language import (
    InputError,
    Source,
    read_plan,
    read_task,
    sexpr,
    write_domain,
    write_problem,
)
from pddlx.language.worlds import read_world
from pddlx.plugins import BadInput
from pddlx.plugins.bullet.scene import read_scene

TASK = """; d\u00e9j\u00e0 vu
(define (domain d) (:predicates (lit ?x)) (:action \u00e9claire :parameters (?x) :effect (lit ?x)))
; another comment
(define (problem p) (:domain d) (:objects caf\u00e9) (:goal (lit caf\u00e9)))
"""
PLAN = "; d\u00e9j\u00e0 vu\n(\u00e9claire caf\u00e9)\n"
SCENE = (ROOT / "problems/stack/scene.yaml").read_text().replace("table", "caf\u00e9")
READERS = [
    (TASK, read_task),
    (PLAN, read_plan),
    ('{"plan":\n[{"action": "\u00e9claire"}]}', read_plan),
    (SCENE, lambda path: {name: body.pose for name, body in read_scene(path).bodies.items()}),
]
ENCODINGS = "utf-8 utf-8-sig utf-16 utf-16-le utf-16-be utf-32 utf-32-be cp1252".split()


@pytest.mark.parametrize(("text", "read"), READERS, ids=["pddl", "plan", "json", "scene"])
def test_every_encoding_and_line_end_gives_the_clean_result(tmp_path, text, read):
    def result(data):
        (tmp_path / "file").write_bytes(data)
        return read(tmp_path / "file")

    clean = result(text.encode())
    for encoding in ENCODINGS:
        for end in ("\n", "\r\n", "\r", "\r\r\n"):
            assert result(text.replace("\n", end).encode(encoding)) == clean, (encoding, end)
    first, _, rest = text.partition("\n")
    assert result(f"{first}\n".encode("cp1252") + rest.encode()) == clean
    assert result(text.replace("\n", "\u2028").encode() + b"\x1a") == clean
    assert result(text.replace("\u00e9", "\u00e9\u200b").encode()) == clean
    assert result(f"\x1b[1;32m{text}\x1b[0m\x1b[K".encode()) == clean
    if text.startswith("{"):
        with pytest.raises(InputError, match=r"U\+00A0"):
            result(text.replace(" ", "\xa0").encode())
    else:
        assert result(text.replace(" ", "\xa0").encode()) == clean


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("(a)\n; pddlx plan, fromat 1\n; draw (s) #1 -> x", "no header"),
        (TASK, "this is PDDL"),
        ('// saved\n{"plan": []}', "a JSON plan can have none"),
    ],
)
def test_what_is_wrong_with_a_plan_file_is_named(text, words):
    with pytest.raises(InputError, match=words):
        read_plan(Source(text))


@pytest.mark.parametrize(
    ("typed", "code"),
    [
        ("(:objects a \u2013 object)", "2013"),
        ("(:objects a \u2014object)", "2014"),
        ("(:objects a) (:values (a \u22121))", "2212"),
        ("(:objects a) (:values (a \u201cCup\u201d))", "201C"),
    ],
)
def test_punctuation_from_a_word_processor_is_named(typed, code):
    with pytest.raises(InputError, match=rf"retype . \(U\+{code}\)"):
        read_task(Source(TASK.replace("(:domain d)", f"(:domain d) {typed}")))


@pytest.mark.parametrize(
    ("name", "encoding", "lines"),
    [
        ("\u0441\u0442\u043e\u043b", "cp1251", [4]),
        ("\u30c6\u30b9\u30c8", "cp932", [4]),
        ("\u684c\u5b50", "gbk", [4]),
        ("\u0441\u0442\u043e\u043b", "utf-8", []),
        ("h\u00e9t\u00e9rog\u00e8ne", "cp1252", []),
    ],
)
def test_a_name_in_another_code_page_gets_a_warning(tmp_path, name, encoding, lines):
    text = TASK.replace("caf\u00e9", name).replace("another", name)
    (tmp_path / "file").write_bytes(text.encode(encoding, "ignore"))
    assert [each.position.line for each in read_task(tmp_path / "file").warnings] == lines


def test_a_problem_of_another_domain_gets_one_message():
    with pytest.raises(InputError, match="for domain 'line', and does not fit 'tray'") as raised:
        read_task(ROOT / "domains/tray/domain.pddl", ROOT / "problems/line/problem.pddl")
    assert len(raised.value.diagnostics) == 1
    with pytest.raises(InputError, match="did you mean 'lit'"):
        read_task(Source(TASK.replace("(:domain d)", "(:domain e) (:init (litt caf\u00e9))")))


def test_a_whole_number_in_json_may_have_a_point():
    assert read_plan(Source('{"format": 1.0, "seed": 7.0, "plan": []}')).seed == 7
    with pytest.raises(InputError, match="seed must be an integer"):
        read_plan(Source('{"seed": 7.5, "plan": []}'))


def test_an_error_that_a_world_causes_in_its_problem_stands_there():
    task = Source(TASK.partition("(define (problem")[0], "d")
    problem = "(define (problem p) (:objects a) (:values (a 1)) (:goal (and)) (:plugin x :a 1))"
    world = "(define (problem w) (:objects a - nothing) (:plugin y))"
    with pytest.raises(InputError) as raised:
        read_world(Source(world, "w"), task, Source(problem.replace(":a 1", ":a"), "p"))
    assert [each.position.file for each in raised.value.diagnostics] == ["w", "p"]


def test_an_accent_may_be_typed_apart_from_its_letter():
    for text, read in READERS[:3]:
        assert read(Source(unicodedata.normalize("NFD", text))) == read(Source(text))


@pytest.mark.parametrize(
    ("data", "line", "words"),
    [
        (gzip.compress(TASK.encode()), 1, "compressed"),
        (b"{\\rtf1 (define", 1, "rich text"),
        (b"version https://git-lfs.example/spec/v1\n", 1, "git lfs pull"),
        (b"```lisp\n(define", 1, "Markdown"),
        (b"\n<!DOCTYPE html>", 1, "web page"),
        (bytes(1000), 1, "not a text file"),
        (TASK.encode() + bytes(9), 5, "zero byte"),
        (TASK.encode("utf-16")[:-1], 4, "cut short"),
        (TASK.replace("; another", "<<<<<<< HEAD\n;").encode(), 3, "merge conflict"),
        (b"", 1, "empty"),
        (b"\n(", 2, "never closed"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_no_pddl_is_named(tmp_path, data, line, words):
    (tmp_path / "file").write_bytes(data)
    with pytest.raises(InputError, match=words) as raised:
        read_task(tmp_path / "file")
    assert raised.value.diagnostics[0].position.line == line


@pytest.mark.parametrize("kind", ["large", "deep", "deep at the end", "deep plan", "endless"])
def test_too_much_is_refused_under_a_memory_cap(tmp_path, kind):
    """Reading any of these through would take several times the cap."""
    path = "/dev/zero" if kind == "endless" else tmp_path / "file.pddl"
    with (tmp_path / "file.pddl").open("w") as file:
        if kind == "large":
            file.truncate(2**28 + 1)
        elif kind == "deep at the end":
            file.write("(a b)\n" * 5_000_000 + "(" * 501)
        else:
            file.write('{"plan": ' + "[" * 30_000_000 if kind == "deep plan" else "(" * 30_000_000)
    (tmp_path / "task").write_text(TASK)
    done = subprocess.run(
        command(*["validate", tmp_path / "task"] * (kind == "deep plan"), path),
        capture_output=True,
        text=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (2**28, 2**28)),
    )
    words = {"large": "256 MiB", "endless": "not a text file"}.get(kind, "more than 500 deep")
    assert (done.returncode, words in done.stderr, len(done.stderr) < 1000) == (2, True, True)


def test_the_size_of_a_piece_changes_no_word_and_no_position(monkeypatch):
    def everything(text):
        def walk(group):
            inner = [walk(node) if isinstance(node, list) else node for node in group]
            return group.position(), inner, [group.at(n).position() for n in range(len(group) + 1)]

        try:
            return walk(sexpr.parse(Source(text)))
        except InputError as error:
            return error.diagnostics

    rng = random.Random(0)
    words = [
        "(a)",
        "(B ?c (d))",
        " ",
        " ",
        "\n",
        "; x (\n",
        '"s (;"',
        "[e]",
        "f?g",
        "\u0130",
        "(",
        ")",
    ]
    texts = ["".join(rng.choices(words, k=rng.randrange(1, 25))) for _ in range(400)]
    whole = list(map(everything, texts))
    for size in (1, 5, 16):
        monkeypatch.setattr(sexpr, "_PIECE", size)
        assert list(map(everything, texts)) == whole


def test_aliases_in_a_scene_neither_loop_nor_multiply(tmp_path):
    chain = "".join(f"  b{n}: &b{n} {{<<: [*b{n - 1}, *b{n - 1}]}}\n" for n in range(1, 60))
    bodies = f"bodies:\n  b0: &b0 {{sphere: 2, <<: *b0}}\n{chain}"
    (tmp_path / "scene").write_text(SCENE.replace("bodies:\n", bodies))
    assert read_scene(tmp_path / "scene").bodies["b59"].size == (2,)
    (tmp_path / "scene").write_text("robot: " + "[" * 10_000)
    with pytest.raises(BadInput, match="nested more than"):
        read_scene(tmp_path / "scene")


@pytest.mark.parametrize(
    "files", [*fuzz.shipped_tasks()], ids=lambda f: f"{f[0].parent.name}/{f[1].stem}"
)
def test_writing_then_reading_a_shipped_task_changes_nothing(files):
    task = read_task(*files)
    assert read_task(Source(write_domain(task)), Source(write_problem(task))) == task


@needs("learned_costs")
@pytest.mark.parametrize("metric", ["", "(:metric minimize (total-time))"])
def test_writing_keeps_whether_learned_costs_count(metric):
    learned = "(:learned-cost (effort) :action \u00e9claire :initial 1) (:action"
    task = read_task(
        Source(TASK.replace("(:action", learned).replace("(:goal", f"{metric} (:goal"))
    )
    again = read_task(Source(write_domain(task)), Source(write_problem(task)))
    assert (again, again.minimizes_cost) == (task, not metric)


@pytest.mark.parametrize(
    "world",
    [path for path in sorted(ROOT.glob("problems/*/world*.pddl")) if is_readable(path.parent.name)],
    ids=lambda path: f"{path.parent.name}/{path.stem}",
)
def test_writing_then_reading_a_shipped_world_changes_nothing(world):
    tasks = []
    for files in (f for f in fuzz.shipped_tasks() if f[1].parent == world.parent):
        with suppress(InputError):  # It is the world of only some of the problems.
            problem, domain = (None, world) if world.stem == "world-domain" else (world, None)
            tasks.append(read_world(problem, *files, domain=domain))
    assert tasks
    assert [read_task(Source(write_domain(t)), Source(write_problem(t))) for t in tasks] == tasks


@pytest.mark.parametrize("number", ["7" * 100 + "e99", "." + "7" * 100 + "e-99"])
def test_the_longest_numbers_are_written_so_that_they_can_be_read(number):
    text = TASK.replace("(:action", "(:functions (f)) (:action")
    task = read_task(Source(text.replace("(:goal", f"(:init (= (f) {number})) (:goal")))
    again = read_task(Source(write_domain(task)), Source(write_problem(task)))
    assert again.numbers == {("f",): Fraction(number)}


@pytest.mark.parametrize("number", ["7" * 100 + "e99", "." + "7" * 100 + "e-99", "9" * 200 + ".0"])
def test_so_are_the_most_extreme_values(number):
    task = read_task(Source(TASK.replace("(:goal", f"(:plugin p :size {number}) (:goal")))
    again = read_task(Source(write_domain(task)), Source(write_problem(task)))
    assert again.plugin_options["p"].options == {"size": float(number)}


def test_fuzzed_input_gives_a_result_or_a_positioned_error(tmp_path):
    counts = Counter(fuzz.try_input(seed, tmp_path) for seed in range(4000))
    endings = {(kind, ending) for kind, _, ending in counts}
    assert len(endings) == 2 * len(fuzz._SHARES), "each kind of input must be both read and refused"
