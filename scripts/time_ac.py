"""Compares the quick flow with Ipopt, for the table in docs/performance.md.

    python -m scripts.time_ac instances/rts24-d50.json case118-d50.json:5 texas-ike.json:2:design.json

Each word is an instance, then how many of its storms to run (default: all), and then a design (default: two lines in
three hardened, with some FACTS and phase shifters). Every available line is on. Each solver serves all the load that it
can, and the point is verified. Ipopt runs from flat voltages and from the quick flow's point. It needs the test extras.
"""

import statistics
import sys
import time

from orgdt import read_instance
from orgdt.ac import recover
from orgdt.ac.aim import Aim
from orgdt.checks.operating.states import all_on
from orgdt.grid.operation import Freedom
from orgdt.grid.study import Study
from orgdt.io.design_file import read_design
from tests.ac.states import every_feature, partial_design

SECONDS = 60
WAYS = {"quick flow": "scipy", "Ipopt, warm": "ipopt", "Ipopt, flat": "ipopt"}


def compare(word: str) -> None:
    path, count, design_path = [*word.split(":"), "", ""][:3]
    study = Study.of(read_instance(path))
    design = read_design(design_path) if design_path else partial_design(study.instance)
    network, aim = study.network, Aim.most_served(study.network)
    seconds, lost = ({way: [] for way in WAYS} for _ in range(2))
    for scenario in range(int(count or len(study.stages))):
        freedom, found = Freedom.of(study, design, study.damage[scenario]), {}
        for way, solver in WAYS.items():
            near, began = found["quick flow"] if way == "Ipopt, warm" else None, time.process_time()
            state = all_on(network, freedom)
            found[way] = recover(study, freedom, state, solver=solver, seconds=SECONDS, near=near, aim=aim).dispatch
            seconds[way].append(time.process_time() - began)
            if found[way] is not None:
                lost[way].append(network.base_mva * (network.load_p - found[way].served_p)[network.load_p > 0].sum())
    for way in WAYS:
        median = statistics.median(seconds[way])
        print(
            f"{path} {way}: {len(lost[way])} of {len(seconds[way])} points, median {median:.3f}"
            f" processor seconds, {sum(lost[way]) / max(len(lost[way]), 1):.2f} MW lost on average",
            flush=True,
        )


if __name__ == "__main__":
    for name in set(WAYS.values()):
        recover(*every_feature(), solver=name)  # imports are not timed
    for argument in sys.argv[1:] or sys.exit(__doc__):
        compare(argument)
