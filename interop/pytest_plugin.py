"""The `pddlx` fixture. pytest imports this in every project, so it imports nothing of ours."""

from __future__ import annotations

from typing import TYPE_CHECKING

import pytest

if TYPE_CHECKING:
    from collections.abc import Iterator

    from .testing import Tester


@pytest.fixture
def pddlx(request: pytest.FixtureRequest) -> Iterator[Tester]:
    """Solves tasks, validates plans, and calls the functions of pddlx plugins."""
    from contextlib import closing

    from .testing import Tester

    with closing(Tester(request.path.parent)) as tester:
        yield tester
