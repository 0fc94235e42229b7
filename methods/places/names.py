"""Checks the names that users give to places, items and categories."""

import re

_NAME = re.compile(r"[^\W\d_][\w-]{0,99}")


def pddl_name(text: str) -> str:
    """Return the name in lower case, with hyphens for spaces. Raises `ValueError` if it is none."""
    if not _NAME.fullmatch(name := "-".join(text.lower().split())):
        raise ValueError(f"'{text:.40}' is not a name: a letter, and then letters, digits, - or _")
    return name
