"""Reproduces the tables and plots of the paper's study on this project's instances.

    python scripts/reproduce_paper.py --out paper --quick
    python scripts/reproduce_paper.py --out paper --survey --workers 1
    python scripts/reproduce_paper.py --out paper --load-scale 1 --time-limit 600
    python scripts/reproduce_paper.py --out paper --damage 90 --parts zeta facts
    python scripts/reproduce_paper.py --out paper --tables-only

Runs add up in the folder, and a run that was stopped goes on where it was. Each ends by writing tables.md and plots/
from every cell that is done, and names those that are not. The paper's scenarios are unpublished, so its figures are
a guide to size and trend, not values to match.
"""

import argparse
import itertools
import logging
import statistics
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

import orgdt
from orgdt.cli.arguments import add_worker_arguments, upgrade_kinds
from orgdt.cli.commands.sweep import numbers, progress_display
from orgdt.grid.design import UPGRADES
from orgdt.grid.sweep import Cell, Metric, SweepRow
from orgdt.io.files import write_atomically
from orgdt.io.sweep_file import SWEEP_FILE, read_sweep
from orgdt.jobs.sweep.metrics import DEVICES
from orgdt.jobs.sweep.sweeping import sweep
from orgdt.report.charts import legend_below
from orgdt.report.drawing import BLUE, FULL, VERMILION, Plot, house_style, label, new_figure, save
from orgdt.report.sweep_charts import COST, PSI, ZETA, sweep_charts
from orgdt.views.sweeps import cell_status, is_open, mu_text, upgrade_set
from orgdt.views.wording import money, percent

INSTANCES = Path(__file__).resolve().parent.parent / "instances"
DAMAGES, ANGLES = (90, 80, 70, 60, 50), (15.0, 45.0)
SCALES = tuple(numbers("0.8:1.25:0.05"))
BASE = ("build", "harden", "generation")
METHODS = ("auto", "sbd", "extensive")
PARTS = ("zeta", "facts", "pst", "methods")
QUICK = {"damage": [50], "angle_limit": [15.0], "load_scale": [[0.8, 1.0]], "time_limit": 30.0}
# The run of docs/paper.md. The stages that say most come first, in case it is stopped.
SURVEY = (
    {"parts": ["zeta", "facts"], "load_scale": [[1.0]], "time_limit": 60.0},
    {"parts": ["pst"], "angle_limit": [15.0], "load_scale": [[1.0]], "time_limit": 60.0},
    {"parts": ["zeta", "facts"], "damage": [90], "time_limit": 20.0},
    {"parts": ["pst"], "damage": [90], "angle_limit": [15.0], "time_limit": 20.0},
    {"parts": ["methods"], "angle_limit": [15.0], "method": ["sbd", "extensive"], "time_limit": 20.0},
)

# The paper's figures, by damage, at 15° and then at 45°. Its seconds are on Gurobi 6.5 and 32 threads.
PAPER = {
    "sbd": {90: ("635", "2420"), 80: ("304", "730"), 70: ("418", "485"), 60: ("188", "158"), 50: ("90", "53")},
    "extensive": {
        90: ("5008", "13729"),
        80: ("1509", "72886, 7% gap"),
        70: ("6567", "2339"),
        60: ("8854", "3538"),
        50: ("6157", "9373"),
    },
    "zeta": {
        90: ("9.7 (35.4)", "22.4 (47.3)"),
        80: ("9.2 (25.3)", "22.1 (37.6)"),
        70: ("7.0 (29.3)", "24.0 (55.7)"),
        60: ("5.6 (29.4)", "24.9 (43.1)"),
        50: ("2.1 (11.3)", "35.9 (53.1)"),
    },
    "mu": {
        90: ("3.7, 6.7", "4.5, 8.9"),
        80: ("0.3, 7.3", "1.7, 9.2"),
        70: ("0.3, 2.7", "0.9, 9.4"),
        60: ("0.3, 0.2", "0.3, 9.0"),
        50: ("0, 0.03", "0, 7.5"),
    },
    "facts": {
        90: ("9.3 (31.6)", "5.6 (20.7)"),
        80: ("9.6 (31.3)", "5.5 (20.2)"),
        70: ("10.5 (28.0)", "4.5 (14.6)"),
        60: ("10.3 (29.7)", "4.6 (28.0)"),
        50: ("17.2 (33.2)", "11.8 (29.4)"),
    },
    "pst": {**dict.fromkeys(DAMAGES, ("no gain",) * 2), 90: ("about 10, only above load 1.2", "no gain")},
}
DAMAGE_OF = {f"rts24-d{damage}": damage for damage in DAMAGES}


@dataclass(frozen=True)
class Case:
    """One row of each table."""

    instance: str
    angle: float

    def __str__(self) -> str:
        return f"{self.instance}, {self.angle:g}°"

    def paper(self, table: str) -> str:
        if self.instance not in DAMAGE_OF or self.angle not in ANGLES:
            return "-"
        return PAPER[table][DAMAGE_OF[self.instance]][ANGLES.index(self.angle)]


class Folder:
    """Two sweeps: the studies, which reuse each other's designs, and the timings, which start cold."""

    def __init__(self, path: Path, names: Iterable[str], base: tuple[str, ...]) -> None:
        self.path, self.base = path, base
        self.studies, self.timings = self._rows("studies"), self._rows("timings")
        cells = [*self.studies, *self.timings]
        names = dict.fromkeys([*names, *(cell.instance for cell in cells)])
        angles = sorted({*ANGLES, *(cell.angle_limit_deg for cell in cells)})
        self.cases = [Case(name, angle) for name in names for angle in angles]
        self.scales = sorted({*SCALES, *(cell.load_scale for cell in cells)})

    def _rows(self, name: str) -> dict[Cell, SweepRow]:
        saved = self.path / name / SWEEP_FILE
        return {row.cell: row for row in read_sweep(saved).rows} if saved.exists() else {}

    def study(self, case: Case, model: str = "qc", device: str | None = None, scale: float = 1.0) -> SweepRow:
        kinds = with_device(self.base, device)
        cell = Cell(instance=case.instance, model=model, upgrades=kinds, angle_limit_deg=case.angle, load_scale=scale)
        return self.studies.get(cell, SweepRow(cell=cell))

    def timing(self, case: Case, method: str) -> SweepRow:
        cell = replace(self.study(case).cell, method=method)
        return self.timings.get(cell, SweepRow(cell=cell))

    def series(self, case: Case, model: str = "qc", device: str | None = None) -> list[SweepRow]:
        return [self.study(case, model, device, scale) for scale in self.scales]


def with_device(base: Sequence[str], device: str | None) -> tuple[str, ...]:
    return tuple(kind for kind in UPGRADES if kind in base or kind == device)


def stages(options: argparse.Namespace) -> list[argparse.Namespace]:
    return [argparse.Namespace(**vars(options) | stage) for stage in SURVEY] if options.survey else [options]


def run_cells(options: argparse.Namespace) -> bool:
    """False where Ctrl-C stopped it."""
    paths = options.instances or [INSTANCES / f"rts24-d{damage}.json" for damage in options.damage]
    instances = {path.stem: orgdt.read_instance(path) for path in paths}
    base, scales = options.base, [scale for group in options.load_scale for scale in group]
    studies = {"load_scales": scales, "models": ["qc"]}
    plans = {
        "zeta": ("studies", {**studies, "models": ["dc", "qc"], "upgrade_sets": [base]}),
        **{device: ("studies", {**studies, "upgrade_sets": [base, with_device(base, device)]}) for device in DEVICES},
        "methods": ("timings", {"upgrade_sets": [base], "methods": options.method, "reuse": False, "ac": "off"}),
    }
    for part in (part for part in PARTS if part in options.parts):
        name, choices = plans[part]
        print(f"Part {part}", file=sys.stderr)
        with progress_display() as show:
            found = sweep(
                instances,
                options.out / name,
                angle_limits_deg=options.angle_limit,
                time_limit=options.time_limit,
                workers=options.workers,
                cluster=options.cluster,
                on_progress=show,
                **choices,
            )
        if found.interrupted:
            return False
    return True


def table(title: str, note: str, headers: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [headers, ["---"] * len(headers), *rows]
    body = "\n".join("| " + " | ".join(str(text).replace("|", "\\|") for text in line) + " |" for line in lines)
    return f"## {title}\n\n{note}\n\n{body}\n"


def seconds_text(row: SweepRow) -> str:
    if row.error is not None or (outcome := row.outcome) is None:
        return cell_status(row)
    seconds = f"{outcome.seconds:.0f}" + " after resuming" * row.resumed
    if outcome.status == "optimal":
        return seconds
    return f"{seconds}, " + (cell_status(row) if outcome.gap is None else f"{100 * outcome.gap:.1f}% gap")


def cost_text(row: SweepRow) -> str:
    if (outcome := row.outcome) is None or outcome.cost is None:
        return cell_status(row)
    return money(outcome.cost) + (f" (gap {percent(outcome.gap)})" if is_open(outcome.gap) else "")


def shortfall_text(row: SweepRow) -> str:
    if (outcome := row.outcome) is None or outcome.design is None:
        return cell_status(row)
    gap = f"; gap {percent(outcome.gap)}" if is_open(outcome.gap) else ""
    return f"{mu_text(outcome)}; {outcome.ac_met} of {outcome.scenarios} work{gap}"


def over_scales(metrics: Sequence[Metric | None]) -> list[str]:
    """The mean and greatest value, the range proven for the mean, the widest gap, and the number of load scales."""
    known = [metric for metric in metrics if metric is not None]
    count = f"{len(known)} of {len(metrics)}"
    if not known:
        return ["-", "-", "-", count]
    values = [metric.pct for metric in known]
    low = statistics.fmean(-np.inf if metric.low is None else metric.low for metric in known)
    high = statistics.fmean(metric.high for metric in known)
    return [
        f"{statistics.fmean(values):z.1f} ({max(values):z.1f})",
        f"up to {high:z.1f}" if low == -np.inf else f"{low:z.1f} to {high:z.1f}",
        percent(max(metric.gap for metric in known)),
        count,
    ]


def tables(folder: Folder) -> Iterator[str]:
    cases = folder.cases
    yield (
        f"# The paper's study\n\nEvery study offers {upgrade_set(folder.base)}, and the device named if any. The "
        "paper's scenarios are unpublished, so its figures are a guide to size and trend. A gap is shown wherever a "
        "cell stopped short of its optimum.\n"
    )
    yield table(
        "Decomposition against the single model",
        "Seconds for `qc` at load scale 1, from a cold start, on one worker. The paper used Gurobi 6.5 on 32 threads.",
        ["Case", "auto", "sbd", "Paper: SBD", "extensive", "Paper: single model"],
        (
            [
                *(case, seconds_text(folder.timing(case, "auto"))),
                *(seconds_text(folder.timing(case, "sbd")), case.paper("sbd")),
                *(seconds_text(folder.timing(case, "extensive")), case.paper("extensive")),
            ]
            for case in cases
        ),
    )
    yield table(
        "Cost at load scale 1",
        "The paper tabulates no costs.",
        ["Case", "dc", "qc", "qc with FACTS", "qc with phase shifters"],
        (
            [case, cost_text(folder.study(case, "dc"))]
            + [cost_text(folder.study(case, device=device)) for device in (None, *DEVICES)]
            for case in cases
        ),
    )

    def metric_table(title: str, key: str, metrics: Callable[[Case], list[Metric | None]]) -> str:
        return table(
            title,
            "Per cent: the mean (and the greatest) over the load scales at which both cells have a design.",
            ["Case", "Paper", "Ours", "Proven range of the mean", "Widest gap", "Load scales"],
            ([case, case.paper(key), *over_scales(metrics(case))] for case in cases),
        )

    yield metric_table("ζ: how far dc understates the cost", "zeta", lambda case: [r.zeta for r in folder.series(case)])
    yield table(
        "μ: the shortfall under exact AC",
        "Per cent of critical and of other demand, in the worst scenario at load scale 1. The paper reports none for "
        "its QC designs. A shortfall comes from a local solve, so it does not prove that the scenario fails.",
        ["Case", "Paper: DC design", "Ours: dc design", "Ours: qc design"],
        ([case, case.paper("mu"), *(shortfall_text(folder.study(case, m)) for m in ("dc", "qc"))] for case in cases),
    )
    for device, name in zip(DEVICES, ("FACTS", "phase shifters"), strict=True):
        psi = {case: [row.psi for row in folder.series(case, device=device)] for case in cases}
        yield metric_table(f"ψ: what {name} save", device, psi.__getitem__)
    yield unfinished_table(folder)


def unfinished_table(folder: Folder) -> str:
    def named(rows: Sequence[SweepRow], name: Callable[[SweepRow], str]) -> str:
        parts = []
        runs = [(status, list(map(name, run))) for status, run in itertools.groupby(rows, cell_status)]
        for status in dict.fromkeys(status for status, _ in runs if status != "optimal"):
            spans = [f"{run[0]} to {run[-1]}" if len(run) > 3 else ", ".join(run) for one, run in runs if one == status]
            parts.append(f"{status}: {'all' if len(runs) == 1 else ', '.join(spans)}")
        return "; ".join(parts) or "-"

    return table(
        "Cells not run, or not optimal",
        "By load scale, and for the timings by method. A dash means that every cell is optimal.",
        ["Case", "dc", "qc", "qc with FACTS", "qc with phase shifters", "Timings"],
        (
            [
                case,
                *(
                    named(folder.series(case, *choice), lambda row: f"{row.cell.load_scale:g}")
                    for choice in (("dc", None), ("qc", None), ("qc", "facts"), ("qc", "pst"))
                ),
                named([folder.timing(case, method) for method in METHODS], lambda row: row.cell.method),
            ]
            for case in folder.cases
        ),
    )


def plots(folder: Folder) -> Iterator[Plot]:
    groups = {
        "models": ((("qc", None), ("dc", None)), (COST, ZETA)),
        **{device: ((("qc", None), ("qc", device)), (COST, PSI)) for device in DEVICES},
    }
    for name, (choices, measures) in groups.items():
        by_load, nominal = [], []
        for case in folder.cases:
            rows = [row for choice in choices for row in folder.series(case, *choice) if row.outcome is not None]
            compared = {row.cell.load_scale for row in rows if (row.zeta if name == "models" else row.psi)}
            by_load += rows if len(compared) > 1 else []
            nominal += [row for row in rows if row.cell.load_scale == 1 and 1 in compared]
        for plot in sweep_charts(by_load, measures):
            yield replace(plot, name=plot.name.replace("sweep", name))
        for plot in sweep_charts(nominal, measures, preferred=["Instance"]):
            yield replace(plot, name=plot.name.replace("sweep", f"{name}-load-1"), title=f"{plot.title}, at load 1")
    for number, case in enumerate(folder.cases, 1):
        if (plot := shortfall_plot(folder, case, number)) is not None:
            yield plot


def shortfall_plot(folder: Folder, case: Case, number: int) -> Plot | None:
    rows = [row for row in (folder.study(case, "dc"), folder.study(case)) if row.outcome and row.outcome.ac_points]
    if not rows:
        return None
    figure = new_figure(FULL, 4.2)
    panels = figure.subplots(2, sharex=True)
    for row in rows:
        scenarios = orgdt.read_result(folder.path / "studies" / str(row.result_file)).scenarios
        linear, gap = row.cell.model == "dc", row.outcome.gap
        text = f"{row.cell.model} design" + (f" (gap {percent(gap)})" if is_open(gap) else "")
        for axes, group in zip(panels, ("critical", "other"), strict=True):
            shed = [np.nan if one.ac is None else getattr(one.ac.shed_pct, group) for one in scenarios]
            places = np.arange(len(shed)) + (-0.12 if linear else 0.12)
            colour = VERMILION if linear else BLUE
            axes.vlines(places, 0, shed, colour)
            axes.plot(places, shed, "s" if linear else "o", color=colour, label=text, clip_on=False)
            axes.set(title=f"{case}: {group} load", ylabel="μ, %")
            axes.set_xticks(range(len(shed)), [label(one.id) for one in scenarios])
    for axes in panels:
        axes.set_ylim(0, max(1, axes.get_ylim()[1]))
    legend_below(figure)
    name = f"mu-{case.instance}-{case.angle:g}" if case.instance in DAMAGE_OF else f"mu-{number}"
    return Plot(
        name, f"μ in each scenario: {case}", "At load scale 1. A scenario with no mark has no AC point.", figure
    )


def write_tables(folder: Folder) -> None:
    sections = [*tables(folder), "## Plots\n"]
    with house_style():
        for plot in plots(folder):
            for figure_format in ("svg", "png"):
                save(plot, folder.path / "plots", figure_format)
            sections.append(f"![{plot.title}](plots/{plot.name}.svg)\n\n{plot.title}. {plot.caption}\n")
    write_atomically(folder.path / "tables.md", "\n".join(sections))
    print(f"Wrote {folder.path / 'tables.md'}.", file=sys.stderr)


def parse(argv: Sequence[str] | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    add = parser.add_argument
    add("--out", type=Path, required=True, metavar="FOLDER", help="keep the work here, and resume from it")
    add("--quick", action="store_true", help="by default run only 50%% damage, 15° and loads 0.8 and 1, for 30 s each")
    add("--survey", action="store_true", help="the run of docs/paper.md, which sets its own parts and time limits")
    add("--tables-only", action="store_true", help="solve nothing; safe while another run is at work")
    add("--parts", nargs="+", choices=PARTS, default=PARTS, help="zeta also gives μ; methods is the timings (all)")
    add("--damage", nargs="+", type=int, choices=DAMAGES, default=DAMAGES, help="per cent (all)")
    add("--angle-limit", nargs="+", type=float, default=ANGLES, metavar="DEG", help="(15 45)")
    add("--load-scale", nargs="+", type=numbers, default=[SCALES], metavar="F", help="(0.8:1.25:0.05)")
    add("--method", nargs="+", choices=METHODS, default=METHODS, help="those to time, at load scale 1 (all)")
    add("--time-limit", type=float, default=600.0, metavar="S", help="for each cell; raise it to go on with them (600)")
    add("--base", type=upgrade_kinds, default=BASE, metavar="KINDS", help=f"always on offer ({','.join(BASE)})")
    add("--instances", nargs="+", type=Path, metavar="FILE", help="use these in place of RTS-24")
    add_worker_arguments(parser)
    if parser.parse_args(argv).quick:
        parser.set_defaults(**QUICK)
    options = parser.parse_args(argv)
    if unfit := set(options.base) - (set(UPGRADES) - set(DEVICES)):
        parser.error(f"--base cannot have {', '.join(sorted(unfit))}")
    return options


def main(argv: Sequence[str] | None = None) -> int:
    options, finished = parse(argv), True
    try:
        if not options.tables_only:
            finished = all(map(run_cells, stages(options)))
        names = [path.stem for path in options.instances] if options.instances else DAMAGE_OF
        write_tables(Folder(options.out, names, with_device(options.base, None)))
    except orgdt.OrgdtError as error:
        print(f"error: {error}", file=sys.stderr)
        return 1 if isinstance(error, orgdt.SolverError) else 2
    return 0 if finished else 130


if __name__ == "__main__":
    logging.basicConfig(format="%(message)s")
    sys.exit(main())
