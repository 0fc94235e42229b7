"""Checks the names that users give to places, items and categories, and the values of places."""

import re

_NAME = re.compile(r"[^\W\d_][\w-]{0,99}")


def pddl_name(text: str) -> str:
    """Return the name in lower case, with hyphens for spaces. Raises `ValueError` if it is none."""
    if not _NAME.fullmatch(name := "-".join(text.lower().split())):
        raise ValueError(f"'{text:.40}' is not a name: a letter, and then letters, digits, - or _")
    return name


def is_point(value: object) -> bool:
    """Return whether an object's value is a pair of numbers."""
    if not isinstance(value, tuple) or len(value) != 2:
        return False
    return all(isinstance(each, int | float) for each in value)
