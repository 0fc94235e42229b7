"""Other tools read what `plan compile` writes."""

import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import pytest
from support import LINE, ROOT, SHARED, competition_tasks, plan, plan_json, shipped

from pddlx.language import read_task
from pddlx.planning import Options
from pddlx.planning.export import export
from pddlx.planning.limits import Meter

DRIVER = Path(find_spec("up_fast_downward").origin).parent / "downward/fast-downward.py"
CASES = sorted((ROOT / "tests/cases").glob("parse-*"))
TASKS = {
    "line": LINE,
    "panda": shipped("panda", "problem-2-0"),
    **{case.name: [case / "domain.pddl", case / "problem.pddl"] for case in CASES},
}


def read_by_tarski(domain, problem):
    from tarski.io import PDDLReader

    return len(PDDLReader(raise_on_error=True).read_problem(str(domain), str(problem)).actions)


def read_by_unified_planning(domain, problem):
    from unified_planning.io import PDDLReader

    return len(PDDLReader().parse_problem(str(domain), str(problem)).actions)


def check_readers(files):
    """Neither library knows derived predicates."""
    task = read_task(*files)
    assert task.is_classical
    for reader in () if task.axioms else (read_by_tarski, read_by_unified_planning):
        assert reader(*files) == len(task.actions)


@pytest.mark.parametrize("name", TASKS)
def test_fast_downwards_own_driver_agrees_on_the_compiled_task(name, tmp_path):
    assert plan("compile", *TASKS[name], "-o", tmp_path).returncode == 0
    files = [tmp_path / "domain.pddl", tmp_path / "problem.pddl"]
    command = [sys.executable, DRIVER, "--alias", "lama-first", *files]
    subprocess.run(command, cwd=tmp_path, capture_output=True, check=False)
    assert (tmp_path / "sas_plan").exists() == (plan_json(*TASKS[name])[0] == 0)
    if (tmp_path / "sas_plan").exists():
        assert plan("validate", *files, tmp_path / "sas_plan").returncode == 0
    check_readers(files)


@pytest.mark.parametrize("row", competition_tasks())
def test_compiled_competition_tasks_are_read(row, tmp_path):
    """The default engine gives the same text to Fast Downward's translator."""
    files = [tmp_path / "domain.pddl", tmp_path / "problem.pddl"]
    task = read_task(*(SHARED / "ipc" / row["task"] / file.name for file in files))
    for file, text in zip(files, export(task, Options(), Meter(), ()), strict=True):
        file.write_text(text)
    check_readers(files)
