"""Bindings, programs and plants as people save them, with seeded damage, and at their limits."""

import shutil
from fractions import Fraction

import pytest
from support import plan, shipped
from support.file_fuzz import assert_reads_as_saved, fuzz_file

from pddlx.interop.exporters import export_plan
from pddlx.language import Source, read_plan, read_task
from pddlx.methods.plc.simulation.bench import Bench
from pddlx.planning.limits import Meter

FILES = shipped("tanks", "problem")
TASK, TRIPS = read_task(*FILES), FILES[1].with_name("trips.plan")
NAMES = ["plant.st", "program.st", "program.sfc", "program.ladder"]
WORDS = "MOD XOR NOT CASE ELSIF TON TIME REAL DINT BOOL TRUE LIMIT REAL_TO_INT falling".split()


def export(bindings, to="st"):
    found = read_plan(TRIPS, TASK)
    return export_plan(TASK, found, to, {"io": bindings}, (), 0, Fraction(1, 100))[1]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("plc")
    for name in ("bindings.toml", "plant.st"):
        shutil.copy(FILES[1].with_name(name), folder)
    for to in ("st", "sfc", "ladder"):
        (folder / f"program.{to}").write_text(export(folder / "bindings.toml", to))
    return folder


def simulated(path):
    program = path.with_name("program.st") if path.name == "plant.st" else path
    bench = Bench(Source.read(program), Source.read(path.with_name("plant.st")))
    return bench.run(200, 1, [], Meter()).steps, bench.plant.memory.values


def test_bindings_as_saved_and_fuzzed(folder):
    assert_reads_as_saved(export, folder / "bindings.toml")
    fuzz_file(export, folder / "bindings.toml", 60, words=("inverted", "until", "seconds", "true"))


@pytest.mark.parametrize("name", NAMES)
def test_programs_as_saved_and_fuzzed(folder, name):
    assert_reads_as_saved(simulated, folder / name)
    fuzz_file(simulated, folder / name, 30 if name.endswith("st") else 10, words=WORDS)


def test_a_file_over_its_limit_is_refused(folder, tmp_path):
    big = tmp_path / "big"
    for limit, command in (
        (4, ["export", *FILES, TRIPS, "--to", "st", "--io", big]),
        (64, ["plc", "simulate", big, "--plant", folder / "plant.st"]),
    ):
        with big.open("wb") as file:
            file.truncate(limit * 2**20 + 1)
        done = plan(*command)
        assert done.returncode == 2 and f"limit of {limit} MiB" in done.stderr
