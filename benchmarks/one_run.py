"""One solver on one task, in a process of its own. The measurements go to a JSON file."""

from __future__ import annotations

import json
import os
import resource
import sys
import time
from collections.abc import Callable, Container, Iterator
from importlib import import_module
from pathlib import Path
from types import SimpleNamespace
from typing import Any, NoReturn

from .families import FAMILIES, builder


class Recorder:
    """Counts and times the calls to a stream map, and keeps what the samplers gave."""

    def __init__(self, samplers: Container[str] = (), delay: float = 0) -> None:
        self.samplers, self.delay = samplers, delay
        self.calls, self.sampler_calls, self.seconds = 0, 0, 0.0
        self.draws: list[tuple[Any, ...]] = []
        self.wild_facts: list[Any] = []

    def wrap(self, name: str, code: Callable[..., Any]) -> Callable[..., Any]:
        def procedure(*inputs: Any, **more: Any) -> Any:
            started = time.perf_counter()
            result = code(*inputs, **more)
            self.seconds += time.perf_counter() - started
            if hasattr(result, "__next__"):
                return _Steps(self, (name, inputs, more.get("fluents")), result)
            self.calls += 1
            return result

        return procedure


class _Steps:
    def __init__(self, recorder: Recorder, call: tuple[Any, ...], steps: Iterator[Any]) -> None:
        self._recorder, self._call, self._steps = recorder, call, steps

    @property
    def enumerated(self) -> bool:
        """PDDLStream asks this, to know that a function needs no second call."""
        return getattr(self._steps, "enumerated", False)

    def __iter__(self) -> _Steps:
        return self

    def __next__(self) -> Any:
        recorder, started = self._recorder, time.perf_counter()
        try:
            batch = next(self._steps)
            if self._call[0] in recorder.samplers:
                recorder.sampler_calls += 1
                if recorder.delay:
                    time.sleep(recorder.delay)
        finally:
            recorder.seconds += time.perf_counter() - started
        recorder.calls += 1
        for outputs in getattr(batch, "values", batch):
            if len(outputs):
                recorder.draws.append((*self._call, outputs))
        recorder.wild_facts += getattr(batch, "facts", ())
        return batch


def _api(solver: str) -> Any:
    if solver == "pddlx":
        return import_module("pddlx.interop.pddlstream")
    parts = ("algorithms.meta", "language.generator", "language.stream", "language.function")
    modules = [import_module(f"pddlstream.{part}") for part in (*parts, "language.constants")]
    return SimpleNamespace(**{k: v for module in modules for k, v in vars(module).items()})


def _samplers(declarations: Any) -> set[str]:
    """The names of the streams that have outputs."""
    text = declarations if isinstance(declarations, str) else "\n".join(declarations or ())
    return {part.split()[0] for part in text.split("(:stream")[1:] if ":outputs" in part}


def _peak_mib() -> float:
    """The larger of this process and its largest child, which favours the solver that has one."""
    status = Path("/proc/self/status").read_text()
    own = int(status.partition("VmHWM:")[2].split()[0])
    return max(own, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss) / 1024


def main(job: dict[str, Any]) -> None:
    sys.path.append(job["peer"])
    api = _api(job["solver"])

    def measure(problem: Any, arguments: dict[str, Any]) -> NoReturn:
        problem = api.PDDLProblem(*problem)
        recorder = Recorder(_samplers(problem.stream_pddl), job.get("delay", 0))
        if job["solver"] != "pddlx":
            arguments["algorithm"] = job["solver"]
        wrapped = problem
        if isinstance(problem.stream_map, dict):
            codes = problem.stream_map.items()
            codes = {n: recorder.wrap(n, code) if callable(code) else code for n, code in codes}
            wrapped = problem._replace(stream_map=codes)
        started = time.perf_counter()
        plan, _, _ = api.solve(wrapped, max_time=job["limit"], verbose=False, **arguments)
        found = {
            "seconds": time.perf_counter() - started,
            "process_seconds": time.time() - job["started"],
            "mib": _peak_mib(),
            "calls": recorder.calls,
            "draws": recorder.sampler_calls,
            "stream_seconds": recorder.seconds,
        }
        if plan is not None:
            from .judge import judge

            problem = problem._replace(init=[*problem.init, *recorder.wild_facts])
            found |= judge(problem, arguments.get("unit_costs", False), recorder.draws, plan)
        Path(job["output"]).write_text(json.dumps(found))
        sys.stdout.flush()
        os._exit(0)

    if job["family"] in FAMILIES:
        measure(*builder(job["family"])(api, job["size"], job["seed"]))
    from .peer_examples import run_example

    run_example(api, Path(job["peer"]), job["family"], job["seed"], measure)


if __name__ == "__main__":
    main(json.loads(sys.argv[1]))
