"""`orgdt import`: a case and a planner's tables to an instance."""

import argparse
from typing import Any

from orgdt.cli.status import ExitStatus
from orgdt.errors import InputError
from orgdt.grid.instance import Instance
from orgdt.io.files import check_writable
from orgdt.io.instance_file import write_instance
from orgdt.io.text import counted

_CHECK_SECONDS = 60.0


def register(commands: Any) -> None:
    parser = commands.add_parser(
        "import",
        help="make an instance from a MATPOWER, PSS/E, pandapower or PyPSA case and your tables",
        description="Makes an instance from a case. Whatever the tables leave out is assumed, and printed.",
    )
    parser.add_argument(
        "case",
        metavar="CASE",
        help="MATPOWER (.m, .mat), PSS/E (.raw, .rawx), pandapower (.json), or PyPSA (.nc or a folder of CSV files)",
    )
    parser.add_argument("--out", metavar="INSTANCE", required=True, help="the instance file to write")
    parser.add_argument(
        "--tables",
        metavar="PATH",
        nargs="+",
        action="extend",
        default=[],
        help="CSV files, Excel workbooks, GeoJSON points or folders of them; --write-tables shows every kind of table",
    )
    parser.add_argument(
        "--prices",
        metavar="miso|TABLE",
        help="price upgrades by voltage, from MISO's cost guide or your own table (default: the paper's placeholders)",
    )
    parser.add_argument(
        "--parallel-corridors",
        action="store_true",
        help="take parallel circuits to share towers, so that they fail and are hardened together",
    )
    parser.add_argument(
        "--write-tables",
        metavar="PATH",
        help="also write the tables, filled in, to this folder or .xlsx file; edit them and pass them to --tables",
    )
    parser.add_argument(
        "--angle-limit", metavar="DEG", type=float, help="for every line (default: the case's tightest, or else 30)"
    )
    check = parser.add_mutually_exclusive_group()
    check.add_argument(
        "--no-check", action="store_true", help="do not check that the undamaged grid can serve its load under AC"
    )
    check.add_argument(
        "--check-time",
        metavar="SECONDS",
        type=float,
        default=_CHECK_SECONDS,
        help=f"how long that check may take (default: {_CHECK_SECONDS:g})",
    )
    parser.set_defaults(run=run)


def run(arguments: argparse.Namespace) -> ExitStatus:
    from orgdt.importing.importer import import_case
    from orgdt.importing.templates import TABLE_NAMES
    from orgdt.io.tables.sheets import sheet_files, table_files

    if not arguments.check_time > 0:
        raise InputError(f"--check-time is {arguments.check_time:g}; it must be positive, and --no-check skips it")
    written = arguments.write_tables
    tables = table_files(arguments.tables) + ([written, *sheet_files(written, TABLE_NAMES)] if written else [])
    check_writable(arguments.out, arguments.case, *tables, *filter(None, [arguments.prices]))
    instance = import_case(
        arguments.case,
        arguments.tables,
        angle_limit_deg=arguments.angle_limit,
        write_tables=written,
        prices=arguments.prices,
        parallel_corridors=arguments.parallel_corridors,
    )
    write_instance(instance, arguments.out)
    print(f"Wrote {arguments.out}\n{_summary(instance)}", flush=True)
    if not arguments.no_check:
        from orgdt.importing.base_case import check_base_case

        print(_row("undamaged", check_base_case(instance, arguments.check_time)))
    if written:
        print(f"Wrote the tables to {written}. Edit them, and import again with --tables {written}")
    if not instance.scenarios:
        print(f"To add scenarios: orgdt scenarios {arguments.out} --damage 50 --count 20 --seed 1 --out storms.json")
    return ExitStatus.DONE


def _summary(instance: Instance) -> str:
    buses = instance.buses
    candidates = sum(line.build_cost is not None for line in instance.lines)
    critical = [bus for bus in buses if bus.critical]
    rows = {
        "buses": f"{len(buses):,}, of which {len(critical):,} critical",
        "lines": f"{len(instance.lines) - candidates:,}, and {counted(candidates, 'candidate')}",
        "load": f"{sum(bus.load_mw for bus in buses):,.8g} MW, "
        f"of which {sum(bus.load_mw for bus in critical):,.8g} MW critical",
        "generation": f"{sum(bus.gen_max_mw for bus in buses):,.8g} MW",
        **{
            name: f"{len(records):,}"
            for name, records in (
                ("DC links", instance.links),
                ("substations", instance.substations),
                ("zones", instance.zones),
                ("corridors", {line.corridor for line in instance.lines} - {None}),
                ("projects", instance.projects),
            )
            if records
        },
        **({"grades": ", ".join(instance.grades)} if len(instance.grades) > 1 else {}),
        "angle limit": f"{instance.angle_limit_deg:g} degrees",
        "scenarios": f"{len(instance.scenarios):,}",
    }
    return "\n".join(_row(name, text) for name, text in rows.items())


def _row(name: str, text: str) -> str:
    return f"  {name:<12} {text}"
