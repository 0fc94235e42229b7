"""Imports PyBullet, and keeps what it prints off the terminal."""

from importlib import import_module
from pathlib import Path
from typing import Any

from .. import BadInput, silenced

MISSING = "PyBullet is not installed, since it has no wheel for this Python or this system"
HOW_TO_INSTALL = (
    "take conda-forge's build with 'conda install -c conda-forge pybullet', "
    "or have pip compile it by installing pddlx with the extra 'bullet'"
)


def shipped_models() -> Path:
    """The folder of the robots and objects that come with PyBullet."""
    return Path(import_module("pybullet_data").getDataPath())


try:
    with silenced():
        pb: Any = import_module("pybullet")
except ModuleNotFoundError:
    raise BadInput(MISSING, hint=HOW_TO_INSTALL) from None
