"""Times one method of `solve` and any rivals, one run at a time, and prints a Markdown table.

Each run is a whole command, with start-up and the AC check; the SCIP peer is spared the check. Memory is the peak
of the summed resident sizes of its processes. The three columns before Seconds say when the first design, and
then each gap, was reached. Run nothing else meanwhile. SCIP needs the [benchmark] extra.
"""

import argparse
import json
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import psutil

from orgdt.grid.result import Progress, relative_gap
from orgdt.views.wording import money, percent

SCRIPTS = Path(__file__).resolve().parent
PAPER_INSTANCES = [SCRIPTS.parent / "instances" / f"rts24-d{damage}.json" for damage in (50, 60, 70, 80, 90)]
SOLVE = [sys.executable, "-m", "orgdt", "solve", "--method"]
COMMANDS = {
    "auto": [*SOLVE, "auto"],
    "sbd": [*SOLVE, "sbd", "--cuts", "loop"],
    "sbd-lazy": [*SOLVE, "sbd", "--cuts", "lazy"],
    "extensive": [*SOLVE, "extensive"],
    "scip": [sys.executable, str(SCRIPTS / "scip_peer.py")],
}


@dataclass(frozen=True)
class Run:
    status: str
    cost: float | None
    bound: float | None
    seconds: float
    megabytes: float
    history: tuple[Progress, ...] = ()

    def seconds_to(self, gap: float) -> str:
        """When the search first had a design within `gap` of its bound."""
        moments = [step.seconds for step in self.history if step.gap is not None and step.gap <= gap]
        return f"{moments[0]:.0f}" if moments else "-"


def resident_bytes(process: psutil.Process) -> int:
    total = 0
    with suppress(psutil.NoSuchProcess):
        for member in (process, *process.children(recursive=True)):
            total += member.memory_info().rss
    return total


def measure(command: list[str], time_limit: float, keep: Path | None) -> Run:
    with tempfile.TemporaryDirectory() as folder, open(Path(folder) / "log", "w+") as log:
        out, began, peak = Path(folder) / "result.json", time.monotonic(), 0
        process = psutil.Popen([*command, "--time-limit", str(time_limit), "--out", out], stdout=log, stderr=log)
        while process.poll() is None:
            peak = max(peak, resident_bytes(process))
            with suppress(psutil.TimeoutExpired, subprocess.TimeoutExpired):
                process.wait(0.25)
        seconds = time.monotonic() - began
        if not out.exists():
            log.seek(0)
            print(log.read()[-2000:], file=sys.stderr)
            return Run("error", None, None, seconds, peak / 1e6)
        result = json.loads(out.read_text(encoding="utf-8"))
        if keep is not None:
            keep.parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(out, keep)
    status = "error" if result.get("stopped_by") == "solver_error" else result["status"]
    if result.get("certification"):
        status += ", certified" if result["certification"]["certified"] else ", not certified"
    history = tuple(Progress(**step) for step in result.get("history", ()))
    return Run(status, result["cost"], result["bound"], seconds, peak / 1e6, history)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("instances", nargs="*", type=Path, default=PAPER_INSTANCES)
    parser.add_argument("--angles", nargs="+", default=["15", "45"], help="in degrees, or own for the instance's")
    parser.add_argument("--load-scales", nargs="+", default=["1"])
    parser.add_argument("--upgrades", default="build,harden,generation", help="as for solve, or all")
    parser.add_argument("--method", choices=[one for one in COMMANDS if one != "scip"], default="auto")
    parser.add_argument("--ac", choices=["check", "certify"], default="check")
    parser.add_argument("--workers")
    parser.add_argument("--reasons", action="store_true", help="work them out too")
    parser.add_argument("--rivals", nargs="*", choices=list(COMMANDS), default=[])
    parser.add_argument("--time-limit", type=float, default=600, help="for the method")
    parser.add_argument("--rival-factor", type=float, default=20, help="a rival gets this many times its time")
    parser.add_argument("--out", type=Path, metavar="FOLDER", help="keep the results here")
    arguments = parser.parse_args()

    print("| Instance | Angle | Load | Method | Status | Cost | Bound | Gap | First design | 5% | 1% | Seconds | MB |")
    print("|---|--:|--:|---|---|--:|--:|--:|--:|--:|--:|--:|--:|")
    own_flags = ["--ac", arguments.ac, *([] if arguments.reasons else ["--no-reasons"])]
    own_flags += ["--workers", arguments.workers] if arguments.workers else []
    times = []
    cells = [(i, a, s) for i in arguments.instances for a in arguments.angles for s in arguments.load_scales]
    for instance, angle, scale in cells:
        flags = [str(instance), "--load-scale", scale] + ([] if angle == "own" else ["--angle-limit", angle])
        flags += [] if arguments.upgrades == "all" else ["--upgrades", arguments.upgrades]
        limit = arguments.time_limit
        for method in (arguments.method, *arguments.rivals):
            keep = arguments.out and arguments.out / f"{instance.stem}-{angle}-{scale}-{method}.json"
            run = measure([*COMMANDS[method], *flags, *([] if method == "scip" else own_flags)], limit, keep)
            if method == arguments.method:
                limit = arguments.rival_factor * run.seconds
                times.append(run.seconds)
            figures = [money(run.cost), money(run.bound), percent(relative_gap(run.cost, run.bound))]
            row = [
                instance.stem,
                angle if angle == "own" else f"{angle}°",
                scale,
                method,
                run.status,
                *figures,
                *map(run.seconds_to, (1, 0.05, 0.01)),
            ]
            print("|", " | ".join([*row, f"{run.seconds:.1f}", f"{run.megabytes:.0f}"]), "|", flush=True)
    print(f"\nGeometric mean for {arguments.method}: {statistics.geometric_mean(times):.1f} s")


if __name__ == "__main__":
    main()
