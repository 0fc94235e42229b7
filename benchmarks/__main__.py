"""`python -m benchmarks NAME`. Tables go to standard output and to benchmarks/results/."""

from __future__ import annotations

import json
from collections.abc import Iterable
from dataclasses import asdict
from pathlib import Path

import typer

from . import attachments as attachment_tasks
from . import campaigns, execution, proofs, shipped
from . import motion as motion_tasks
from . import plain as plain_pddl
from . import streams as stream_tasks
from . import tamp as tamp_tasks
from . import temporal as temporal_tasks
from . import validation as validation_tasks
from .families import FAMILIES
from .peer_examples import EXAMPLES, PROGRAMS

RESULTS = Path(__file__).parent / "results"

app = typer.Typer(add_completion=False, rich_markup_mode=None)


def _publish(name: str, parts: Iterable[str]) -> None:
    text = "\n".join(parts)
    print(text)
    RESULTS.mkdir(exist_ok=True)
    (RESULTS / f"{name}.md").write_text(text)


@app.command()
def streams(peer: Path, seeds: int = 3, limit: float = 30, only: list[str] | None = None) -> None:
    """pddlx beside the PDDLStream checkout in PEER, whose Fast Downward must be built."""
    if not list(peer.glob("downward/builds/*/bin/downward")):
        raise typer.BadParameter(f"{peer} has no built planner under downward/builds")
    groups = {"families": FAMILIES, "examples": EXAMPLES, "programs": PROGRAMS}
    only = [name for each in only or () for name in groups.get(each, [each])]
    if unknown := set(only or ()) - {*FAMILIES, *EXAMPLES, *PROGRAMS}:
        raise typer.BadParameter(f"there is no family {', '.join(unknown)}")
    beside = [name for name in PROGRAMS if (peer.resolve().parent / name.split(".")[0]).is_dir()]
    if absent := set(only or ()) & set(PROGRAMS) - set(beside):
        raise typer.BadParameter(f"there is no checkout beside {peer} for {', '.join(absent)}")
    pairs = [
        pair
        for family in only or (*FAMILIES, *EXAMPLES, *beside)
        for pair in stream_tasks.run_family(family, peer.resolve(), seeds, limit)
    ]
    _publish("streams", stream_tasks.report(pairs))
    lines = (json.dumps(asdict(run)) + "\n" for pair in pairs for run in pair)
    (RESULTS / "streams.jsonl").write_text("".join(lines))
    stream_tasks.plot(pairs, limit, RESULTS / "streams.png")


@app.command()
def slow_samplers(peer: Path, seeds: int = 1, limit: float = 30, delay: float = 0.01) -> None:
    """The two smallest tasks of each family beside PEER, when a draw takes --delay seconds."""
    _publish("slow-samplers", stream_tasks.slow_samplers(peer.resolve(), seeds, limit, delay))


@app.command()
def tamp(limit: float = 10) -> None:
    """Towers and crowded rearrangements, in growing sizes until one fails."""
    runs = [run for family in tamp_tasks.SIZES for run in tamp_tasks.grow(family, limit)]
    _publish("tamp", tamp_tasks.report(runs))
    tamp_tasks.plot(runs, limit, RESULTS / "tamp.png")


@app.command()
def robot(seeds: int = 25, paper_seeds: int = 25, limit: float = 120) -> None:
    """The four Panda problems, with each algorithm. The paper's two get --paper-seeds."""
    _publish("robot", shipped.robot(seeds, paper_seeds, limit))


@app.command()
def motion(
    vamp: Path, release: Path | None = None, every: int = 1, release_every: int = 20
) -> None:
    """MotionBenchMaker's Panda problems from the checkout VAMP, beside the installed peers.

    --release is the Python of an environment with the first release.
    """
    _publish("motion", motion_tasks.report(vamp, release, every, release_every))


@app.command()
def robot_commands(release: Path, seeds: int = 5) -> None:
    """The CPU time of `plan` on the robot tasks, beside the first release's program RELEASE."""
    _publish("robot-commands", shipped.robot_commands(release, seeds))


@app.command()
def trajectories(
    seeds: int = 20, limit: float = 60, only: list[str] | None = None, robot: str | None = None
) -> None:
    """Exported trajectories under position control. --robot is another robot, as URDF:TOOL."""
    from . import trajectories as timed

    _publish("trajectories", timed.report(only or timed.TASKS, robot, seeds, limit))


@app.command()
def manipulation(
    seeds: int = 20,
    limit: float = 60,
    only: list[str] | None = None,
    robot: list[str] | None = None,
) -> None:
    """Drawers, meshes, full poses and packing. --robot is panda, or URDF:TOOL for a new scene."""
    from . import manipulation as manipulation_tasks

    if unknown := set(only or ()) - set(manipulation_tasks.GOALS):
        raise typer.BadParameter(f"there is no task {', '.join(unknown)}")
    robots = robot or ["panda", "xarm/xarm6_with_gripper.urdf:link6"]
    tasks = only or list(manipulation_tasks.GOALS)
    _publish("manipulation", manipulation_tasks.report(seeds, limit, tasks, robots))


@app.command()
def meshes(folder: Path, seeds: int = 3, limit: float = 30, up: list[str] | None = None) -> None:
    """Each OBJ file in FOLDER, in metres, is moved to a stand, with each axis of --up upwards."""
    from . import manipulation as manipulation_tasks

    _publish("meshes", manipulation_tasks.meshes(folder, seeds, limit, up or ["any", "z"]))


@app.command()
def kinematics(limit: float = 120) -> None:
    """The three kinematics formulations."""
    _publish("kinematics", shipped.kinematics(limit))


@app.command()
def clutter(seeds: int = 15) -> None:
    """What 200 irrelevant objects cost the command."""
    _publish("clutter", shipped.clutter(seeds))


@app.command()
def attachments(seeds: int = 5) -> None:
    """Plugin calls, interval pruning, and the cost of a finer resolution."""
    _publish("attachments", attachment_tasks.report(seeds))


@app.command()
def plain(tasks: Path) -> None:
    """CPU time beside Fast Downward's driver, on the tasks in the subfolders of TASKS."""
    _publish("plain", plain_pddl.report(tasks))


@app.command()
def reading(val: Path | None = None) -> None:
    """Problems up to 50 MB and plans up to 100,000 steps. --val is the folder of VAL's programs."""
    _publish("reading", validation_tasks.growth(val))


@app.command()
def validation(tasks: Path, val: Path | None = None, limit: float = 2) -> None:
    """Beside VAL, and beside unified-planning on the tasks that it judges in --limit seconds."""
    _publish("validation", validation_tasks.peers(tasks, val, limit))


@app.command()
def temporal_edits(tasks: Path, val: Path, edits: int = 100, seed: int = 0) -> None:
    """Verdicts beside VAL's, on seeded edits of the durative plans in the subfolders of TASKS."""
    _publish("temporal-edits", temporal_tasks.edits(tasks, val, edits, seed))


@app.command()
def temporal_growth(val: Path | None = None) -> None:
    """Durative plans of up to 40,000 steps. --val is the folder of VAL's programs."""
    _publish("temporal-growth", temporal_tasks.growth(val))


@app.command()
def engines(
    tasks: Path, val: Path | None = None, limit: float = 30, engine: list[str] | None = None
) -> None:
    """The durative or numeric tasks in the subfolders of TASKS, by each --engine or the default."""
    _publish("engines", temporal_tasks.solving(tasks, val, limit, engine or ["default"]))


@app.command()
def traverse(first_seed: int = 0, seeds: int = 3, limit: float = 30) -> None:
    """The traverse with 100 goals, beside branch and bound and CP-SAT."""
    _publish("traverse", campaigns.traverse(range(first_seed, first_seed + seeds), limit))


@app.command()
def repair(first_seed: int = 0, seeds: int = 2, limit: float = 30) -> None:
    """Repair beside planning afresh, on three changes to the traverse."""
    _publish("repair", campaigns.repairs(range(first_seed, first_seed + seeds), limit))


@app.command()
def small_proofs(first_seed: int = 0, seeds: int = 3, limit: float = 60, shapes: str = "") -> None:
    """The proof of optimality beside a memoised brute force. SHAPES are parted by commas."""
    names = [name for name in shapes.split(",") if name]
    _publish("small-proofs", proofs.proofs(range(first_seed, first_seed + seeds), limit, names))


@app.command()
def large_traverse(limit: float = 30) -> None:
    """The traverse with 1,000 goals."""
    _publish("large-traverse", campaigns.large(limit))


@app.command()
def orienteering(oplib: Path, only: list[str] | None = None, limit: float = 30) -> None:
    """Instances from the checkout OPLIB, beside their published scores and PyVRP if installed."""
    from . import orienteering as tours

    _publish("orienteering", tours.report(oplib, only or [*tours.SMALL, *tours.LARGE], limit))


@app.command()
def orbiter(size: list[int] | None = None, seed: int = 0, limit: float = 60) -> None:
    """The orbiter's mission with each --size of observations, beside its bound."""
    from . import orbiter as missions

    _publish("orbiter", missions.report(size or [200, 2000], seed, limit))


@app.command()
def preferences(tasks: Path, val: Path, limit: float = 20) -> None:
    """The tasks in the subfolders of TASKS, with each plan judged by the program VAL."""
    _publish("preferences", campaigns.competition(tasks, val, limit))


@app.command()
def allocation(
    zones: list[int] | None = None, robots: int = 3, seeds: int = 5, limit: float = 20
) -> None:
    """The time in which Z3 and CP-SAT prove an allocation optimal."""
    from . import allocation as halls

    _publish("allocation", halls.report(zones or (6, 12, 15), robots, seeds, limit))


@app.command()
def plc(tasks: Path, schema: Path, matiec: Path, every: int = 1) -> None:
    """The plans in the subfolders of TASKS as PLC programs, with PLCopen's SCHEMA and MATIEC."""
    from . import plc as programs

    _publish("plc", programs.report(tasks, schema, matiec.resolve(), every))


@app.command()
def fleets(map_file: Path | None = None, seeds: int = 5) -> None:
    """Fleets on the paper's circle, and on the ROS map --map-file, beside CP-SAT."""
    from .fleets import report

    _publish("fleets", report(map_file, seeds))


@app.command()
def roadmaps(map_file: list[Path] | None = None, trials: int = 100) -> None:
    """Roadmaps with scaffolds beside plain ones, and on each --map-file beside a grid search."""
    from .roadmaps import report

    _publish("roadmaps", report(map_file or [], trials))


@app.command()
def avoidance(
    map_file: list[Path] | None = None, only: list[str] | None = None, runs: int = 50
) -> None:
    """Obstacles seen early and late, and people on each --map-file. --only: early, late, maps."""
    from .avoidance import report

    _publish("avoidance", report(map_file or [], only or ["early", "late"], runs))


@app.command()
def places(maps: list[Path], starts: int = 10) -> None:
    """The routes between the places of ROS maps, beside a grid search from --starts of them."""
    from .places import real_maps

    _publish("places", real_maps(maps, starts))


@app.command()
def place_categories(seeds: int = 10) -> None:
    """The sum-product network, on generated floors that it was not trained on."""
    from .places import networks

    _publish("place-categories", networks(seeds))


@app.command()
def large_maps(only: list[str] | None = None, side: int = 4000) -> None:
    """The time and memory of plan map abstract, on generated maps of --side cells a side."""
    from . import places

    _publish("large-maps", places.large_maps(only or list(places.LARGE), side))


@app.command()
def hierarchy(seeds: int = 10) -> None:
    """Hierarchical planning beside flat, on the task with ten objects."""
    from . import beliefs

    _publish("hierarchy", beliefs.hierarchy(seeds))


@app.command()
def calibration(runs: int = 500, physics_runs: int = 100) -> None:
    """How often a goal that was declared at 95% really holds."""
    from . import beliefs

    _publish("calibration", beliefs.calibration(runs, physics_runs))


@app.command()
def replans(seeds: int = 5, only: list[str] | None = None) -> None:
    """A replan of `plan run` beside a cold start. --only names a domain."""
    _publish("replans", execution.replans(seeds, only or ()))


@app.command()
def mail(limit: float = 60, repeats: int = 3) -> None:
    """The mail task with 20 rooms, beside its encoding for clingo."""
    _publish("mail", execution.mail(limit, repeats))


@app.command()
def learning(episodes: int = 300) -> None:
    """When the mail robot's learned costs give the best route for good."""
    _publish("learning", execution.learning(episodes))


@app.command()
def office_rules(
    runs: int = 20, way: list[str] | None = None, noise: float = 0, alone: bool = False
) -> None:
    """The office's six rules, hidden together or each --alone. --noise is a chance of failure."""
    from .rule_learning import office

    _publish("office-rules", office(runs, way or ["experiments", "q-learning"], noise, alone))


@app.command()
def office_curves(runs: int = 5) -> None:
    """How many of the office's rules each learner finds within a number of trials."""
    from .rule_learning import curves

    RESULTS.mkdir(exist_ok=True)
    _publish("office-curves", curves(runs, RESULTS / "rule-learning.png"))


@app.command()
def deleted_rules(
    tasks: Path,
    more: Path | None = None,
    only: list[str] | None = None,
    cases: int = 12,
    way: str = "experiments",
    seed: int = 0,
) -> None:
    """Random deletions from domains in TASKS. --more has more problems, in like folders."""
    from .rule_learning import DOMAINS, deletions

    _publish("deleted-rules", deletions(tasks, more, only or DOMAINS, cases, way, seed))


@app.command()
def physics(seeds: int = 20, only: list[str] | None = None) -> None:
    """How often the Panda problems end with their goal true under gravity."""
    _publish("physics", execution.physics(seeds, only or ()))


@app.command()
def passes(episodes: int = 500) -> None:
    """The pass with each kind of local repair, and with a learned selector."""
    _publish("passes", execution.repairs(episodes))


@app.command()
def ltlf_formulas(
    formulas: Path, mona: Path, count: int = 20, limit: float = 3, only: list[str] | None = None
) -> None:
    """The checkout FORMULAS of finite-synthesis-datasets, beside LTLf2DFA and the program MONA."""
    from . import temporal_goals

    _publish("ltlf-formulas", temporal_goals.report(formulas, mona, count, limit, only or []))


@app.command()
def visits(limit: float = 60) -> None:
    """Visiting every room by a temporal goal, beside a domain that records the visits itself."""
    from . import temporal_goals

    _publish("visits", temporal_goals.visits(limit))


@app.command()
def stereo(part: str, first_seed: int = 100, seeds: int = 100) -> None:
    """Stereo on demand. PART is scenes, overhangs, real, or times beside OpenCV."""
    from . import stereo as pairs

    parts = {
        "scenes": pairs.scenes(first_seed, seeds),
        "overhangs": pairs.overhangs(seeds),
        "real": pairs.real(),
        "times": pairs.times(seeds),
    }
    if part not in parts:
        raise typer.BadParameter(f"choose from {', '.join(parts)}")
    _publish(f"stereo-{part}", parts[part])


@app.command()
def trailers(seeds: int = 10, limit: float = 20, count: list[int] | None = None) -> None:
    """Three missions for a car with --count trailers."""
    from . import trailers as yard

    _publish("trailers", yard.report(count or [0, 5, 10, 15], seeds, limit))


@app.command()
def demonstrations(trials: int = 20, only: list[str] | None = None, first: int = 1) -> None:
    """Learned actions. --only is conditions, door or tower, whose seeds start at --first."""
    from . import demonstrations as learned

    parts = {
        "conditions": lambda: [learned.conditions(trials)],
        "door": lambda: [learned.doors(trials)],
        "tower": lambda: learned.towers(range(first, first + trials)),
    }
    if unknown := set(only or ()) - set(parts):
        raise typer.BadParameter(f"there is no part {', '.join(unknown)}")
    _publish("demonstrations", (text for name in only or parts for text in parts[name]()))


@app.command()
def handwriting(lasa: Path, weights: int = 30) -> None:
    """Movement primitives on the LASA set in the folder LASA, beside an installed peer."""
    from . import handwriting as motions

    _publish("handwriting", [motions.report(lasa, weights)])


@app.command()
def policies(
    sarsop: Path, files: list[Path], zmdp: Path | None = None, limit: float = 6, seeds: int = 3
) -> None:
    """The time to equal value on .pomdp FILES, beside the built checkouts of SARSOP and ZMDP."""
    from . import policies as policy_tasks

    _publish("policies", policy_tasks.peers(files, sarsop, zmdp, limit, seeds))


@app.command()
def map_fix(seeds: int = 50) -> None:
    """The accuracy of plan map fix in a simulated room."""
    from . import map_correction

    _publish("map-fix", map_correction.rooms(seeds))


@app.command()
def map_fix_speed() -> None:
    """The time that plan map fix takes for 700 poses, and for 7,000."""
    from . import map_correction

    _publish("map-fix-speed", map_correction.speed())


@app.command()
def map_fix_log(raw: Path, corrected: Path, gtsam: Path | None = None, most: int = 20) -> None:
    """A RAW CARMEN log, with strokes from its CORRECTED one. --gtsam is a Python with GTSAM."""
    from . import map_correction

    RESULTS.mkdir(exist_ok=True)
    counts, file = (most // 4, most // 2, most), RESULTS / "map-fix-log.yaml"
    _publish("map-fix-log", map_correction.real_drive(raw, corrected, gtsam, counts, file))


@app.command()
def pose_graphs(gtsam: Path, files: list[Path]) -> None:
    """The optimiser of plan map fix on g2o FILES, beside GTSAM under the Python GTSAM."""
    from . import map_correction

    _publish("pose-graphs", map_correction.optimisers(files, gtsam))


@app.command()
def sparse_beliefs(files: list[Path], beliefs: int = 500, runs: int = 1000) -> None:
    """Sparse beliefs beside full ones, on the maze and the .pomdp FILES."""
    from . import policies as policy_tasks

    _publish("sparse-beliefs", policy_tasks.supports(files, beliefs, runs))


@app.command()
def convergence(files: list[Path], runs: int = 1000) -> None:
    """What the default settings of plan policy give, on the maze and the .pomdp FILES."""
    from . import policies as policy_tasks

    _publish("convergence", policy_tasks.defaults(files, runs))


app()
