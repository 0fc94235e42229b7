"""Runs the commands and snippets of the README and the docs.

docs/internals/development.md has the rules.
"""

import ast
import json
import os
import re
import shlex
import subprocess
import sys
import tomllib
from functools import cache
from importlib import import_module

import pytest
import yaml
from support import ROOT, plan
from support.commands import flag_names
from support.environments import new_environment
from support.methods import needs, require

from pddlx.cli.catalog import COMMANDS
from pddlx.cli.external_modules import external_commands
from pddlx.language import Source
from pddlx.language.sexpr import parse

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
FENCE = re.compile(r"^```(\w*)(.*)\n((?s:.*?))^```$", re.M)
PROJECT_COMMAND = re.compile(r"^(make|python -m benchmarks) +([\w-]+).*\n", re.M)
PARSERS = {
    "lisp": lambda text: parse(Source(text)),
    "json": json.loads,
    "jsonl": lambda text: [json.loads(line) for line in text.splitlines()],
    "yaml": yaml.safe_load,
    "toml": tomllib.loads,
    "text": str,
}

NEEDED_BY_PAGE = {
    "assumptions": "assumptions",
    "avoidance": "avoidance",
    "beliefs": "assumptions",
    "context": "context policies",
    "costs": "laws learned_costs",
    "demonstrations": "demonstrations",
    "environments": "laws learned_costs",
    "explanations": "assumptions",
    "hierarchy": "assumptions",
    "interaction": "interaction",
    "laws": "laws learned_costs",
    "ltl-motion": "ltl_motion",
    "map-correction": "map_correction",
    "map-to-drive": "avoidance map_correction places",
    "perception": "assumptions",
    "places": "places temporal_goals",
    "policies": "policies",
    "pomdp-files": "policies",
    "repairs": "repairs",
    "roadmaps": "roadmaps",
    "run": "laws learned_costs",
    "stereo": "stereo",
    "temporal-goals": "temporal_goals",
    "traces": "interaction",
    "worlds": "laws learned_costs",
}
"""The methods that the fences of a page use."""

pytestmark = pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))


@cache
def targets(program):
    if program == "make":
        return re.findall(r"^([\w-]+):", (ROOT / "Makefile").read_text(), re.M)
    args = [sys.executable, "-m", "benchmarks", "--help"]
    listing = subprocess.run(args, cwd=ROOT, capture_output=True, text=True, check=True).stdout
    return re.findall(r"^  ([a-z][\w-]*)", listing, re.M)


def check_flags(line):
    """The command and the flags of a line that is not run must exist."""
    _, *words = shlex.split(line, comments=True)
    if words and words[0].startswith("--"):
        assert f" {words[0]} " in plan("--help").stdout, line
    elif words and words[0] != "COMMAND":
        is_command = words[0] in (*COMMANDS, *external_commands())
        assert is_command or not re.fullmatch("[a-z]+", words[0]), line
        known = flag_names(words[0] if is_command else "solve")
        flags = {word.partition("=")[0] for word in words if re.match("--?[a-z]", word)}
        assert flags <= known, line


def check_unrun(language, text):
    if language == "sh":
        subprocess.run(["bash", "-n"], input=text, text=True, check=True)
    elif language == "python":
        for node in ast.walk(ast.parse(text)):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("pddlx."):
                assert all(hasattr(import_module(node.module), each.name) for each in node.names)
    else:
        PARSERS[language](text)
    if language in ("sh", "yaml"):
        for line in re.findall(r"^(?:[ -]*run: | *)(plan .*)", text.replace("\\\n", ""), re.M):
            check_flags(line)


def check_output(shown, printed):
    """The lines that a page shows were printed, in that order. "..." stands for any text."""
    pattern = "(?s:.*)".join(re.escape(part.strip("\n")) for part in shown.split("..."))
    assert re.fullmatch(pattern, printed.strip("\n")), f"{shown}\nis not\n{printed}"


def test_every_fence_runs(page, tmp_path):
    require(*NEEDED_BY_PAGE.get(page.stem, "").split())
    (folder := tmp_path / "work").mkdir()
    environment = {**os.environ, "PATH": f"{tmp_path}/env/bin:{os.environ['PATH']}"}
    environment |= {"HOME": str(tmp_path), "XDG_DATA_HOME": str(tmp_path / "data")}

    def run(language, text, code=0):
        if not (tmp_path / "env").exists():
            new_environment(tmp_path / "env", with_pddlx=True)
            if page.parent not in (ROOT, ROOT / "docs/tutorial"):
                run("sh", "plan examples -o .")
        program = ["bash", "-e", "-o", "pipefail"] if language == "sh" else ["python"]
        done = subprocess.run(
            [*program, "-c", text], cwd=folder, env=environment, text=True, timeout=300,
            stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=subprocess.STDOUT,
        )  # fmt: skip
        assert done.returncode == code, f"{page.name}:\n{text}\n{done.stdout}"
        return done.stdout

    printed = ""
    for language, words, text in FENCE.findall(page.read_text()):
        marks = dict(word.partition("=")[::2] for word in words.split())
        assert marks.keys() <= {"exit", "file", "norun", "output"}, words
        if language == "sh":
            for program, target in PROJECT_COMMAND.findall(text):
                assert target in targets(program)
            text = PROJECT_COMMAND.sub("", text)
        if "file" in marks:
            (folder / marks["file"]).parent.mkdir(parents=True, exist_ok=True)
            (folder / marks["file"]).write_text(text)
        if "output" in marks:
            check_output(text, printed)
        elif language not in ("sh", "python") or marks.keys() & {"file", "norun"}:
            check_unrun(language if language in (*PARSERS, "sh", "python") else "text", text)
        elif text.strip():
            printed = run(language, text, int(marks.get("exit", 0)))


@needs("learned_costs", "policies", "repairs")
def test_the_commands_in_the_prose_exist_and_links_lead_somewhere(page):
    prose = FENCE.sub("", page.read_text())
    for line in re.findall(r"`(plan [^`]*)`", prose):
        check_flags(re.sub(r"[\[\]'\"]", "", line.replace("--help", "")))
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#\s]*)#?([^)\s]*)\)", prose):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", FENCE.sub("", target.read_text()), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]
