"""Times AC recovery on both solvers, for the table in docs/ac.md.

    python -m scripts.time_ac instances/rts24-d50.json case118_ieee case118_ieee:1.3

An instance file is run on each of its storms, with two lines in three hardened and some FACTS and phase shifters.
Any other word is an undamaged PGLib case, with a load scale after the colon. It needs the test dependencies.
"""

import statistics
import sys
import time

from orgdt import read_instance
from orgdt.ac import ac_solver_name, recover
from tests.ac.states import every_feature, partial_design, state, storm_state
from tests.pglib import pglib_instance

SECONDS = 30


def states(word: str) -> list:
    if word.endswith(".json"):
        case = read_instance(word)
        return [storm_state(case, partial_design(case), scenario) for scenario in range(len(case.scenarios))]
    name, _, scale = word.partition(":")
    return [state(pglib_instance(name), load_scale=float(scale or 1))]


def report(word: str, solver: str) -> str:
    recover(*every_feature(), solver=solver)  # imports are not timed
    seconds, points = [], []
    for fixed in states(word):
        started = time.process_time()
        points.append(recover(*fixed, solver=solver, seconds=SECONDS).point)
        seconds.append(time.process_time() - started)
    found = [point for point in points if point]
    return (
        f"{word} {solver}: {len(found)} of {len(points)} points, {sum(one.meets_service for one in found)} meet "
        f"service, median {statistics.median(seconds):.3f} s, longest {max(seconds):.3f} s of processor time"
    )


if __name__ == "__main__":
    for argument in sys.argv[1:] or sys.exit(__doc__):
        for name in dict.fromkeys([ac_solver_name(), "scipy"]):
            print(report(argument, name), flush=True)
