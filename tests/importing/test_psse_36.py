"""What version 36 changed in RAW and RAWX, and the spellings of other programs. The files are invented."""

import math

import pytest

from tests.importing.samples import nameless, raw
from tests.support import ROOT

FILES = ROOT / "tests" / "faults" / "readers"
RAW, RAWX, DISTRIBUTED, GRID = (
    (FILES / name).read_text() for name in ("9-v36.raw", "6a-v36-breaker-rating.rawx", "6b-dgenf.rawx", "grid.raw")
)
BRANCH_END = "1, 1, 19, 1, 1\n"


def test_version_36(load):
    study = load(RAW, ".raw")
    figures = [(bus.load_mw, bus.gen_max_mw, bus.shunt_mvar) for bus in study.buses]
    assert figures == [(0, 120, 0), (45, 0, 0), (25, 0, 12)]
    assert [(line.id, line.rating_mva, line.length_miles) for line in study.lines] == [("1-2", 180, 19), ("2-3", 55, 0)]


@pytest.mark.parametrize("end", ["1, 0, 2, 19, 1, 1.0\n", "1, 0, 1, 19\n", "1,,, 19\n", "1, 2, 19\n", "1, 1, 19, 1\n"])
def test_the_length_is_found_with_or_without_the_bypass_flag(load, end):
    assert load(RAW.replace(BRANCH_END, end), ".raw") == load(RAW, ".raw")


def test_a_bypassed_branch_has_no_impedance(load, caplog):
    line = load(RAW.replace(BRANCH_END, "1, 1, 2, 19, 1, 1\n"), ".raw").line("1-2")
    assert (line.r, line.x, line.length_miles) == (0, 0.0001, 19)
    assert "bypassed branches have no impedance: 1-2" in caplog.text


def test_the_new_sections_are_passed_over_and_substations_follow(load, caplog):
    text = RAW
    for section, records in (
        ("VOLTAGE DROOP CONTROL", "'DROOP', 1, 0, 10, -50, 100"),
        ("LOAD TYPE", "'HOMES', ''"),
        ("INTERFACE", "'EAST', 1, 1, 90"),
        ("INTERFACE ELEMENT", "'EAST', 1, 1, 2, 0, '1'"),
        ("SUBSTATION", "1, 'KING''S MILL', 29.6, -95.2\n1, 'N', 1, 1\n0\n0\n0"),
    ):
        text = text.replace(f"BEGIN {section} DATA\n", f"BEGIN {section} DATA\n{records}\n")
    bus = load(text, ".raw").bus("1")
    assert (bus.substation, bus.latitude, bus.gen_max_mw) == ("KING'S MILL", 29.6, 120)
    assert "left out the limits of interfaces, which the study cannot model: EAST" in caplog.text


def test_a_file_without_the_new_sections(load):
    records = {"generator": "1,'1',10,0,150,-100,1,0,0,100,0,1,0,0,1,1,100,300", "branch": "1,2,'1',0,0.1,0,'',250"}
    assert load(raw(36, **records), ".raw").lines == load(raw(35, **records), ".raw").lines != ()


def test_a_switching_device_has_the_rating_of_its_set(load, caplog):
    assert load(RAWX, ".rawx").line("2-3").rating_mva == 40
    assert load(RAWX.replace('["LIGHT"', '["OTHER"'), ".rawx").line("2-3").rating_mva is None
    assert "their rating set is missing: LIGHT" in caplog.text


def test_ratings_in_amperes(load):
    table = '"swdratnam": {"fields": ["irate", "rnam", "rtyp", "unit"], "data": [[1, "R", 1, "AMP"]]}, "bus":'
    studies = (
        load(RAWX.replace('"bus":', table), ".rawx"),
        load(RAW.replace("GENERAL,", 'SWDRATNAM, 1, "R", 1, "AMP"\nGENERAL,'), ".raw"),
    )
    mva_an_ampere = math.sqrt(3) * 138 / 1000
    assert [one.line("2-3").rating_mva / mva_an_ampere for one in studies] == pytest.approx([40, 55])


def test_the_flag_of_distributed_generation_has_two_names(load, caplog):
    assert [bus.load_mw for bus in load(DISTRIBUTED, ".rawx").buses] == [0, 30, 25]
    assert "has no field" not in caplog.text
    load(DISTRIBUTED.replace("dgenf", "flag"), ".rawx")
    assert "the table 'load' has no field dgenm" in caplog.text


QUOTED = {"'40'' TOWER  '": "40' TOWER", "'O''BRIEN'": "O'BRIEN", "'JONES'''": "JONES'", "'MAST 40''": "MAST 40'"}
QUOTED |= {'"12"" PIPE"': '12" PIPE', "''": None, '""': None}


@pytest.mark.parametrize("name", QUOTED)
def test_a_doubled_quotation_mark_is_part_of_a_name(load, name):
    text = (FILES / "14-doubled-apostrophe.raw").read_text().replace("'40'' TOWER  '", name)
    study = load(text, ".raw")
    assert nameless(study) == nameless(load(GRID, ".raw"))
    assert QUOTED[name] in [bus.name for bus in study.buses]
