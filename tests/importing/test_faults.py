"""Files that once went wrong, each with its right value. All are invented."""

import logging
from dataclasses import replace

import pytest

import orgdt
from tests.importing.samples import nameless
from tests.support import ROOT

FAULTS = ROOT / "tests" / "faults"


@pytest.fixture
def imported(caplog):
    caplog.set_level(logging.INFO, "orgdt")
    return lambda case, *tables: replace(orgdt.import_case(FAULTS / case, [FAULTS / one for one in tables]), name="a")


def test_a_machine_at_a_load_bus_is_left_out(imported, caplog):
    assert [bus.gen_max_mw for bus in imported("1-machine-at-load-bus.raw").buses] == [200, 0, 0]
    assert any(level == logging.WARNING and "3 (90 MW)" in text for _, level, text in caplog.record_tuples)


def test_an_open_breaker_takes_its_line_out(imported):
    assert [(line.id, line.x) for line in imported("2-open-breaker.raw").lines] == [("1-2", 0.08)]


def test_impedances_in_percent(imported):
    line = imported("grid.raw", "3-candidates-percent.csv").line("1-3")
    assert (line.r, line.x, line.b) == (0.012, 0.095, 0.024)


def test_a_position_of_zero_is_unknown(imported, caplog):
    study = imported("4-positions.raw", "4-positions-zero.csv")
    assert (study.line("3-4").length_miles, study.bus("4").latitude) == (17.77, None)
    assert "the position is unknown, for: bus 4" in caplog.text


@pytest.mark.parametrize("case", ["5-apostrophe.raw", "6-ic-1.raw"])
def test_the_same_as_the_plain_grid(imported, case):
    assert nameless(imported(case)) == nameless(imported("grid.raw"))


@pytest.mark.parametrize("case", ["7-v29.raw", "7-v30.raw", "7-v31.raw", "7-v35.rawx"])
def test_every_version_gives_the_same_grid(imported, case):
    study = imported(case)
    assert nameless(study) == nameless(imported("7-v32.raw"))
    assert [line.length_miles for line in study.lines] == [21, 16, 0]
    figures = [(bus.load_mw, bus.gen_max_mw, bus.shunt_mvar) for bus in study.buses]
    assert figures == [(0, 200, 0), (50, 0, 12), (30, 0, 0), (15, 0, 5)]


@pytest.mark.parametrize("case", ["7-v29.raw", "7-v30.raw", "7-v31.raw"])
@pytest.mark.parametrize("heading", ["0, 100.0", "0 100.0 / PSS(R)E-33.4"])
def test_a_version_that_is_not_stated_shows_in_the_records(imported, save, case, heading):
    text = heading + "\n" + (FAULTS / case).read_text().partition("\n")[2]
    assert imported(save("case.raw", text)) == imported("7-v32.raw")


@pytest.mark.parametrize("case", ["8a-dc-line.m", "8b-svc-at-zero.raw", "8c-swing-without-limits.raw"])
def test_a_grid_that_works_needs_no_upgrade(imported, case):
    result = orgdt.solve(imported(case, "calm.csv"), workers=1, time_limit=25)
    assert (result.cost, result.scenarios[0].ac.meets_service) == (0, True)


def test_what_was_assumed_of_the_swing_machine_is_carried(imported):
    assert any("1 (81 MW)" in sentence for sentence in imported("8c-swing-without-limits.raw").assumptions)


def test_a_storm_damages_every_section_of_a_line(imported, save):
    assert imported("9-multi-section.raw", "9-storm-multi-section.csv").scenarios[0].damaged == ("1-2", "2-3")
    with pytest.raises(orgdt.InputError, match="give a row to each section: 1-2, 2-3"):
        imported("9-multi-section.raw", save("lines.csv", "from,to,miles\n3,1,40"))


@pytest.mark.parametrize("kind", ["total", "units"])
def test_rows_of_totals_and_of_units(imported, caplog, kind):
    candidates = imported("grid.raw", f"9-candidates-{kind}.csv").lines[2:]
    assert [(line.length_miles, line.build_cost) for line in candidates] == [(30, 4e7), (20, 2.7e7)]
    assert f"is a row of {kind}" in caplog.text
