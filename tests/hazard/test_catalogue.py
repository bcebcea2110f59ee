"""A catalogue of hurricanes, and the calibration of a curve."""

import math
from dataclasses import replace

import pytest

import orgdt
from orgdt.cli.main import main
from orgdt.hazard.catalogue import Catalogue, sample_catalogue
from orgdt.hazard.hurricanes import calibrate
from tests.hazard.test_hurricanes import coast
from tests.support import line


def hurdat(number, year, west, knots=68, rows=4):
    """Invented: it moves due north."""
    fixes = (
        f"{year}0901, {600 * row:04}, , HU, {29.5 + (row - rows // 2):.1f}N, {west}W, {knots}, 960"
        for row in range(rows)
    )
    return "\n".join([f"AL{number:02}{year}, S{number}, {rows},", *fixes, ""])


STORMS = hurdat(1, 1990, 95.0) + hurdat(2, 2001, 95.2) + hurdat(3, 2005, 80.0) + hurdat(4, 2010, 94.6, rows=1)


@pytest.fixture
def scenarios(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "storms.txt").write_text(STORMS)
    orgdt.write_instance(coast(), "grid.json")

    def scenarios(words):
        failed = main(f"scenarios grid.json --hurricane storms.txt --out out.json {words}".split())
        return None if failed else orgdt.read_instance("out.json")

    return scenarios


def test_each_storm_of_the_seasons_that_reaches_the_grid_is_an_event_at_its_true_rate(scenarios):
    study = scenarios("--catalogue 2001:2010 --hours 72")
    assert [(one.id, one.per_year, one.hours) for one in study.events] == [
        ("S2 2001 (AL022001)", 0.1, 72),
        ("S4 2010 (AL042010)", 0.1, 72),
    ]
    alone = orgdt.failure_chances(coast(), orgdt.read_hurricane("storms.txt", "S2"))["1-2"]
    assert 0.1 < alone < 0.9 and study.events[0].chances == {"1-2": pytest.approx(alone, rel=0.005)}
    assert study == sample_catalogue(coast(), Catalogue("storms.txt", 2001, 2010), hours=72)
    assert len(study.assumptions) == 1


def test_copies_lie_across_the_track_and_share_its_rate(scenarios):
    events = scenarios("--catalogue 2000:2004 --copies 4").events
    assert [one.per_year for one in events] == pytest.approx([0.04] * 5)
    shifts = [one.id.partition(", shifted ")[2] for one in events]
    assert shifts == ["", *(f"{miles} miles east and 0 north" for miles in (25, -25, 50, -50))]


def test_copies_that_no_file_could_hold_are_refused_before_they_are_made(scenarios, capsys, monkeypatch):
    monkeypatch.setattr("orgdt.hazard.sampling.MAX_INSTANCE_VALUES", 21)
    assert scenarios("--catalogue 2001:2010 --copies 30") is None
    assert "there is room for about 9 copies" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("--catalogue 2001", "as in 1851:2024"),
        ("--catalogue 2010:2001", "is after its last"),
        ("--catalogue 1900:1950", "its storms are of 1990 to 2010, and none is of 1900 to 1950"),
        ("--catalogue 2005:2005", "can harm the grid"),
        ("--catalogue 2001:2010 --copies -1", "between 0 and 100"),
        ("--catalogue 2001:2010 --per-year 1", "--per-year has no effect with --catalogue"),
        ("--storm S1 --copies 2", "without --catalogue"),
        ("--storm S1 --calibrate S2", "as in IKE:2008=99"),
        ("--storm S1 --calibrate S2=0", "takes a positive number"),
        ("--storm S1 --calibrate S2=5", "it can fell from 0.0 to 1.0"),
        ("--storm S1 --calibrate S9=0.5", "no storm 'S9'"),
    ],
)
def test_a_refusal_names_its_cause(scenarios, capsys, words, cause):
    assert scenarios(words) is None
    assert cause in capsys.readouterr().err


def test_a_calibrated_curve_fells_what_was_recorded_and_serves_the_other_storms(scenarios):
    plain, scaled = (scenarios(f"--storm S1 S2 {words}") for words in ("", "--calibrate S2:2001=0.05"))
    assert scaled.events[1].chances["1-2"] == pytest.approx(0.05)
    ratios = [
        math.log1p(-one.chances["1-2"]) / math.log1p(-other.chances["1-2"])
        for one, other in zip(scaled.events, plain.events, strict=True)
    ]
    assert ratios[0] == pytest.approx(ratios[1], rel=0.01)
    assert "so that S2 2001 (AL022001) fells 0.05 lines" in scaled.assumptions[0]

    grid, storm = coast(), orgdt.read_hurricane("storms.txt", "S2")
    offered = replace(grid, lines=(*grid.lines, line("1-2b", build_cost=1)))
    assert calibrate(offered, storm, 0.05).scale == pytest.approx(ratios[1], rel=0.01)


def test_the_comparison_has_the_wind_reduced_over_land(scenarios, capsys):
    orgdt.write_instance(coast(lines=tuple(line("1-2" + "a" * count) for count in range(50))), "grid.json")
    slowed = sum(scenarios("--storm S2 --gust-factor 1.192").events[0].chances.values())
    capsys.readouterr()
    scenarios("--storm S2")
    row = next(one for one in capsys.readouterr().out.splitlines() if one.startswith("on quanta"))
    assert row.split()[-1] == f"{slowed:.1f}" != "0.0"
