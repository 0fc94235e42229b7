"""Runs work in another process group, which is ended whole however the wait for it ends."""

from __future__ import annotations

import os
import pickle
import select
import signal
import subprocess
import sys
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import NoReturn, TypeVar

from .limits import Meter, TimeUp

Result = TypeVar("Result")


class Crashed(Exception):
    """A forked child ended without an answer. The message completes "the process ..."."""


def describe_exit(code: int) -> str:
    if code >= 0:
        return f"exited with code {code}"
    return f"was killed by signal {-code} ({signal.strsignal(-code)})"


def kill_group(leader: int) -> None:
    with suppress(ProcessLookupError, PermissionError):
        os.killpg(leader, signal.SIGKILL)


def run_command(
    command: Sequence[str], meter: Meter, *, feed: str = "", folder: str | None = None
) -> tuple[int, str, str]:
    """The exit code, standard output and standard error."""
    timeout, pipe = meter.remaining(), subprocess.PIPE
    with subprocess.Popen(
        command, stdin=pipe, stdout=pipe, stderr=pipe, cwd=folder, process_group=0
    ) as process:
        try:
            out, err = process.communicate(feed.encode(), timeout)
        except subprocess.TimeoutExpired:
            meter.expired = True
            raise TimeUp from None
        finally:
            kill_group(process.pid)
    return process.returncode, out.decode(errors="replace"), err.decode(errors="replace")


def run_forked(work: Callable[[], Result], meter: Meter) -> Result:
    """Call `work` in a silent child, where it may keep global state and can be stopped."""
    reading, writing = os.pipe()
    sys.stdout.flush()
    sys.stderr.flush()
    child = os.fork()
    if child == 0:
        os.close(reading)
        _answer(work, writing)
    os.close(writing)
    data = bytearray()
    try:
        with suppress(OSError):
            os.setpgid(child, child)
        while True:
            if not select.select([reading], [], [], meter.remaining())[0]:
                continue
            if not (chunk := os.read(reading, 1 << 20)):
                break
            data += chunk
    finally:
        os.close(reading)
        kill_group(child)
        status = os.waitpid(child, 0)[1]
    if not data:
        raise Crashed(describe_exit(os.waitstatus_to_exitcode(status)))
    failed, result = pickle.loads(data)
    if failed:
        raise result
    return result


def _answer(work: Callable[[], object], descriptor: int) -> NoReturn:
    try:
        os.setpgid(0, 0)
        silence = os.open(os.devnull, os.O_WRONLY)
        os.dup2(silence, 1)
        os.dup2(silence, 2)
        sys.stdout = sys.stderr = open(silence, "w")  # noqa: SIM115
        try:
            data = pickle.dumps((False, work()))
        except BaseException as error:
            data = pickle.dumps((True, _portable(error)))
        with open(descriptor, "wb") as pipe:
            pipe.write(data)
    finally:
        os._exit(0)


def _portable(error: BaseException) -> BaseException:
    from ..language.errors import PddlxError

    if isinstance(error, PddlxError | MemoryError | KeyboardInterrupt):
        return error
    return Crashed(f"raised {type(error).__name__}: {error}")
