"""Compares `orgdt.conic.solve` with enumeration on drawn programs of 15 to 20 binaries.

python -m scripts.check_conic_programs [--count 2000] [--solvers cbc highs gurobi]
"""

import argparse
import os
import sys
import time
from collections import Counter

from orgdt.conic.backend import VARIABLE, has_lazy_callback
from tests.conic.programs import draw


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--count", type=int, default=2000)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--solvers", nargs="+", default=["cbc", "highs", "gurobi"])
    arguments = parser.parse_args()
    seconds, faults, infeasible = Counter[str](), Counter[str](), 0
    for seed in range(arguments.first, arguments.first + arguments.count):
        drawn = draw(seed)
        infeasible += drawn.least == float("inf")
        for solver in arguments.solvers:
            os.environ[VARIABLE] = solver
            for cuts in ("loop", "lazy") if has_lazy_callback() else ("loop",):
                way, began = f"{solver} {cuts}", time.process_time()
                if (fault := drawn.fault(cuts)) is not None:
                    faults[way] += 1
                    print(f"seed {seed}, {way}: {fault}", flush=True)
                seconds[way] += time.process_time() - began
    print(f"{arguments.count} programs, of which {infeasible} are infeasible")
    for way, total in seconds.items():
        print(f"{way}: {faults[way]} faults in {total:.1f} s")
    return int(bool(faults))


if __name__ == "__main__":
    sys.exit(main())
