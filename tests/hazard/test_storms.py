"""Storms, and `orgdt scenarios`."""

import math
from dataclasses import replace

import pytest

from orgdt import InputError, read_instance, write_instance
from orgdt.cli.main import main
from orgdt.grid.projection import EARTH_RADIUS_MILES
from orgdt.hazard.storms import GaussianStorm, TrackStorm, failure_probabilities, sample_scenarios
from tests.support import bus, instance, line

DEGREE = math.radians(EARTH_RADIUS_MILES)

# A square about (0, 0). The midpoints of its lines are at (0, -10), (10, 0), (0, 10), (-10, 0) and (0, 0).
CORNERS = {"1": (-10, -10), "2": (10, -10), "3": (10, 10), "4": (-10, 10)}
SQUARE = instance(
    [bus(name, x=x, y=y) for name, (x, y) in CORNERS.items()],
    [line("1-2"), line("2-3"), line("3-4"), line("4-1"), line("1-3", build_cost=1)],
)


@pytest.mark.parametrize(
    ("storm", "squared_distances"),
    [
        (GaussianStorm(damage_pct=80), [0.5, 0.5, 0.5, 0.5, 0]),
        (GaussianStorm(damage_pct=80, centre=(10, 0), spread_miles=10), [2, 0, 2, 4, 1]),
        (GaussianStorm(damage_pct=80, spread_miles=(10, 5)), [4, 1, 4, 1, 0]),
        (GaussianStorm(damage_pct=80, spread_miles=(10, 5), orientation_deg=90), [1, 4, 1, 4, 0]),
        (GaussianStorm(damage_pct=80, centre=(0, -10), spread_miles=(10, 5), orientation_deg=45), [0, 2, 10, 8, 2.5]),
        (TrackStorm(damage_pct=80, track=[(-50, 10), (50, 10)], spread_miles=10), [4, 1, 0, 1, 1]),
        (TrackStorm(damage_pct=80, track=[(0, -30), (0, 0), (0, 0), (5, 0)], spread_miles=5), [0, 1, 4, 4, 0]),
        (TrackStorm(damage_pct=80, track=[(0, -30), (0, 30)]), [0, 8, 0, 8, 0]),
    ],
)
def test_probabilities(storm, squared_distances):
    expected = [0.8 * math.exp(-square / 2) for square in squared_distances]
    assert failure_probabilities(SQUARE, storm) == pytest.approx(expected)


def test_lines_fail_independently_at_their_probabilities():
    storm, count = GaussianStorm(damage_pct=80, centre=(10, 0), spread_miles=10), 10_000
    damaged = [set(scenario.damaged) for scenario in sample_scenarios(SQUARE, storm, count=count).scenarios]
    chances = failure_probabilities(SQUARE, storm)
    four_errors = 4 * 0.5 / math.sqrt(count)
    assert [sum(name in one for one in damaged) / count for name in SQUARE.line_index] == pytest.approx(
        chances, abs=four_errors
    )
    both = sum({"1-2", "3-4"} <= one for one in damaged) / count
    assert both == pytest.approx(chances[0] * chances[2], abs=four_errors)


def test_a_seed_fixes_the_scenarios_for_ever():
    # Python's generator, seeded with 1, starts .13 .85 .76 .26 .50, .45 .65 .79 .09 .03.
    scenarios = sample_scenarios(SQUARE, GaussianStorm(damage_pct=50), count=2, seed=1).scenarios
    assert [(one.id, one.damaged) for one in scenarios] == [("s01", ("1-2", "4-1", "1-3")), ("s02", ("4-1", "1-3"))]


def test_more_scenarios_or_more_damage_only_add():
    def drawn(damage, count, seed=3):
        return sample_scenarios(SQUARE, GaussianStorm(damage_pct=damage), count=count, seed=seed).scenarios

    assert drawn(50, 30)[:10] == drawn(50, 10) != drawn(50, 10, seed=4)
    assert all(
        set(weak.damaged) <= set(strong.damaged) for weak, strong in zip(drawn(50, 30), drawn(70, 30), strict=True)
    )


def test_appending_keeps_ids_apart():
    once = sample_scenarios(SQUARE, GaussianStorm(damage_pct=50), count=2)
    twice = sample_scenarios(
        replace(once, scenarios=once.scenarios[1:]), GaussianStorm(damage_pct=0), count=2, append=True
    )
    assert [scenario.id for scenario in twice.scenarios] == ["s02", "s03", "s04"]
    assert twice.scenarios[0] == once.scenarios[1]


def test_grids_with_no_extent_or_no_lines():
    point = instance([bus("1", x=3, y=3), bus("2", x=3, y=3)], [line("1-2")])
    assert sample_scenarios(point, GaussianStorm(damage_pct=100), count=1).scenarios[0].damaged == ("1-2",)
    assert sample_scenarios(replace(point, lines=()), GaussianStorm(damage_pct=100), count=1).scenarios[0].damaged == ()


def test_a_storm_that_misses_is_pointed_out(caplog):
    sample_scenarios(SQUARE, GaussianStorm(damage_pct=100, centre=(900, 0)))
    assert "the storm misses the lines; the grid spans x -10 to 10" in caplog.text


def test_positions_are_needed():
    with pytest.raises(InputError, match="these have no x and y: 2"):
        sample_scenarios(instance([bus("1", x=0, y=0), bus("2")], []), GaussianStorm(damage_pct=50))


@pytest.fixture
def scenarios(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_instance(SQUARE, "grid.json")
    (tmp_path / "miles.csv").write_text("Hour;X;Y\n0;-50;10,5\n6;50;0\n")
    (tmp_path / "degrees.csv").write_text("lat,lon\n34,-106\n36,-106\n")
    return lambda words: main(f"scenarios grid.json --damage 60 --out storms.json {words}".split())


@pytest.mark.parametrize(
    ("words", "storm"),
    [
        ("", GaussianStorm(damage_pct=60)),
        (
            "--centre -5 2 --spread 20 4 --orientation -30",
            GaussianStorm(damage_pct=60, centre=(-5, 2), spread_miles=(20, 4), orientation_deg=-30),
        ),
        ("--origin 35 -106 --centre 35.1 -106", GaussianStorm(damage_pct=60, centre=(0, DEGREE / 10))),
        ("--track -50 10.5 50 0 --spread 8", TrackStorm(damage_pct=60, track=[(-50, 10.5), (50, 0)], spread_miles=8)),
        ("--track miles.csv", TrackStorm(damage_pct=60, track=[(-50, 10.5), (50, 0)])),
        ("--track degrees.csv --origin 35 -106", TrackStorm(damage_pct=60, track=[(0, -DEGREE), (0, DEGREE)])),
    ],
)
def test_the_command(scenarios, capsys, words, storm):
    assert scenarios(f"--count 40 --seed 5 {words}") == 0
    assert read_instance("storms.json") == sample_scenarios(SQUARE, storm, count=40, seed=5)
    assert "40 scenarios" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("--damage 101", "from 0 to 100"),
        ("--damage nan", "from 0 to 100"),
        ("--count 0", "between 1 and 100,000"),
        ("--count 1000000000", "between 1 and 100,000"),
        ("--seed -1", "cannot be negative"),
        ("--spread 0", "a positive number of miles"),
        ("--spread 1 2 3", "one or two spreads"),
        ("--orientation 30", "a round storm has no orientation"),
        ("--centre inf 0", "two finite numbers"),
        ("--track 1 2", "at least two points"),
        ("--track 1 2 3", "pairs of numbers"),
        ("--track 1 2 3 4 --spread 1 2", "one spread"),
        ("--track degrees.csv", "give the --origin"),
        ("--origin -106 35 --centre 35 -106", "are they swapped"),
        ("--out grid.json", "is an input"),
    ],
)
def test_bad_arguments(scenarios, capsys, tmp_path, words, cause):
    assert scenarios(words) == 2
    assert cause in capsys.readouterr().err
    assert not (tmp_path / "storms.json").exists()
