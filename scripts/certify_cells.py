"""Certifies the paper's ten cells and rts24-d70-full, and prints the cost and the seconds of each stage."""

import argparse
import subprocess
import sys
import tempfile
from pathlib import Path

import orgdt
from orgdt.views.wording import money, percent

INSTANCES = Path(__file__).resolve().parent.parent / "instances"
CELLS = [f"rts24-d{damage}:{angle}" for angle in (15, 45) for damage in (50, 60, 70, 80, 90)] + ["rts24-d70-full:15"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cells", nargs="*", default=CELLS, metavar="NAME:DEG", help="(default: all eleven)")
    parser.add_argument("--checker", metavar="SCRIPT", help="run as SCRIPT INSTANCE RESULT --no-shed on each result")
    parser.add_argument("--out", metavar="FOLDER", help="keep the results here")
    parser.add_argument("--workers", type=int)
    parser.add_argument("--time-limit", type=float)
    arguments = parser.parse_args()

    headers = ["Instance", "Angle", "Bound", "Certified cost", "Distance", "Search, s", "Certify, s", "Reasons, s"]
    headers += ["Checker"] * bool(arguments.checker)
    print(_row(headers), _row(["---"] * len(headers)), sep="\n")
    distances = []
    with tempfile.TemporaryDirectory() as scratch:
        for cell in arguments.cells:
            name, _, angle = cell.partition(":")
            source, out = INSTANCES / f"{name}.json", Path(arguments.out or scratch) / f"{name}-{angle}.json"
            result, searched = _solve(source, float(angle), arguments.workers, arguments.time_limit)
            orgdt.write_result(result, out)
            certification = result.certification
            certifying = 0.0 if certification is None else certification.seconds
            row = [name, f"{angle}°", money(result.bound), "not certified", "-"]
            if certification is not None and certification.certified and result.gap is not None:
                row[-2:] = money(result.cost), percent(result.gap)
                distances.append(result.gap)
            row += [f"{seconds:.1f}" for seconds in (searched, certifying, result.seconds - searched - certifying)]
            if arguments.checker:
                command = [sys.executable, arguments.checker, str(source), str(out), "--no-shed"]
                check = subprocess.run(command, capture_output=True, text=True, check=False)
                row.append((check.stdout or check.stderr or f"exit status {check.returncode}").splitlines()[-1])
            print(_row(row), flush=True)
    if distances:
        print(f"\nThe mean distance of the {len(distances)} certified is {percent(sum(distances) / len(distances))}.")


def _solve(source: Path, angle: float, workers: int | None, time_limit: float | None) -> tuple[orgdt.Result, float]:
    """The result, and the seconds that its search took."""
    result = orgdt.solve(
        orgdt.read_instance(source),
        upgrades=("build", "harden", "generation"),
        angle_limit_deg=angle,
        ac="certify",
        workers=workers,
        time_limit=time_limit,
    )
    return result, result.seconds if result.certification is None else result.certification.search_seconds


def _row(cells: list[str]) -> str:
    return f"| {' | '.join(cells)} |"


if __name__ == "__main__":
    main()
