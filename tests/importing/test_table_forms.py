"""Tables as people save them give the same study as a clean file, or a message that names the cause."""

import datetime
import io
import re
import zipfile

import openpyxl
import pytest

from orgdt import InputError
from orgdt.importing.importer import import_case
from orgdt.io.tables import sheets
from tests.importing.samples import CASE

CLEAN = "bus,x,y,critical,mw_cost\n1,0,0,no,\n2,30.5,-1.25,yes,1350000\n3,40,20.125,no,\n7,41,21,yes,900\n"
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")
NOTED = "".join(f"{line},Zürich\n" for line in CLEAN.splitlines())
SAME_TABLE = {
    "semicolons": CLEAN.replace(",", ";"),
    "decimal commas": EUROPEAN,
    "grouped with points": EUROPEAN.replace("1350000", "1.350.000,00 €"),
    "grouped with spaces": EUROPEAN.replace("1350000", "1\u202f350\xa0000"),
    "grouped with commas": CLEAN.replace("1350000", '"$1,350,000"'),
    "quoted decimal commas": "".join(f'"{line}"\n'.replace(";", '","') for line in EUROPEAN.splitlines()),
    "tabs in UTF-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "UTF-16 with no BOM": CLEAN.encode("utf-16-le"),
    "BOM and CRLF": CLEAN.replace("\n", "\r\n").encode("utf-8-sig"),
    "Windows-1252": NOTED.encode("cp1252"),
    "Windows-1251": NOTED.replace("Zürich", "Москва").encode("cp1251"),
    "declared delimiter": "sep=;\n" + EUROPEAN,
    "title": "Buses\nStorm study, draft 2\n\n" + EUROPEAN,
    "empty rows and columns": "\n,,\n" + "".join(f",{line},,\n,,,\n\n" for line in CLEAN.splitlines()),
    "upper case": CLEAN.upper(),
    "other names": CLEAN.replace("bus,x,y,critical,mw_cost", "Bus Number,X (miles),Y [mi],Critical?,MW cost ($)"),
    "id": CLEAN.replace("bus,", "id,"),
    "padding": CLEAN.replace(",", " , "),
    "7.0 for bus 7": CLEAN.replace("\n7,", "\n7.0,").replace("\n3,", "\n003,"),
    "7,0 for bus 7": EUROPEAN.replace("\n7;", "\n7,0;"),
    "ones and zeros": CLEAN.replace("yes", "1").replace("no", "0"),
    "crosses": CLEAN.replace("yes", "X").replace("no", ""),
    "not applicable": CLEAN.replace("no,", "FALSE,N/A"),
    "a true minus": CLEAN.replace("-", "−"),
    "a minus in brackets": CLEAN.replace("-1.25", "(1.25)"),
    "a trailing minus": CLEAN.replace("-1.25", "1.25-"),
    "full-width digits": CLEAN.replace("30.5", "３０．５"),
    "joined files": CLEAN + CLEAN,
}


@pytest.mark.parametrize("form", SAME_TABLE)
def test_each_form_gives_the_same_study(load, form):
    study = load(buses=SAME_TABLE[form])
    bus = study.bus("2")
    assert (bus.x, bus.y, bus.critical, bus.mw_cost, study.bus("3").y) == (30.5, -1.25, True, 1_350_000, 20.125)
    assert study == load(buses=CLEAN)


def workbook(**grids):
    book = openpyxl.Workbook()
    for name, rows in grids.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    file = io.BytesIO()
    book.save(file)
    return file.getvalue()


def test_a_workbook(load, save, caplog):
    buses = [
        ["Our buses"],
        [],
        [None, "Bus", "X", "Y", "Critical", "MW cost"],
        [None, 1, 0, 0, False],
        [None, 2.0, "30.5", -1.25, True, "1\xa0350\xa0000"],
        [None, "3", 40, 20.125, 0],
        [None, 7, 41, 21, "Yes", 900],
    ]
    book = save("plan.xlsx", workbook(Notes=[["Read me"]], Sheet2=buses, Candidates=[["From", "To"], [1, 2]]))
    assert import_case(save("case.m", CASE), book) == load(buses=CLEAN, candidates="from,to\n1,2")
    assert "skipped the sheets with no known header: 'Notes'" in caplog.text


def test_formulas_give_their_saved_results(load):
    saved = io.BytesIO()
    with (
        zipfile.ZipFile(io.BytesIO(workbook(a=[["bus", "mw_cost"], [2, "=2*3"], [3, "=T(1)"]]))) as book,
        zipfile.ZipFile(saved, "w") as copy,
    ):
        for name in book.namelist():
            text = re.sub(r"(2\*3</f>)<v( ?/>|></v>)", r"\1<v>6</v>", book.read(name).decode())
            copy.writestr(name, text.replace('r="B3"', 'r="B3" t="str"'))  # an empty text, as Excel saves one
    assert [bus.mw_cost for bus in load(buses=saved.getvalue()).buses] == [817_000, 6, 817_000, 817_000]


def test_a_workbook_of_one_sheet_goes_by_its_file_name(save):
    book = save("Candidates.xlsx", workbook(Sheet1=[["from", "to"], [1, 2]]))
    assert import_case(save("case.m", CASE), book).lines[-1].id == "1-2b"


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ("bus;mw_cost\n2;1.234", "row 2: mw_cost is '1.234'; that could be 1234 or a decimal"),
        ("bus\tmw_cost\n2\t50,000", "row 2: mw_cost is '50,000'; that could be 50000 or a decimal"),
        ("bus,x,y\n2,1,5,2,5", "row 2: it has 5 cells and the header has 3"),
        ("bus,x,y\n\n2,east,1", "row 3: x is 'east'; it must be a number"),
        ("bus,x,y\n2,#REF!,1", "row 2: x is '#REF!'"),
        ("bus,x,y\n2,1e999,1", "row 2: x is '1e999'; it must be a finite number"),
        ("bus,critical\n2,maybe", "row 2: critical is 'maybe'; it must be yes or no"),
        ("bus,mw_cost\n2,-1", "row 2: mw_cost is '-1'; it cannot be negative"),
        ('bus,critical,note\n2,yes,"open\n3,yes,', "row 2: not valid CSV"),
        ("bus,x,X,y\n2,1,1,1", "row 1: two columns give x"),
        ("from,to,length\n1,2,5", "row 1: the column 'length' states no unit"),
        ("line,harden\n02-Jan,no", "row 2: line '02-Jan' is not in the case; if a spreadsheet has turned"),
        ("2,yes\n3,no", "no header row was found"),
        ("", "no header row was found"),
        (workbook(a=[["line", "harden"], [datetime.date(2024, 1, 2), "no"]]), "row 2: .*turned it into a date"),
        (workbook(a=[["bus", "mw_cost"], [2, "=2*3"]]), "row 2: .*the formula has no saved result"),
        (workbook(a=[["bus"]])[:500], "not a readable .xlsx workbook"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", r"save it as \.xlsx or CSV"),
    ],
    ids=lambda value: value[-30:] if isinstance(value, str) else "workbook",
)
def test_bad_tables_are_refused_with_row_and_cause(load, table, cause):
    with pytest.raises(InputError, match=rf"table\.csv.*{cause}"):
        load(table=table)


@pytest.mark.parametrize(
    ("table", "cost"),
    [
        ("bus,mw_cost\n2,1.234", 1.234),
        ('bus,mw_cost\n2,"50,000"', 50_000),
        ("bus;mw_cost;v_min\n2;1.234;0,9", 1234),
        ("bus;mw_cost;v_min\n2;1,234;0,9", 1.234),
        ("bus;mw_cost;v_min\n2;1.234;0.9", 1.234),
    ],
)
def test_the_rest_of_a_table_settles_its_decimal_mark(load, table, cost):
    assert load(buses=table).bus("2").mw_cost == cost


def test_a_total_of_bus_numbers_is_no_scenario(load):
    study = load(floods="scenario,bus,depth_m\nIda,1,0.5\nIda,2,1\nTotal,3,1.5")
    assert [scenario.id for scenario in study.scenarios] == ["Ida"]


def test_accents_and_spaces_have_one_form(load):
    assert load(storms=workbook(a=[["scenario", "line"], ["Su\u0308d\xa0A", "1-2"]])).scenarios[0].id == "Süd A"


def test_a_misspelt_column_is_named(load, caplog):
    load(buses="bus,critcal\n2,yes")
    assert "these columns are not read: 'critcal' (did you mean 'critical'?)" in caplog.text


def test_a_guessed_code_page_is_named_where_it_matters(load, caplog):
    assert load(storms="scenario,line\nKyrill-Süd,1-2".encode("cp1252")).scenarios[0].id == "Kyrill-Süd"
    assert "was read as Windows-1252" in caplog.text


@pytest.mark.parametrize(
    ("limit", "table"),
    [("MAX_ROWS", CLEAN), ("MAX_CELLS", CLEAN), ("MAX_TABLE_BYTES", CLEAN), ("MAX_UNPACKED_BYTES", workbook())],
    ids=["rows", "cells", "bytes", "unpacked"],
)
def test_limits(load, monkeypatch, limit, table):
    monkeypatch.setattr(sheets, limit, 3)
    with pytest.raises(InputError, match="the limit of"):
        load(buses=table)
