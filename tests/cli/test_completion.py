"""The completion scripts, in the shells themselves, and `--version`."""

import shutil
import subprocess
import tomllib

import pytest
from support import ROOT, plan

CASES = {
    "va": ["validate"],
    "validate d.pddl --format j": ["json", "junit"],
    "d.pddl --opt": ["--optimal"],
    "d.pddl --engine pyp": ["pyperplan"],
    "batch --clu": ["--cluster"],
    "examples kin": ["kinematics"],
    "plugins ne": ["new"],
}
ASK = {
    "bash": "COMP_WORDS=(plan {0}); COMP_CWORD=$((${{#COMP_WORDS[@]}} - 1)); _plan; "
    'echo "${{COMPREPLY[@]}}"',
    "fish": "echo (complete -C 'plan {0}' | cut -f1)",
}


def script(shell):
    if not shutil.which(shell):
        pytest.skip(f"needs {shell}")
    return plan("completion", shell).stdout


@pytest.mark.parametrize("shell", ASK)
def test_commands_flags_and_values_are_completed(shell, tmp_path):
    text = script(shell) + "\n".join(map(ASK[shell].format, CASES))
    done = subprocess.run([shell], input=text, capture_output=True, text=True, cwd=tmp_path)
    assert [sorted(line.split()) for line in done.stdout.splitlines()] == list(CASES.values())


def test_zsh_is_given_the_flags_of_the_command():
    stubs = 'compdef() { :; }; _arguments() { print -l -- "$@"; }\n'
    text = stubs + script("zsh") + "words=(plan validate --f); CURRENT=3; _plan"
    done = subprocess.run(["zsh", "-f"], input=text, capture_output=True, text=True, check=True)
    assert ":value:(text json junit github)" in done.stdout


def test_the_version_is_the_distributions():
    version = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["version"]
    assert plan("--version").stdout == f"pddlx {version}\n"
