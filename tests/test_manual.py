"""The README, the help and the list of public names leave nothing out."""

import re
from importlib import import_module

import pytest
from support import ROOT, plan

from pddlx.cli.app import COMMANDS


def test_the_readme_links_to_every_page():
    linked = set(re.findall(r"\]\((docs/[\w-]+\.md)", (ROOT / "README.md").read_text()))
    assert linked == {f"docs/{page.name}" for page in ROOT.glob("docs/*.md")}


def test_the_help_fits_a_screen_and_has_every_command_as_the_manual_does():
    text, page = plan("--help").stdout, (ROOT / "docs/command-line.md").read_text()
    assert len(text.splitlines()) <= 30 and max(map(len, text.splitlines())) <= 80
    assert re.findall(r"^  ([a-z]+)  ", text, re.M) == list(COMMANDS)
    assert [name for name in COMMANDS if f"`plan {name}" not in page] == []


@pytest.mark.parametrize(
    "package",
    ["api", "execution", "language", "planning", "planning.policies", "plugins", "validation"],
)
def test_every_exported_name_is_listed_as_public(package):
    page = (ROOT / "docs/python.md").read_text()
    row = next(line for line in page.splitlines() if line.startswith(f"| `pddlx.{package}` |"))
    assert set(re.findall(r"`(\w+)[`(]", row)) == set(import_module(f"pddlx.{package}").__all__)
