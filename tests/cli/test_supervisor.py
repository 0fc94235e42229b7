"""Plugins that print, raise, hang or crash."""

import json
import os
import pty
import signal
import subprocess
import time
from pathlib import Path

import pytest
from support import LINE, command, plan, plan_json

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
    status = Path(f"/proc/{(folder / 'pid').read_text()}/stat")
    return not status.exists() or status.read_text().split()[2] == "Z"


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
