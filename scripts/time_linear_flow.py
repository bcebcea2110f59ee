"""Times the linear flow on each storm of an instance, and compares its verdicts with the quick AC flow's.

    python -m scripts.time_linear_flow instances/rts24-d50.json result.json --drop 1 --rounds 5

Both flows get the same state, with everything on. For fresh storms, make an instance with `orgdt scenarios`. A design
passes its own storms, so `--drop` takes some upgrades away for each, as a local search would.
"""

import argparse
import random
import statistics
import time
from collections import Counter
from collections.abc import Callable
from functools import partial

from orgdt import read_design, read_instance
from orgdt.checks.operating.linear import AC_MARGIN, LinearFlow
from orgdt.checks.operating.states import all_on
from orgdt.checks.operating.trial import try_state
from orgdt.grid.design import Design
from orgdt.grid.operation import Freedom
from orgdt.grid.study import Study
from orgdt.runtime.work import work_done


def freedoms_of(study: Study, design: Design, drop: int, rounds: int, seed: int) -> list[Freedom]:
    draw, upgrades, freedoms = random.Random(seed), list(design), []
    for scenario in [*range(len(study.stages))] * rounds:
        kept = design
        for upgrade in draw.sample(upgrades, min(drop, len(upgrades))):
            kept = kept.without(upgrade)
        freedoms.append(Freedom.of(study, kept, study.damage[scenario]))
    return freedoms


def timed(name: str, passes: Callable[[Freedom], bool], freedoms: list[Freedom]) -> list[bool]:
    verdicts, milliseconds, work = [], [], work_done()
    for freedom in freedoms:
        started = time.process_time()
        verdicts.append(passes(freedom))
        milliseconds.append(1000 * (time.process_time() - started))
    print(
        f"{name}: {sum(verdicts)} of {len(verdicts)} pass; CPU ms a storm: mean {statistics.mean(milliseconds):.2f}, "
        f"median {statistics.median(milliseconds):.2f}, longest {max(milliseconds):.1f}, "
        f"charged {1000 * (work_done() - work) / len(verdicts):.2f}",
        flush=True,
    )
    return verdicts


def passes_linear(flow: LinearFlow, freedom: Freedom) -> bool:
    return flow.solve(freedom).passes


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("instance")
    parser.add_argument("design", help="a design or a result")
    parser.add_argument("--drop", type=int, default=0, help="upgrades to take away at random for each storm")
    parser.add_argument("--rounds", type=int, default=1, help="times to go through the storms")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--no-ac", action="store_true", help="only time the linear flow")
    given = parser.parse_args()
    study = Study.of(read_instance(given.instance))
    network = study.network
    freedoms = freedoms_of(study, read_design(given.design), given.drop, given.rounds, given.seed)

    def passes_ac(freedom: Freedom) -> bool:
        return try_state(study, freedom, all_on(network, freedom)).works

    by_ac = None if given.no_ac else timed("quick AC flow", passes_ac, freedoms)
    flows = {
        f"ratings at {AC_MARGIN:.0%}": LinearFlow(network, margin=AC_MARGIN, exact=False),
        "exact": LinearFlow(network),
    }
    for name, flow in flows.items():
        verdicts = timed(f"linear flow, {name}", partial(passes_linear, flow), freedoms)
        if by_ac is not None:
            both = Counter(zip(verdicts, by_ac, strict=True))
            print(
                f"  agrees on {both[True, True] + both[False, False]}; passes {both[True, False]} that AC does not, "
                f"and fails {both[False, True]} that AC passes"
            )


if __name__ == "__main__":
    main()
