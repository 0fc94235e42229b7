"""The wheel, and the command as it is installed outside the checkout."""

import shlex
import shutil
import subprocess
import sys
import sysconfig
import venv
import zipfile

import pytest
from support import ROOT

SHIPPED = (
    "cli",
    "domains",
    "interop",
    "language",
    "planning",
    "plugins",
    "problems",
    "validation",
    "viewing",
)


def run(*args, cwd=None):
    done = subprocess.run(args, cwd=cwd, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture
def source(tmp_path):
    """A copy, so that a build leaves nothing in the checkout."""
    copy = tmp_path / "source"
    for folder in SHIPPED:
        shutil.copytree(ROOT / folder, copy / folder, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md"):
        shutil.copy(ROOT / name, copy)
    return copy


def install_and_plan(folder, requirement):
    """The new environment borrows this one's libraries, but not its pddlx, so it needs no index."""
    venv.create(folder / "env")
    (packages,) = (folder / "env").glob("lib/*/site-packages")
    (packages / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    flags = ("--no-index", "--no-deps", "--no-build-isolation", "--ignore-installed")
    run(folder / "env/bin/python", "-m", "pip", "install", *flags, requirement)
    program = folder / "env/bin/plan"
    commands = run(program, "examples", "panda", cwd=folder).splitlines()
    assert "(place green" in run(program, *shlex.split(commands[0])[1:], cwd=folder)
    where = "import pddlx.cli; print(pddlx.cli.__file__)"
    assert run(folder / "env/bin/python", "-c", where, cwd=folder).startswith(str(packages))


def test_the_wheel_holds_every_file_and_plans(source, tmp_path):
    files = [path for folder in SHIPPED for path in (source / folder).rglob("*") if path.is_file()]
    run(sys.executable, "-m", "build", "--wheel", "--no-isolation", "-o", tmp_path, source)
    (wheel,) = tmp_path.glob("*.whl")
    with zipfile.ZipFile(wheel) as archive:
        assert {f"pddlx/{path.relative_to(source)}" for path in files} <= set(archive.namelist())
    install_and_plan(tmp_path, wheel)


def test_an_install_from_a_git_url_plans(source, tmp_path):
    identity = ("-c", "user.name=test", "-c", "user.email=test@example.invalid")
    for args in (("init",), ("add", "."), (*identity, "commit", "-m", "Source")):
        run("git", *args, cwd=source)
    install_and_plan(tmp_path, f"git+{source.as_uri()}")


def test_every_top_level_package_is_shipped():
    assert sorted(
        path.parent.name for path in ROOT.glob("*/__init__.py") if path.parent.name != "benchmarks"
    ) == list(SHIPPED)
