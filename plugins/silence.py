"""Keeps what a library prints off the terminal."""

import os
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def silenced() -> Iterator[None]:
    """Drops what C code prints meanwhile. Its buffers are emptied before and after."""
    import ctypes

    flush = ctypes.CDLL(None).fflush
    flush(None)
    silence, saved = os.open(os.devnull, os.O_WRONLY), {each: os.dup(each) for each in (1, 2)}
    for descriptor in saved:
        os.dup2(silence, descriptor)
    try:
        yield
    finally:
        flush(None)
        for descriptor, copy in saved.items():
            os.dup2(copy, descriptor)
            os.close(copy)
        os.close(silence)
