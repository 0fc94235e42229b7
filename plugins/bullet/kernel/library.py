"""Loads the compiled kernel, and declares its functions as kernel.h does."""

from __future__ import annotations

import os
from ctypes import CDLL, Structure, c_char_p, c_double, c_int64, c_uint64, c_void_p
from pathlib import Path
from struct import Struct
from typing import Any

FREE, BLOCKED, NOT_FOUND, OUT_OF_MEMORY = range(4)
MAX_JOINTS = 48

PLACEMENT = Struct("Pq96s")
JOINT = Struct("3q2d96s")
VARIABLE = Struct("2dq")
SCENE = Struct(f"P96s{PLACEMENT.size}s2d2qP")


class ContactRecord(Structure):
    """The C struct in which the kernel says which two shapes meet, and their gap."""

    _fields_ = (
        ("link", c_int64),
        ("obstacle", c_int64),
        ("other_link", c_int64),
        ("gap", c_double),
    )


# Input crosses as bytes, which nothing can change or resize during a call.
_IN, _OUT, _HANDLE, _INT, _REAL, _SEED = c_char_p, c_void_p, c_void_p, c_int64, c_double, c_uint64
_FUNCTIONS = {
    "has_avx2": (_INT,),
    "shape_new": (_HANDLE, _IN, _INT, _IN, _IN, _INT),
    "shape_free": (None, _HANDLE),
    "least_gap": (_REAL, _IN, _INT, _IN, _INT, _REAL, _OUT),
    "chain_new": (_HANDLE, _IN, _INT, _IN, _INT, _IN, _INT, _IN, _INT, _IN),
    "chain_free": (None, _HANDLE),
    "forward_kinematics": (None, _HANDLE, _IN, _IN, _OUT),
    "inverse_kinematics": (_INT, _IN, _IN, _IN, _INT, _SEED, _INT, _OUT, _OUT),
    "follow_targets": (_INT, _IN, _IN, _INT, _INT, _IN, _REAL, _SEED, _INT, _OUT, _OUT, _OUT),
    "check_path": (_INT, _IN, _IN, _INT, _OUT),
    "link_gaps": (None, _IN, _IN, _IN, _INT, _REAL, _OUT),
    "plan_path": (_INT, _IN, _IN, _IN, _SEED, _INT, _OUT, _INT, _OUT, _OUT),
    "cut_legs": (_INT, _IN, _INT, _INT, _REAL, _OUT, _INT),
}


class _Library(CDLL):
    """Declares each function when it is first used."""

    def __getitem__(self, name_or_ordinal: str) -> Any:
        function = super().__getitem__(name_or_ordinal)
        function.restype, *arguments = _FUNCTIONS[name_or_ordinal]
        function.argtypes = arguments
        return function


def _open(file: Path) -> CDLL:
    return _Library(str(file))


def _load() -> CDLL:
    """The AVX2 build where the processor has it. `PDDLX_KERNEL` names another build's file."""
    folder = Path(__file__).parent
    if chosen := os.environ.get("PDDLX_KERNEL"):
        return _open(folder / chosen)
    portable, wide = _open(folder / "libportable.so"), folder / "libavx2.so"
    return _open(wide) if portable.has_avx2() and wide.exists() else portable


library = _load()
