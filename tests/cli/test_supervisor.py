"""Plugins that print, raise, hang or crash."""

import json
import os
import pty
import signal
import subprocess
import sys
import time

import pytest
from support import LINE, ROOT, command, plan, plan_json
from support.processes import eventually, is_running

PLAIN = [ROOT / "tests/cases/parse-either-type" / name for name in ("domain.pddl", "problem.pddl")]
HANG = (
    "lock = ctypes.create_string_buffer(64); "
    "[ctypes.PyDLL(None).pthread_mutex_lock(lock) for _ in 'ab']"
)
CODE = LINE[3].read_text()
FIRST_LINE = "    low, high = region.value\n    half"


def sabotaged(folder, statement):
    """The line task, whose pose sampler writes down its process and then runs `statement`."""
    note = f"    import ctypes, os; open({str(folder / 'pid')!r}, 'w').write(str(os.getpid()))\n"
    (folder / "line.py").write_text(
        CODE.replace(FIRST_LINE, f"{note}    {statement}\n{FIRST_LINE}")
    )
    return [*LINE[:3], folder / "line.py"]


def has_ended(folder):
    return not is_running((folder / "pid").read_text())


def test_what_a_plugin_prints_goes_to_standard_error(tmp_path):
    done = plan(*sabotaged(tmp_path, "print('one'); os.write(1, b'two')"))
    assert done.stdout == plan(*LINE).stdout
    assert "one" in done.stderr
    assert "two" in done.stderr


@pytest.mark.parametrize("jobs", [1, 2])
@pytest.mark.parametrize(
    ("statement", "flags", "code", "words"),
    [
        ("raise KeyError('ouch')", [], 4, "ouch"),
        ("raise SystemExit(0)", [], 4, "SystemExit"),
        ("os._exit(0)", [], 4, "process"),
        ("os.abort()", [], 4, "Aborted"),
        ("while True: pass", ["--time-limit", 1.5], 3, "time limit"),
        ("while True: ctypes.PyDLL(None).pause()", ["--time-limit", 1.5], 3, "time limit"),
        ("10 ** 10 ** 10", ["--time-limit", 1.5], 3, "time limit"),
        (
            "big = b'x' * 400_000_000; ctypes.PyDLL(None).sleep(60)",
            ["--memory-limit", "200M"],
            3,
            "memory limit",
        ),
    ],
)
def test_a_bad_plugin_gives_the_right_code_and_leaves_no_process(
    tmp_path, statement, flags, code, words, jobs
):
    found, result = plan_json(*sabotaged(tmp_path, statement), *flags, "--jobs", jobs)
    assert (found, result["plan"]) == (code, None)
    assert words in result["reason"]
    assert has_ended(tmp_path)


def test_an_interrupt_prints_the_best_plan_so_far():
    args = command(*LINE, "--optimal", "--format", "json", "-v")
    with subprocess.Popen(
        args, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
    ) as process:
        next(line for line in process.stderr if "cost" in line)
        process.send_signal(signal.SIGINT)
        result = json.loads(process.communicate(timeout=30)[0])
    assert (process.returncode, result["status"], result["optimal"]) == (130, "solved", False)


def test_a_limit_on_improving_a_plan_is_exit_0():
    done = plan(*LINE, "--optimal", "--time-limit", 2)
    assert done.returncode == 0
    assert "not proved optimal" in done.stderr


def test_killing_the_command_ends_its_worker(tmp_path):
    with subprocess.Popen(command(*sabotaged(tmp_path, "while True: pass"))) as process:
        while not ((tmp_path / "pid").exists() and (tmp_path / "pid").read_text()):
            time.sleep(0.02)
        process.kill()
    assert any(has_ended(tmp_path) or time.sleep(0.05) for _ in range(200))


def test_progress_is_shown_on_a_terminal_only():
    args = [*LINE, "--optimal", "--time-limit", 2.5]
    ours, theirs = pty.openpty()
    subprocess.run(command(*args), stdout=subprocess.DEVNULL, stderr=theirs, check=True)
    shown = os.read(ours, 1 << 16).decode()
    os.close(ours)
    os.close(theirs)
    assert "rounds" in shown
    assert "rounds" not in plan(*args).stderr


ESCAPING = (
    "import subprocess, tempfile; tempfile.mkstemp(); "
    "subprocess.run(['sh', '-c', 'setsid sleep 100 & echo $! > new; mv new daemon']); "
)
RUNAWAY = "sh -c 'echo $$ > $0/new; mv $0/new $0/daemon; exec yes' {} {{domain}} {{problem}}"


@pytest.mark.parametrize("culprit", ["plugin", "engine"])
@pytest.mark.parametrize(
    ("stop", "code"),
    [(None, 3), (signal.SIGINT, 130), (signal.SIGTERM, 143), (signal.SIGKILL, -9)],
    ids=["time-out", "ctrl-c", "sigterm", "sigkill"],
)
def test_nothing_is_left_running_or_on_disk(tmp_path, culprit, stop, code):
    scratch = tmp_path / "scratch"
    scratch.mkdir()
    args = [*PLAIN, "--engine", RUNAWAY.format(tmp_path)]
    if culprit == "plugin":
        args = sabotaged(tmp_path, ESCAPING + HANG)
    limit = ["--time-limit", 100 if stop else 3, "-o", scratch / "plan"]
    environment = {**os.environ, "TMPDIR": str(scratch)}
    with subprocess.Popen(command(*args, *limit), cwd=tmp_path, env=environment) as process:
        eventually((tmp_path / "daemon").exists)
        if stop:
            assert list(scratch.glob("*/*"))
            process.send_signal(stop)
    assert process.returncode == code
    if stop == signal.SIGKILL:
        eventually(lambda: not list(scratch.iterdir()))
    assert not is_running((tmp_path / "daemon").read_text())
    assert not list(scratch.iterdir())


@pytest.mark.parametrize(
    ("statement", "code"), [(HANG, 3), ("ctypes.string_at(0)", 4)], ids=["hang", "crash"]
)
def test_the_line_that_hung_or_crashed_is_named(tmp_path, statement, code):
    done = plan(*sabotaged(tmp_path, statement), "--time-limit", 2)
    line = CODE[: CODE.index(FIRST_LINE)].count("\n") + 2
    assert done.returncode == code
    assert f"in sample_pose ({tmp_path / 'line.py'}:{line})" in done.stderr


def test_the_memory_of_an_engine_counts():
    greedy = f"{sys.executable} -c 'import time; big = b\"x\" * 400_000_000; time.sleep(100)'"
    done = plan(*PLAIN, "--engine", greedy + " {domain} {problem}", "--memory-limit", "200M")
    assert (done.returncode, "memory limit of 200 MiB" in done.stderr) == (3, True)


def test_memory_that_forks_share_counts_once(tmp_path):
    forks = "[os.fork() or time.sleep(100) for _ in range(4)]; time.sleep(0.3)"
    statement = f"import time; big = b'x' * 100_000_000; {forks}; raise KeyError('lived')"
    assert "lived" in plan(*sabotaged(tmp_path, statement), "--memory-limit", "300M").stderr


def test_what_an_engine_leaves_running_is_not_waited_for(tmp_path):
    (tmp_path / "answer").write_text(plan(*PLAIN).stdout)
    engine = f"sh -c 'sleep 200 & cp {tmp_path}/answer plan' {{domain}} {{problem}}"
    assert plan(*PLAIN, "--engine", engine).stdout == (tmp_path / "answer").read_text()


def test_many_runs_share_a_folder_and_an_output_file(tmp_path):
    runs = [[*LINE, "--seed", seed, "-o", "shared.plan"] for seed in range(3)]
    engines = ("fast-downward", "pyperplan", "fast-downward")
    runs += [[*PLAIN, "--engine", e, "-o", f"{n}.plan"] for n, e in enumerate(engines)]
    processes = [subprocess.Popen(command(*run), cwd=tmp_path) for run in runs]
    assert [process.wait() for process in processes] == [0] * len(runs)
    assert sorted(os.listdir(tmp_path)) == ["0.plan", "1.plan", "2.plan", "shared.plan"]
    assert plan("validate", *LINE, "shared.plan", cwd=tmp_path).returncode == 0
    assert plan("validate", *PLAIN, "0.plan", "1.plan", "2.plan", cwd=tmp_path).returncode == 0
