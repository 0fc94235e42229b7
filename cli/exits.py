"""Exit codes."""

from __future__ import annotations

from enum import IntEnum


class Exit(IntEnum):
    YES = 0
    NO = 1
    BAD_INPUT = 2
    LIMIT = 3
    FAILURE = 4
    INTERRUPTED = 130
    BROKEN_PIPE = 141
    TERMINATED = 143
