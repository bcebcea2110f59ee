"""Checks `solve` against enumeration and against `evaluate`, on many little studies with every quirk.

python -m scripts.check_odd_studies --count 2000 --out failures
"""

import argparse
import logging
import sys
import time
import traceback
from collections import Counter
from pathlib import Path

from hypothesis import HealthCheck, given, seed, settings

import orgdt
from orgdt.ac import ac_solver_name
from tests.odd_studies import OddStudy, check, odd_studies


def distinct_studies(count: int, number: int) -> list[OddStudy]:
    drawn: dict[OddStudy, None] = {}

    @seed(number)
    @settings(max_examples=2 * count, database=None, deadline=None, suppress_health_check=list(HealthCheck))
    @given(odd_studies())
    def keep(odd: OddStudy) -> None:
        drawn[odd] = None

    keep()
    return list(drawn)[:count]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--count", type=int, default=2000)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--time-limit", type=float, default=20, help="a solve that takes longer has stalled")
    parser.add_argument("--out", type=Path, metavar="FOLDER", help="keep the studies that go wrong here")
    arguments = parser.parse_args()
    logging.disable(logging.WARNING)
    ac_solver_name()
    outcomes, slowest, began = Counter[str](), 0.0, time.monotonic()
    for number, odd in enumerate(distinct_studies(arguments.count, arguments.seed)):
        try:
            result = check(odd, arguments.time_limit)
            outcomes["no upgrade needed" if result.cost == 0 else result.status] += 1
            slowest = max(slowest, result.seconds)
        except Exception as error:
            outcomes["FAULT"] += 1
            name = f"{arguments.seed}-{number}-{odd.model}-{odd.ac}"
            print(name, str(error) if isinstance(error, AssertionError) else traceback.format_exc(), flush=True)
            if arguments.out is not None:
                orgdt.write_instance(odd.instance, arguments.out / f"{name}.json")
    print(f"{dict(outcomes)} in {time.monotonic() - began:.0f} s; the slowest solve took {slowest:.1f} s")
    return int(outcomes["FAULT"] > 0)


if __name__ == "__main__":
    sys.exit(main())
