"""Finds the files that a robot description names, as ROS does but without ROS."""

from __future__ import annotations

import json
import os
import re
from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from urllib.parse import unquote

_PREFIX_PATHS = ("AMENT_PREFIX_PATH", "COLCON_PREFIX_PATH", "CMAKE_PREFIX_PATH")
_DEEPEST = 4
_MANIFEST_BYTES = 2**20
SEARCHED = "in the folders above the file, and on ROS_PACKAGE_PATH and AMENT_PREFIX_PATH"


def _folders(variable: str) -> list[Path]:
    return [Path(each) for each in os.environ.get(variable, "").split(os.pathsep) if each]


def _package_name(folder: Path) -> str | None:
    with suppress(OSError):
        with open(f"{folder}/package.xml", "rb") as file:
            data = file.read(_MANIFEST_BYTES)
        text = data.decode(json.detect_encoding(data), "replace")
        found = re.search(r"<name>\s*(.*?)\s*</name>", re.sub(r"(?s)<!--.*?-->", "", text))
        return found and found[1]
    return None


def _packages_below(folder: Path, name: str, depth: int) -> Iterator[Path]:
    if own := _package_name(folder):
        if own == name:
            yield folder
    elif depth:
        with suppress(OSError):
            for child in sorted(folder.iterdir()):
                if not child.name.startswith(".") and os.path.isdir(child):
                    yield from _packages_below(child, name, depth - 1)


def package_folders(name: str, beside: Path) -> Iterator[Path]:
    """The folders that may be the package `name`, the likeliest first, for a file at `beside`."""
    above = _above(beside)
    packages = [folder for folder in above if _package_name(folder)]
    yield from (folder for folder in packages if _package_name(folder) == name)
    for folder in above:
        yield from map(Path, filter(os.path.isdir, (f"{folder}/{name}", f"{folder}/share/{name}")))
    for folder in _folders("ROS_PACKAGE_PATH"):
        yield from filter(os.path.isdir, [folder / name])
        yield from _packages_below(folder, name, _DEEPEST)
    for variable in _PREFIX_PATHS:
        yield from filter(os.path.isdir, (each / "share" / name for each in _folders(variable)))
    # A clone's folder often has another name than its package, and lies beside the file's package.
    for package in packages[:1]:
        for depth, folder in enumerate(package.parents[:2], 1):
            yield from _packages_below(folder, name, depth)


def _above(file: Path) -> list[Path]:
    """A symbolic link has two sets of folders above it."""
    return _parents(os.path.abspath(file), os.path.realpath(file))


@lru_cache(16)
def _parents(*files: str) -> list[Path]:
    return list(dict.fromkeys(folder for file in files for folder in Path(file).parents))


def resolve(reference: str, beside: Path) -> Path | None:
    """The file that a path, or a `package://`, `model://` or `file://` address, stands for."""
    scheme, _, path = reference.replace("\\", "/").rpartition("://")
    for spelling in dict.fromkeys([path, unquote(path)]):
        if found := next(filter(os.path.isfile, _candidates(scheme, spelling, beside)), None):
            return found
    return None


def _candidates(scheme: str, path: str, beside: Path) -> Iterator[Path]:
    package, _, rest = path.partition("/")
    is_packaged = scheme in ("package", "model")
    if is_packaged:
        yield from (folder / rest for folder in package_folders(package, beside))
    yield from (folder / path for folder in _above(beside))
    if is_packaged:
        # A folder that was copied out of a larger package still has its name in the address.
        for folder in _above(beside):
            if folder.name and (inner := f"/{rest}".partition(f"/{folder.name}/")[2]):
                yield folder / inner
        yield from (folder / rest for folder in _above(beside))


def substitute(reference: str, found: Path) -> tuple[str, str] | None:
    """The package that an address names and the one that has the file `found`, if they differ."""
    scheme, _, path = reference.rpartition("://")
    named, above = path.partition("/")[0], _above(found)
    if scheme != "package" or any(folder.name == named for folder in above):
        return None
    owners = list(filter(None, map(_package_name, above)))
    return (named, owners[0]) if owners and named not in owners else None
