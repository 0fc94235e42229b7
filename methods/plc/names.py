"""Makes users' names safe as identifiers and in comments of IEC 61131-3."""

from __future__ import annotations

import re
import unicodedata

_LONGEST = 32
"""Several controllers tell identifiers apart only up to this length."""


def _ascii(text: str) -> str:
    letters = unicodedata.normalize("NFKD", text)
    return "".join(letter for letter in letters if not unicodedata.combining(letter))


def comment(text: str) -> str:
    """Return text that can neither open nor close a comment or a pragma, as one line of ASCII."""
    return re.sub(r"[^ -~]|[*{}]|/(?=/)", "_", _ascii(text))


class Identifiers:
    """Hands out identifiers, which differ in more than their case."""

    def __init__(self) -> None:
        self._taken: set[str] = set()

    def fresh(self, prefix: str, name: str) -> str:
        """Return a new identifier. The prefix keeps it apart from every vendor's keywords."""
        whole = "_".join(re.findall("[a-z0-9]+", f"{prefix} {_ascii(name).lower()}"))
        whole += "_x" * (whole == prefix)
        found, number = whole[:_LONGEST].rstrip("_"), 1
        while found in self._taken:
            number += 1
            found = f"{whole[: _LONGEST - 1 - len(str(number))].rstrip('_')}_{number}"
        self._taken.add(found)
        return found
