"""Standard streams that are full or closed. Neither may pass for the answer no."""

import os
import shlex
import subprocess

import pytest
from support import LINE, command


def redirected(how):
    line = f"{shlex.join(command(*LINE))} {how}"
    return subprocess.run(["sh", "-c", line], capture_output=True, text=True)


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs /dev/full")
def test_a_full_disk_is_named():
    done = redirected(">/dev/full")
    assert (done.returncode, done.stderr.count("\n")) == (2, 1)
    assert done.stderr.startswith("error: cannot write the output: No space")


@pytest.mark.parametrize(("how", "prints"), [("<&- 2>&-", True), ("<&- >&- 2>&-", False)])
def test_a_closed_stream_changes_nothing_else(how, prints):
    done = redirected(how)
    assert (done.returncode, done.stdout.startswith("(move")) == (0, prints)
