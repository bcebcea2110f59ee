"""`import_case`: the steps of an import, in order."""

import logging
import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from orgdt.errors import InputError
from orgdt.grid.instance import Instance
from orgdt.grid.validation import check_angle_limit
from orgdt.importing.assembly import assemble
from orgdt.importing.candidates import complete_candidates
from orgdt.importing.corrections import draft_from, settle_angle_limit, take_lengths
from orgdt.importing.corridors import settle_corridors
from orgdt.importing.defaults import complete_settings
from orgdt.importing.edits import apply_tables
from orgdt.importing.geography import complete_geography
from orgdt.importing.price_list import MISO, PriceList, price_list
from orgdt.importing.review import review
from orgdt.importing.templates import TABLE_NAMES, filled_tables
from orgdt.io.cases.case import Case
from orgdt.io.cases.case_file import open_case
from orgdt.io.files import PathLike, check_writable
from orgdt.io.tables.cells import name_key
from orgdt.io.tables.columns import BUSES, PRICES, STUDY_KINDS
from orgdt.io.tables.geojson import is_geojson
from orgdt.io.tables.reader import Table, read_tables
from orgdt.io.tables.sheets import sheet_files, table_files, write_sheets
from orgdt.io.text import counted

logger = logging.getLogger(__name__)


def import_case(
    case: PathLike | Any,
    tables: PathLike | Iterable[PathLike] = (),
    *,
    angle_limit_deg: float | None = None,
    write_tables: PathLike | None = None,
    prices: PathLike | None = None,
    parallel_corridors: bool = False,
) -> Instance:
    """Makes a study of a MATPOWER or PSS/E case, or of a pandapower or PyPSA network, saved or live.

    `tables` are CSV files, Excel workbooks, GeoJSON files or folders of them. What they leave out is assumed, and the
    instance's `assumptions` say so. Assumptions are also logged to the `orgdt` logger as information, and corrections
    as warnings. `write_tables` names a folder or an .xlsx file for the tables, filled in; it never replaces a file.
    `prices` is "miso" or a table of prices by voltage. `parallel_corridors` puts parallel circuits on shared towers.
    Raises `InputError` on bad input.
    """
    files = table_files([tables] if isinstance(tables, str | os.PathLike) else tables)
    if angle_limit_deg is not None:
        check_angle_limit(angle_limit_deg)
    for file in [] if write_tables is None else sheet_files(write_tables, TABLE_NAMES):
        check_writable(file)
        if file.exists():
            raise InputError(f"{file}: exists, and may hold your edits; write the tables to a new place")

    listed = None if prices is None else _price_list(prices)

    network, source, name = open_case(case)
    logger.info("%s: %s", source, _contents(network))
    with _blaming(source):
        draft = draft_from(network)
    draft.prices = listed
    apply_tables(network, draft, _tables(files, network))
    if parallel_corridors:
        draft.settings["parallel_corridors"] = True
    if angle_limit_deg is not None:
        draft.settings["angle_limit_deg"] = float(angle_limit_deg)
    settle_angle_limit(network, draft)
    with _blaming(f"{source} with its tables" if files else source):
        take_lengths(network, draft)
        complete_geography(draft)
        complete_candidates(draft)
        settle_corridors(draft)
        complete_settings(draft)
        instance = assemble(draft, name)
    review(instance)
    if write_tables is not None:
        write_sheets(write_tables, filled_tables(draft, instance))
    return instance


def _price_list(prices: PathLike) -> PriceList:
    if isinstance(prices, str) and prices.lower() == "miso":
        return MISO
    if not Path(prices).is_file():
        raise InputError(f"{prices}: no such file; prices are miso, or a table of prices by voltage")
    if listed := price_list(read_tables(prices, [PRICES])):
        return listed
    raise InputError(f"{prices}: the table holds no prices")


def _tables(files: list[Path], case: Case) -> list[Table]:
    """Layers are read last, and those of substations last of all, as other files say which names to look for."""
    known = {
        "bus": {name_key(bus.id) for bus in case.buses},
        "substation": {name_key(bus.substation) for bus in case.buses if bus.substation},
    }
    tables: dict[Path, list[Table]] = {}
    for file in sorted(files, key=lambda file: (is_geojson(file), "substation" in file.stem.lower())):
        tables[file] = read_tables(file, STUDY_KINDS, known)
        rows = (row for table in tables[file] if table.kind is BUSES for row in table.rows)
        known["substation"] |= {name_key(row.values["substation"]) for row in rows if "substation" in row.values}
    return [table for file in files for table in tables[file]]


@contextmanager
def _blaming(source: str) -> Iterator[None]:
    try:
        yield
    except InputError as fault:
        raise InputError(f"{source}: {fault}") from None


def _contents(case: Case) -> str:
    branches = sum(branch.in_service and branch.build_cost is None for branch in case.branches)
    generators = sum(generator.in_service for generator in case.generators)
    return (
        f"{counted(len(case.buses), 'bus')}, {counted(branches, 'branch')} and {counted(generators, 'generator')} "
        f"in service, {sum(bus.load_mw for bus in case.buses):,.8g} MW of load"
    )
