"""Solves each row of a table of known optima by every method, and prints whether each matches.

The table is a CSV file with the columns instance, model, load_scale, angle_limit_deg and cost, and optionally
upgrades. Instances are found beside it. A run that reaches the time limit must bracket the known cost instead.
"""

import argparse
import csv
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import orgdt
from orgdt.grid.result import Cuts, Method

WAYS: dict[str, tuple[Method, Cuts]] = {
    "auto": ("auto", "loop"),
    "sbd-loop": ("sbd", "loop"),
    "sbd-lazy": ("sbd", "lazy"),
    "extensive-loop": ("extensive", "loop"),
    "extensive-lazy": ("extensive", "lazy"),
}
TOLERANCE = 0.002


def verdict(result: orgdt.Result, known: float, way: str) -> str:
    if result.cost is None or result.bound is None:
        return f"FAIL: {result.status}"
    if result.status == "optimal":
        return "match" if abs(result.cost - known) <= TOLERANCE * known else "FAIL: another cost"
    brackets = result.bound <= known * (1 + TOLERANCE) and known * (1 - TOLERANCE) <= result.cost
    return "bracket" if brackets and way != "auto" else "FAIL: unfinished"


def checker_faults(checker: Path, instance: Path, result: orgdt.Result) -> str:
    with tempfile.TemporaryDirectory() as folder:
        orgdt.write_result(result, path := Path(folder) / "result.json")
        done = subprocess.run([sys.executable, checker, instance, path], capture_output=True, text=True)
    return f"FAIL: {done.stdout}{done.stderr}" if done.returncode else ""


def check(row: dict[str, str], way: str, arguments: argparse.Namespace) -> str:
    path, (method, cuts) = arguments.table.parent / row["instance"], WAYS[way]
    result = orgdt.solve(
        orgdt.read_instance(path),
        model="dc" if row["model"] == "dc" else "qc",
        method=method,
        cuts=cuts,
        upgrades=row["upgrades"].split() if row.get("upgrades") else None,
        angle_limit_deg=float(row["angle_limit_deg"]),
        load_scale=float(row["load_scale"]),
        time_limit=arguments.time_limit,
        workers=1,
        reasons=False,
    )
    outcome = verdict(result, float(row["cost"]), way)
    if arguments.checker and result.design is not None:
        outcome = checker_faults(arguments.checker, path, result) or outcome
    figures = f"cost {result.cost or 0:.0f} bound {result.bound or 0:.0f} {result.seconds:.1f} s"
    print(*row.values(), way, figures, outcome, flush=True)
    return outcome


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("table", type=Path)
    parser.add_argument("--ways", nargs="+", choices=list(WAYS), default=list(WAYS))
    parser.add_argument("--time-limit", type=float, default=120)
    parser.add_argument("--jobs", type=int, default=2, help="solves at once")
    parser.add_argument("--checker", type=Path, help="a script to run as CHECKER INSTANCE RESULT on each result")
    arguments = parser.parse_args()
    with open(arguments.table, newline="", encoding="utf-8") as file:
        runs = [(row, way, arguments) for row in csv.DictReader(file) for way in arguments.ways]
    with ThreadPoolExecutor(arguments.jobs) as pool:
        outcomes = list(pool.map(lambda run: check(*run), runs))
    matched, bracketed = outcomes.count("match"), outcomes.count("bracket")
    print(f"{matched} matched, {bracketed} bracketed, {len(outcomes) - matched - bracketed} failed")
    return int(matched + bracketed < len(outcomes))


if __name__ == "__main__":
    sys.exit(main())
