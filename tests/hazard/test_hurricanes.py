"""From a track to scenarios."""

import csv
import json
import math
from dataclasses import replace

import numpy as np
import pytest

import orgdt
from orgdt.cli.main import main
from orgdt.grid.projection import KM_PER_MILE, project, unproject
from orgdt.grid.study import Study
from orgdt.hazard.exposure import Exposure, Towers
from orgdt.hazard.fragility import HARDENED_CURVES, curve_named
from orgdt.hazard.hurricanes import Fragility, failure_chances, read_hurricane, sample_hurricanes
from orgdt.hazard.swath import storm_path
from orgdt.hazard.tracks.track import Fix, Heading, Track
from orgdt.hazard.wind import Passage, directions
from orgdt.io.checkpoint_file import fingerprint
from tests.support import INSTANCES, SHARED, bus, instance, line, needs_shared, plant

TRACK = INSTANCES / "invented-track.csv"


def track(*places, wind=50.0):
    return Track.of(Heading("test"), [Fix(6.0 * step, *place, wind, 950, 30) for step, place in enumerate(places)])


def peak(storm, *places):
    return Passage.of(storm).peak_wind(directions(*np.array(places, dtype=float).T))


def test_a_still_storm_blows_at_its_own_wind_on_its_radius_less_the_earths_spin():
    spin = 30e3 * 7.29e-5 * math.sin(math.radians(20))
    places = [unproject((km / KM_PER_MILE, 0), (20, 50)) for km in (30, 301)]
    on_radius, beyond = peak(track((20, 50), (20, 50)), *places)
    assert on_radius == pytest.approx(0.9 * (math.hypot(50 / 0.9, spin) - spin), rel=1e-4)
    assert math.isnan(beyond)


def test_the_wind_is_stronger_on_the_right_in_the_north_and_on_the_left_in_the_south():
    east, west = peak(track((20, 0), (21.5, 0), (23, 0)), (21.5, 0.3), (21.5, -0.3))
    assert east > west + 5
    assert peak(track((-20, 0), (-21.5, 0), (-23, 0)), (-21.5, 0.3), (-21.5, -0.3)) == pytest.approx([east, west])


def test_the_180th_meridian_is_like_any_other():
    across = peak(track((20, 179), (20, -179.5)), (20.3, 179.9), (19.5, -179.8))
    assert across == pytest.approx(peak(track((20, -1), (20, 0.5)), (20.3, -0.1), (19.5, 0.2)))


def test_a_track_is_shifted_by_miles_and_strengthened_by_a_factor():
    fix = track((28, -94), (29, -95)).shifted(30, -40).strengthened(1.1).fixes[0]
    assert project((fix.latitude, fix.longitude), (28, -94)) == pytest.approx((30, -40))
    assert (fix.wind, fix.pressure) == pytest.approx((55, 1010 - 60 * 1.21))


def coast(**changes):
    """Invented: a plant inland, and a town on the shore behind a transformer."""
    inland, shore = {"latitude": 29.9, "longitude": -95.3}, {"latitude": 29.3, "longitude": -94.8}
    buses = [plant("1", **inland), bus("2", **shore), bus("3", **shore, load_mw=50, critical=True)]
    return replace(instance(buses, [line("1-2", harden_cost=7), line("2-3")], storms=()), **changes)


def test_a_line_fails_with_any_of_its_towers(tmp_path):
    (tmp_path / "curve.csv").write_text("Gust (mph),Chance (%)\n0,0.1\n500,0.1\n")
    grid = coast(lines=(line("1-2", length_miles=1), line("2-3")))
    exposure = Exposure.of(Towers.of(grid), track((29, -95), (30, -95)))
    assert exposure.chances(curve_named(str(tmp_path / "curve.csv"))) == pytest.approx([1 - 0.999**7, 0])


def test_the_published_curves():
    assert curve_named("panteli", HARDENED_CURVES).chance(np.array([46.0, 94.0])) == pytest.approx([0, 0.5])
    assert curve_named("panteli").chance(np.array([41.0, 81.0])) == pytest.approx([0, 0.5])
    assert curve_named("quanta").chance(np.array([44.704, 200.0])) == pytest.approx([2e-7 * math.exp(8.34), 1])


@pytest.fixture
def sample(tmp_path):
    def sample(*options, grid=None, file=TRACK):
        orgdt.write_instance(grid or coast(), tmp_path / "grid.json")
        arguments = ["scenarios", tmp_path / "grid.json", "--hurricane", file, "--out", tmp_path / "out.json", *options]
        return None if main(list(map(str, arguments))) else orgdt.read_instance(tmp_path / "out.json")

    return sample


def test_the_command_prints_what_to_check_and_samples_at_the_chances_that_it_writes(sample, tmp_path, capsys):
    study, printed = (
        sample("--count", 2000, "--strength", 0.8, "--chances", tmp_path / "chances.csv"),
        capsys.readouterr().out,
    )
    for words in ("Closest approach", "Peak gust", "Expected lines down", "Most exposed", "quanta", "on panteli"):
        assert words in printed
    with open(tmp_path / "chances.csv", newline="") as file:
        chances = {row["line"]: float(row["chance"]) for row in csv.DictReader(file)}
    assert chances["'2-3"] == 0 < 0.1 < chances["'1-2"] < 0.95
    assert np.mean([len(one.damaged) for one in study.scenarios]) == pytest.approx(chances["'1-2"], abs=0.04)
    assert "s01 to s2000" in study.assumptions[0]
    assert "gust factor of 1.49" in study.assumptions[0]


def test_several_storms_make_one_set_each_with_its_own_rate(sample, tmp_path):
    header, *rows = TRACK.read_text().splitlines()
    (tmp_path / "two.csv").write_text(
        "\n".join([f"storm,{header}", *(f"{name},{row}" for name in "AB" for row in rows)])
    )
    study = sample("--storm", "A", "B", "--per-year", 0.1, 0.02, "--hours", 96, "--count", 2, file=tmp_path / "two.csv")
    assert [(one.per_year, one.hours) for one in study.scenarios] == [(0.05, 96)] * 2 + [(0.01, 96)] * 2
    assert len(study.assumptions) == 2
    assert len(sample(grid=study).assumptions) == 1


@pytest.mark.parametrize(
    ("options", "grid", "cause"),
    [
        (["--shift", 900, 0], None, "misses the grid: its eye comes no nearer than"),
        ([], orgdt.read_instance(INSTANCES / "five-bus.json"), "no bus has a latitude and longitude"),
        (["--fragility", "quantum"], None, "neither a file nor one of quanta, panteli"),
        (["--per-year", 1, 2], None, "--per-year has 2 figures"),
        (["--per-year", 0], None, "takes positive numbers"),
        (["--strength", 10], None, "the strength is 10"),
        (["--spread", 10], None, "--spread has no effect with --hurricane"),
    ],
)
def test_a_refusal_names_its_cause(sample, capsys, options, grid, cause):
    assert sample(*options, grid=grid) is None
    assert cause in capsys.readouterr().err


def test_a_later_version_is_written_only_where_it_is_needed_and_changes_no_fingerprint(sample, tmp_path):
    whole = sample("--count", 3, "--per-year", 0.1)
    study = replace(whole, events=(), scenarios=tuple(replace(one, event=None) for one in whole.scenarios))
    buses = tuple(replace(one, latitude=None, longitude=None) for one in study.buses)
    bare = replace(
        study,
        buses=buses,
        scenarios=tuple(replace(one, per_year=None) for one in study.scenarios),
        assumptions=(),
        storm_paths=(),
    )
    assert fingerprint(Study.of(study)) == fingerprint(Study.of(bare))
    for grid, version in ((whole, 3), (study, 2), (bare, 1)):
        orgdt.write_instance(grid, tmp_path / "instance.json")
        orgdt.write_result(orgdt.solve(grid, ac="off", reasons=False), tmp_path / "result.json")
        versions = [json.loads((tmp_path / f"{name}.json").read_text())["version"] for name in ("instance", "result")]
        assert versions == [version, version]
        assert orgdt.read_result(tmp_path / "result.json").instance == grid


@needs_shared
def test_ike_on_texas_matches_the_reference(sample, tmp_path):
    texas = orgdt.import_case(SHARED / "texas" / "case_ACTIVSg2000.m", [SHARED / "texas" / "buses.csv"])
    sample("--chances", tmp_path / "chances.csv", grid=texas, file=SHARED / "tracks" / "AL092008_IKE.txt")
    with (
        open(tmp_path / "chances.csv", newline="") as ours,
        open(SHARED / "texas" / "chances.csv", newline="") as theirs,
    ):
        expected = {row["line"]: float(row["AL092008_IKE"]) for row in csv.DictReader(theirs)}
        assert {row["line"]: float(row["chance"]) for row in csv.DictReader(ours)} == pytest.approx(expected, abs=0.02)


def test_the_path_keeps_what_passes_the_grid_and_its_swath_is_where_the_wind_reaches_each_force():
    storm = track(*((20.0 + step, -95) for step in range(21)))
    path = storm_path("test", Passage.of(storm), Towers.of(coast()).buses)
    assert (path.latitude[0], path.latitude[-1]) == pytest.approx((29.3 - 3.6, 29.9 + 3.6), abs=0.1)  # 400 km
    assert set(path.longitude) == {-95}
    for knots, widths in ((50, path.storm_force_km), (64, path.hurricane_force_km)):
        edge = unproject((widths[20] / KM_PER_MILE, 0), (path.latitude[20], -95))
        assert peak(storm, edge) == pytest.approx([knots * 1852 / 3600], rel=0.01)


def test_a_weak_storm_has_no_swath_and_one_that_lingers_has_a_short_path():
    storm = track(*((29, -95 + step / 100) for step in range(100)), wind=20.0)
    path = storm_path("test", Passage.of(storm), Towers.of(coast()).buses)
    assert set(path.storm_force_km + path.hurricane_force_km) == {0}
    assert 100 < len(path.latitude) <= 120


def test_paths_and_assumptions_stay_and_go_with_their_scenarios(sample):
    grid = coast(
        substations=(orgdt.Substation(id="shore"),),
        zones=(orgdt.Zone(id="town"),),
        links=(orgdt.Link(id="dc", from_bus="1", to_bus="2", max_mw=5),),
        buses=tuple(replace(one, x=0.0, y=0.0) for one in coast().buses),
        assumptions=("The grid is invented.",),
    )
    twice = sample("--count", 1, "--shift", 5, 0, "--append", grid=sample("--count", 2, grid=grid))
    assert [(path.name, path.scenarios) for path in twice.storm_paths] == [
        ("invented-track", ("s01", "s02")),
        ("invented-track, shifted 5 miles east and 0 north", ("s03",)),
    ]
    storm = orgdt.GaussianStorm(damage_pct=40, spread_miles=12)
    added, replaced = (orgdt.sample_scenarios(twice, storm, count=2, append=append) for append in (True, False))
    assert (added.storm_paths, added.assumptions[:-1]) == (twice.storm_paths, twice.assumptions)
    assert replace(replaced, scenarios=(), events=(), assumptions=replaced.assumptions[:-1]) == grid
    for words in ("s01 to s02, with seed 0", "40%", "12 miles"):
        assert words in replaced.assumptions[-1]


def test_a_hardened_curve_destroys_some_of_the_same_damage(sample, tmp_path, capsys):
    options = ("--count", 2000, "--strength", 0.8, "--fragility", "panteli", "--span", 2000)
    plain = sample(*options)
    study = sample(*options, "--hardened-fragility", "panteli", "--chances", tmp_path / "chances.csv")
    with open(tmp_path / "chances.csv", newline="") as file:
        row = next(csv.DictReader(file))
    assert 0.1 < float(row["hardened_chance"]) < float(row["chance"]) - 0.1
    assert [one.damaged for one in study.scenarios] == [one.damaged for one in plain.scenarios]
    assert all(set(one.destroyed) <= set(one.damaged) for one in study.scenarios)
    destroyed = np.mean([len(one.destroyed) for one in study.scenarios])
    assert destroyed == pytest.approx(float(row["hardened_chance"]), abs=0.04)
    assert "robust panteli" in study.assumptions[0]
    assert "If all were hardened" in capsys.readouterr().out


def test_hardening_never_makes_a_line_weaker(sample, tmp_path, capsys):
    (tmp_path / "weak.csv").write_text("gust_mph,chance\n0,0\n10,1\n")
    study = sample("--strength", 0.8, "--hardened-fragility", tmp_path / "weak.csv")
    assert "weaker than the ordinary one" in capsys.readouterr().err
    assert [one.destroyed for one in study.scenarios] == [one.damaged for one in sample("--strength", 0.8).scenarios]


def test_a_compared_gust_factor_gives_what_a_run_with_it_gives():
    towers, storm, curve = Towers.of(coast()), track((29, -95), (30, -95)), curve_named("quanta")
    assert Exposure.of(towers, storm).chances(curve, 1.1) == pytest.approx(
        Exposure.of(towers, storm, 1.1).chances(curve)
    )


def test_python_gives_what_the_command_gives(sample):
    hurricane = replace(read_hurricane(TRACK), strength=0.8, shift_miles=(5, 0), per_year=0.1)
    fragility = Fragility(curve="panteli", hardened="panteli", gust_factor=1.2)
    flags = (
        "--strength 0.8 --shift 5 0 --per-year 0.1 --fragility panteli --hardened-fragility panteli --gust-factor 1.2"
    )
    assert sample_hurricanes(coast(), hurricane, seed=3, fragility=fragility) == sample(*flags.split(), "--seed", 3)
    chances = failure_chances(coast(), hurricane)
    assert chances["2-3"] == 0 < chances["1-2"] < 1
    with pytest.raises(orgdt.InputError, match="hours is -1"):
        replace(hurricane, hours=-1)
