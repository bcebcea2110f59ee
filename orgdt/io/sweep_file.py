"""A sweep's folder: the sweep file, and the same figures as a tidy table."""

from collections.abc import Sequence
from pathlib import Path

from orgdt.errors import InputError
from orgdt.grid.design import LINE_UPGRADES, UPGRADES
from orgdt.grid.sweep import Metric, Sweep, SweepRow
from orgdt.io.documents import Codec, Format
from orgdt.io.files import PathLike, write_atomically
from orgdt.io.spreadsheet import Value, csv_text

SWEEP_FORMAT = Format("orgdt-sweep", 3)
SWEEP_FILE, TABLE_FILE = "sweep.json", "sweep.csv"
_CODEC = Codec(Sweep)

_OUTCOME_COLUMNS = (
    *("stopped_by", "cost", "bound", "gap", "seconds", "certified", "model_cost"),
    *("scenarios", "ac_points", "ac_met", "mu_critical_pct", "mu_other_pct"),
)
COLUMNS = (
    *("instance", "model", "upgrades", "angle_limit_deg", "load_scale", "method", "status"),
    *_OUTCOME_COLUMNS,
    *(f"{metric}_{part}" for metric in ("zeta", "psi") for part in ("pct", "low_pct", "high_pct", "gap")),
    *(f"{kind}_count" for kind in LINE_UPGRADES),
    *("generation_mw", "warm_start", "resumed", "result_file", "error", "format_version"),
)
_LATER_COLUMNS = ("protect_count", "fresh_storms_tested", "fresh_storms_passed", "survived_low_pct")
_NEWEST_KINDS = UPGRADES[UPGRADES.index("protect") + 1 :]
_NEWEST_COLUMNS = tuple(f"{kind}_count" for kind in _NEWEST_KINDS)


def read_sweep(path: PathLike) -> Sweep:
    """Reads a sweep from its folder, or from the sweep.json in it. Raises `InputError` where that is not one."""
    if Path(path).is_dir():
        if not (Path(path) / SWEEP_FILE).exists():
            raise InputError(f"{path}: not a sweep's folder: it has no {SWEEP_FILE}")
        path = Path(path) / SWEEP_FILE
    return _CODEC.decode(SWEEP_FORMAT.read(path), path)


def write_sweep_file(sweep: Sweep, folder: PathLike) -> None:
    SWEEP_FORMAT.write(Path(folder) / SWEEP_FILE, _CODEC.encode(sweep), _version(sweep.rows))


def _version(rows: Sequence[SweepRow]) -> int:
    """Version 2 adds barriers. Version 3 adds the test on fresh storms, grades, and the later kinds of upgrade."""
    outcomes = [row.outcome for row in rows if row.outcome is not None]
    if any(one.survival is not None or (one.design is not None and one.design.grade) for one in outcomes):
        return 3
    if any(kind in row.cell.upgrades for row in rows for kind in _NEWEST_KINDS):
        return 3
    return 2 if any("protect" in row.cell.upgrades for row in rows) else 1


def write_sweep_table(sweep: Sweep, folder: PathLike) -> None:
    write_atomically(Path(folder) / TABLE_FILE, sweep_csv(sweep))


def sweep_csv(sweep: Sweep) -> str:
    """The columns of later versions come last, and only where some cell needs them."""
    version = _version(sweep.rows)
    columns = (*COLUMNS, *((), _LATER_COLUMNS[:1], _LATER_COLUMNS + _NEWEST_COLUMNS)[version - 1])
    rows = (
        [*_values(row), version, *_counts(row, ["protect"]), *_survival_values(row), *_counts(row, _NEWEST_KINDS)]
        for row in sweep.rows
    )
    return csv_text(columns, (row[: len(columns)] for row in rows))


def _survival_values(row: SweepRow) -> tuple[Value, ...]:
    survival = None if row.outcome is None else row.outcome.survival
    return (None,) * 3 if survival is None else (survival.count, survival.passed, 100 * survival.low)


def _counts(row: SweepRow, kinds: Sequence[str]) -> list[Value]:
    design = None if row.outcome is None else row.outcome.design
    return [None if design is None else len(getattr(design, kind)) for kind in kinds]


def _values(row: SweepRow) -> list[Value]:
    cell, outcome = row.cell, row.outcome
    design = None if outcome is None else outcome.design
    return [
        *(cell.instance, cell.model, "+".join(cell.upgrades) or "none", cell.angle_limit_deg, cell.load_scale),
        *(cell.method, row.status),
        *(None if outcome is None else getattr(outcome, column) for column in _OUTCOME_COLUMNS),
        *_metric_values(row.zeta),
        *_metric_values(row.psi),
        *_counts(row, LINE_UPGRADES),
        None if design is None else sum(design.generation.values()),
        *(row.warm_start, row.resumed, row.result_file, row.error),
    ]


def _metric_values(metric: Metric | None) -> tuple[Value, ...]:
    return (None,) * 4 if metric is None else (metric.pct, metric.low, metric.high, metric.gap)
