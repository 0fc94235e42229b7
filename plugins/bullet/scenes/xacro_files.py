"""Expands a xacro file into a URDF that stands by itself. This runs the code in the file."""

from __future__ import annotations

import io
import os
import re
from collections.abc import Sequence
from contextlib import redirect_stderr
from pathlib import Path
from typing import Any
from unittest.mock import patch

from ... import BadInput
from ..models.packages import SEARCHED, package_folders, resolve
from ..models.urdf import xacro_element
from ..models.xml_files import read_xml, xml_text


def is_xacro(file: Path) -> bool:
    """Return whether a file must be expanded by xacro."""
    return file.suffix.lower() == ".xacro" or xacro_element(read_xml(file, "robot")) is not None


def expand(file: Path, arguments: Sequence[str]) -> str:
    """The URDF's text, with each mesh named by its full path. `arguments` are `NAME:=VALUE`."""
    import xacro
    import xacro.substitution_args

    if wrong := [each for each in arguments if "=" not in each]:
        raise BadInput(f"'{wrong[0]}' is not a xacro argument", hint="write --arg NAME:=VALUE")
    pairs = (each.partition("=") for each in arguments)
    mappings = {name.removesuffix(":"): value for name, _, value in pairs}

    def find(package: str) -> str:
        if (folder := next(package_folders(package, file), None)) is None:
            raise LookupError(f"cannot find the package '{package}', which is sought {SEARCHED}")
        return str(folder)

    def parse(text: object, name: str | None = None) -> Any:
        if text is None and (path := Path(xacro.root_dir, name or "")).is_file():
            text = re.sub(r"^(\s*)<\?xml.*?\?>", r"\1", xml_text(path))
        return own_parse(text, name)

    # The library would ask ROS where a package is, and read UTF-8 of any size and nothing else.
    # It has no argument for another way.
    own_parse = xacro.parse
    with (
        patch.object(xacro.substitution_args, "_eval_find", find),
        patch.object(xacro, "parse", parse),
        redirect_stderr(io.StringIO()),
    ):
        try:
            document: Any = xacro.process_file(os.path.abspath(file), mappings=mappings)
        except Exception as error:  # The file's own expressions can raise anything.
            where = next(filter(None, reversed(xacro.filestack or [])), file)
            needs_argument = "substitution argument" in str(error)
            raise BadInput(
                f"xacro cannot expand {os.path.basename(where)}: {' '.join(str(error).split())}",
                hint="give it with --arg NAME:=VALUE" if needs_argument else None,
                file=where,
                line=getattr(error, "lineno", None) or 1,
            ) from None
    for comment in [node for node in document.childNodes if node is not document.documentElement]:
        document.removeChild(comment)
    for mesh in document.getElementsByTagName("mesh"):
        if found := resolve(mesh.getAttribute("filename"), file):
            mesh.setAttribute("filename", os.path.abspath(found))
    return document.toprettyxml(indent="  ")
