"""A sweep against a plain loop, and how its time and memory grow with its runs."""

import re
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import yaml

from benchmarks.commands import BIN, run_command, snakemake
from benchmarks.measure import Row


def small_runs(count: int) -> dict[str, Any]:
    """Returns the config of a sweep whose runs take less time than Python takes to start."""
    problem = {"equation": "u_t + 6*u*u_x + u_xxx = 0", "u0": "A*sech(x)^2", "domain": [-20, 20]}
    sweep = {"over": {"A": {"from": 1, "to": 3, "count": count}}, "times": [0.2], "accuracy": 1e-4}
    return {"studies": ["sweep"], "problem": problem, "sweep": sweep}


class Sweep(NamedTuple):
    seconds: float
    run_megabytes: float
    reducing_megabytes: float


def _sweep(folder: Path, runs: int) -> Sweep:
    """Each run is two steps and a file of over 1 MB, which would show if the runs were kept."""
    results = folder / f"results_{runs}"
    config = {
        "results": str(results),
        "studies": ["sweep"],
        "problem": {"k": 2, "u0": "A*sin(x)"},
        "sweep": {
            "over": {
                "A": {"from": 0.5, "to": 1, "count": runs // 10},
                "eps": {"from": 0.1, "to": 1, "count": 10, "spacing": "log"},
            },
            "times": {"from": 0, "to": 0.002, "count": 21},
            **{"scheme": "etdrk4", "n": 2048, "tau": 0.001},
            "measures": ["max_u", "norm_H1", "energy_drift"],
        },
    }
    (folder / "sweep.yaml").write_text(yaml.safe_dump(config))
    usage = snakemake(folder, "--configfile", "sweep.yaml")
    sizes = [file.stat().st_size for file in results.glob("runs/*.nc")]
    if len(sizes) != runs or not (results / "figures" / "sweep.pdf").is_file():
        raise RuntimeError("the sweep did not do the work that it is timed for")
    (peak,) = re.findall(r"peak memory (\d+) MB", (results / "logs/reduce_sweep.log").read_text())
    return Sweep(usage.seconds, sum(sizes) / 1e6, float(peak))


def sweep(few: int = 100, many: int = 1000) -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as name:
        _sweep(Path(name), 20)  # So that the first does not pay for cold caches.
        small, large = _sweep(Path(name), few), _sweep(Path(name), many)
    each = small.seconds / few, large.seconds / many
    yield Row(
        f"time per run in sweeps of {few:,} and {many:,} runs, computed and drawn",
        f"{each[0]:.2f} s, {each[1]:.2f} s: {each[1] / each[0]:.2f} times",
    )
    yield Row(
        f"memory of the job that reduces {small.run_megabytes:,.0f} and "
        f"{large.run_megabytes:,.0f} MB of runs",
        f"{small.reducing_megabytes:.0f} MB, {large.reducing_megabytes:.0f} MB",
    )


def loop() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for count in (20, 200, 2000):
            config = small_runs(count) | {"results": f"results_{count}"}
            (folder / "sweep.yaml").write_text(yaml.safe_dump(config))
            code = (
                f"import gkdv, numpy\nfor A in numpy.linspace(1, 3, {count}): gkdv.solve("
                f"**{config['problem']}, parameters={{'A': A}}, t_end=0.2, accuracy=1e-4)"
            )
            swept = snakemake(folder, "--configfile", "sweep.yaml").seconds
            looped = run_command([BIN / "python", "-c", code], folder).seconds
            if count > 20:  # The first only warms the caches.
                work = f"a sweep of {count:,} small runs, over a loop of gkdv.solve"
                yield Row(work, f"{swept / looped:.2f} ({swept:.1f} s against {looped:.1f} s)")
