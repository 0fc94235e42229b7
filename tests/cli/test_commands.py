"""Exit codes, output streams and repeatability."""

import json
import re
import shlex

import pytest
from support import LINE, ROOT, TRAY, plan, plan_json, shipped, write

PLAIN = [ROOT / "tests/cases/parse-either-type" / name for name in ("domain.pddl", "problem.pddl")]
DOMAIN = "(define (domain d) (:predicates (p) (q)) (:action a :effect (p)))"
PROBLEM = "(define (problem p) (:domain d) (:goal ({})))"


@pytest.mark.parametrize(
    ("goal", "code", "status"), [("p", 0, "solved"), ("q", 1, "unsolvable"), ("r", 2, "error")]
)
def test_exit_codes_and_json_in_every_case(tmp_path, goal, code, status):
    files = write(tmp_path, domain_pddl=DOMAIN, problem_pddl=PROBLEM.format(goal))
    done = plan(*files, cwd=tmp_path)
    assert (done.returncode, done.stdout) == (code, "" if code else "(a)\n; cost = 1 (unit cost)\n")
    assert bool(done.stderr) == bool(code)
    again, result = plan_json("solve", *files)
    assert (again, result["format"], result["status"]) == (code, 1, status)
    assert sorted(tmp_path.iterdir()) == files


@pytest.mark.parametrize(
    ("args", "words"),
    [
        (["valdate"], "did you mean 'validate'"),
        ([PLAIN[0]], "problem"),
        ([PLAIN[0], "missing.pddl"], "missing.pddl"),
        ([PLAIN[0], ROOT], "directory"),
        ([*PLAIN, "--algorithm", "focussed"], "did you mean 'focused'"),
        ([*PLAIN, "--time-limit", "soon"], "seconds"),
        ([*PLAIN, "--plugin", "missing.py"], "missing.py"),
        ([*PLAIN, "-o", PLAIN[1]], "will not overwrite"),
        (LINE[:2], "--plugin line.py"),
        (["validate", *PLAIN], "no plan"),
    ],
)
def test_bad_usage_is_exit_2_with_the_cause(args, words):
    done = plan(*args)
    assert (done.returncode, done.stdout) == (2, "")
    assert words in done.stderr


@pytest.mark.parametrize(
    "task",
    [
        PLAIN,
        LINE,
        shipped("panda", "problem-1"),
        shipped("arms", "hand-over"),
        shipped("arms", "regrasp"),
    ],
    ids=["plain", "line", "panda", "hand-over", "regrasp"],
)
def test_the_same_files_and_seed_give_the_same_bytes(task):
    seeds = "123" if task in (PLAIN, LINE) else "12"
    runs = [plan(*task, "--format", "json", env={"PYTHONHASHSEED": seed}).stdout for seed in seeds]
    assert json.loads(runs[0])["status"] == "solved"
    assert runs == [runs[0]] * len(seeds)


@pytest.mark.parametrize("form", ["text", "json"])
def test_a_plan_file_is_validated_on_its_own(tmp_path, form):
    done = plan(*LINE, "--seed", 5, "--format", form, "-o", tmp_path / "plan")
    assert (done.returncode, done.stdout, done.stderr) == (0, "", "")
    code, verdict = plan_json("validate", *LINE, tmp_path / "plan")
    assert (code, verdict["cost"]) == (0, plan_json(*LINE, "--seed", 5)[1]["cost"])


def test_validate_judges_each_plan(tmp_path):
    write(tmp_path, d_pddl=DOMAIN, p_pddl=PROBLEM.format("p"), good_txt="(a)", bad_txt="(a)\n(b)")
    done = plan("validate", "d.pddl", "p.pddl", "good.txt", "bad.txt", cwd=tmp_path)
    good, bad = done.stdout.splitlines()
    assert (done.returncode, good) == (1, "good.txt: valid, cost 1")
    assert bad.startswith("bad.txt: invalid at step 2: ")
    assert done.stderr.startswith("bad.txt:2:1: error: ")


def test_check_counts_every_error(tmp_path):
    files = write(tmp_path, d_pddl=DOMAIN.replace("(p)))", "(z)))"), p_pddl=PROBLEM.format("r"))
    done = plan("check", *files)
    assert (done.returncode, done.stderr.splitlines()[-1]) == (2, "2 errors, 0 warnings")
    assert plan("check", *LINE).returncode == 0


@pytest.mark.parametrize("task", [PLAIN, LINE, TRAY], ids=["plain", "line", "tray"])
def test_a_domain_without_geometry_imports_no_heavy_library(task):
    done = plan(*task, env={"PYTHONPROFILEIMPORTTIME": "1"})
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert done.returncode == 0
    assert "pddlx.validation.replay" in imported
    assert imported.isdisjoint({"pybullet", "numpy", "unified_planning"})


def test_examples_are_copied_with_commands_that_work(tmp_path):
    (line,) = plan("examples", "line", cwd=tmp_path).stdout.splitlines()
    assert plan(*shlex.split(line)[1:], cwd=tmp_path).returncode == 0
    (tmp_path / "line/problem.pddl").write_text("mine")
    assert plan("examples", "line", cwd=tmp_path).returncode == 2
    assert (tmp_path / "line/problem.pddl").read_text() == "mine"


def test_plugins_lists_entry_points_and_engines():
    assert {"bullet", "planar", "pyperplan", "up:fast-downward"} <= set(
        plan("plugins").stdout.split()
    )


def test_stats_show_each_stream_and_phase_on_standard_error():
    done = plan(*LINE, "--stats")
    assert done.stdout == plan(*LINE).stdout
    for word in ("sample-pose", "test-apart", "distance", "search", "sampling", "validation"):
        assert word in done.stderr


def test_each_example_is_listed_with_a_whole_sentence():
    summaries = re.findall(r"^[a-z-]+ +(.*)", plan("examples").stdout, re.M)
    assert len(summaries) > 20
    assert [text for text in summaries if not text.endswith((".", "?"))] == []
