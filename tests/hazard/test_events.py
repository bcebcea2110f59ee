"""Events in an instance, and the storms that are drawn from them."""

import json
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import orgdt
from orgdt import Event, Flood, InputError, Substation
from orgdt.cli.main import main
from orgdt.grid.drawing import Hazard
from orgdt.grid.study import Study
from orgdt.hazard.storms import failure_probabilities
from orgdt.io.checkpoint_file import fingerprint
from orgdt.io.plan_checkpoint_file import plan_fingerprint
from tests.support import INSTANCES, SHARED, bus, instance, line, needs_shared, plant

GALE = Event(id="gale", per_year=0.3, chances={"2-3": 0.5, "1-2": 0.2})
SURGE = Event(id="surge", per_year=0.1, hours=72, chances={"1-2": (0.9, 0.3), "1-3": [1.0]}, flood_m={"shore": 1.0})
GRID = instance(
    [plant("1", x=0, y=0), bus("2", x=9, y=0, load_mw=10, substation="shore"), bus("3", x=0, y=9, load_mw=10)],
    [line("1-2"), line("2-3"), line("1-3")],
    storms=(),
    substations=(Substation(id="shore"),),
    events=(GALE, SURGE),
)


def drawn(numbers, seed=0, name="test", grid=GRID, among=None):
    stream = Hazard(grid).stream(seed, name, among)
    return [replace(stream.scenario(storm), id="") for storm in stream.draw(numbers)]


def test_storms_come_at_their_events_rates_and_one_number_decides_both_fates_of_a_line():
    fates = {
        ("gale", (), ()): 0.75 * 0.8 * 0.5,
        ("gale", ("1-2",), ()): 0.75 * 0.2 * 0.5,
        ("gale", ("2-3",), ()): 0.75 * 0.8 * 0.5,
        ("gale", ("1-2", "2-3"), ()): 0.75 * 0.2 * 0.5,
        ("surge", ("1-3",), ()): 0.25 * 0.1,
        ("surge", ("1-2", "1-3"), ()): 0.25 * 0.6,
        ("surge", ("1-2", "1-3"), ("1-2",)): 0.25 * 0.3,
    }
    storms = drawn(range(10_000))
    seen = [(one.event, one.damaged, one.destroyed) for one in storms]
    assert stats.chisquare(list(map(seen.count, fates)), 10_000 * np.array(list(fates.values()))).pvalue > 0.01
    assert {(one.event, one.hours, *one.flood_m) for one in storms} == {("gale", None), ("surge", 72, "shore")}


def test_a_storm_depends_only_on_its_seed_its_stream_and_its_number():
    storms = drawn(range(40))
    assert drawn([31, 7, 7, 39]) == [storms[31], storms[7], storms[7], storms[39]]
    reordered = replace(GALE, chances=dict(reversed(GALE.chances.items())))
    assert drawn(range(40), grid=replace(GRID, events=(reordered, SURGE))) == storms
    assert drawn(range(40), seed=1) != storms != drawn(range(40), name="search")


def test_streams_are_independent():
    test, search = ([len(one.damaged) for one in drawn(range(3000), name=name)] for name in ("test", "search"))
    assert abs(np.corrcoef(test, search)[0, 1]) < 0.06


def test_an_event_that_never_comes_or_is_not_asked_for_is_never_drawn():
    assert {one.event for one in drawn(range(50), among=[1])} == {"surge"}
    never = replace(GRID, events=(GALE, replace(SURGE, per_year=0)))
    assert {one.event for one in drawn(range(50), grid=never)} == {"gale"}


@pytest.mark.parametrize(
    ("event", "cause"),
    [
        ({"chances": {"1-2": 1.5}}, "event 'e': line '1-2' has a chance of 1.5"),
        ({"chances": {"1-2": [0.1, 0.2]}}, "likelier to fail once it is hardened"),
        ({"chances": {"1-2": [0.3, 0.2, 0.1]}}, "has 3 chances"),
        ({"chances": {"1-2": "high"}}, "event 'e': chances: 1-2"),
        ({"chances": {"9-9": 0.1}}, "unknown line '9-9'"),
        ({"flood_m": {"hill": 1}}, "unknown substation 'hill'"),
        ({"per_year": -1}, "per_year is -1"),
        ({"id": "gale"}, "event 'gale': the id is repeated"),
    ],
)
def test_an_unsound_event_is_refused_by_name(tmp_path, event, cause):
    orgdt.write_instance(GRID, path := tmp_path / "grid.json")
    document = json.loads(path.read_text())
    document["events"].append({"id": "e", **event})
    path.write_text(json.dumps(document))
    with pytest.raises(InputError, match=cause):
        orgdt.read_instance(path)


def test_there_must_be_events_to_name_and_to_draw_from():
    with pytest.raises(InputError, match="unknown event 'hail'"):
        replace(GRID, scenarios=(orgdt.Scenario(id="s", damaged=(), event="hail"),))
    with pytest.raises(InputError, match="no events to draw storms from"):
        Hazard(replace(GRID, events=()))
    with pytest.raises(InputError, match="every event has a per_year of 0"):
        Hazard(replace(GRID, events=(replace(GALE, per_year=0),)))


@needs_shared
def test_the_reference_studies_load_and_are_written_back(tmp_path):
    for path in (SHARED / "instances" / "events").glob("*.json"):
        orgdt.write_instance(orgdt.read_instance(path), tmp_path / "copy.json")
        assert json.loads((tmp_path / "copy.json").read_text())["events"] == json.loads(path.read_text())["events"]


@pytest.mark.parametrize("name", ["invented-coast", "rts24-d70"])
def test_events_change_no_fingerprint(name):
    study = orgdt.read_instance(INSTANCES / f"{name}.json")
    before = replace(study, events=(), scenarios=tuple(replace(one, event=None) for one in study.scenarios))
    assert study.events and plan_fingerprint(Study.of(study)) == plan_fingerprint(Study.of(before))
    assert fingerprint(Study.of(study)) == fingerprint(Study.of(before))


@pytest.mark.parametrize("path", sorted(INSTANCES.glob("rts*.json")), ids=lambda path: path.stem)
def test_each_rts_example_has_the_default_storm_and_its_samples_fit_it(path):
    study = orgdt.read_instance(path)
    chances = failure_probabilities(study, orgdt.GaussianStorm(damage_pct=int(path.stem.split("-")[1][1:])))
    assert list(study.events[0].chances.values()) == pytest.approx(chances, rel=1e-5)
    hits = np.array([sum(name in one.damaged for one in study.scenarios) for name in study.line_index])
    assert stats.chi2.sf(((hits - 20 * chances) ** 2 / (20 * chances * (1 - chances))).sum(), len(hits)) > 0.05


def test_an_event_takes_the_water_of_its_samples_and_is_split_where_they_differ():
    storm = orgdt.GaussianStorm(damage_pct=50)
    study = orgdt.sample_scenarios(orgdt.sample_scenarios(GRID, storm, count=4), storm, count=1, append=True)
    low, high = Flood(depths_m={"shore": 0.5}), Flood(depths_m={"shore": 2})
    assert [one.flood_m for one in orgdt.add_floods(study, [low, high]).events] == [low.depths_m, high.depths_m]
    split = orgdt.add_floods(study, high, scenarios=["s02"])
    assert [(one.per_year, one.flood_m) for one in split.events] == [(0.375, {}), (0.125, high.depths_m), (0.5, {})]
    assert all(split.events[split.event_index[one.event]].flood_m == one.flood_m for one in split.scenarios)


def test_a_flood_goes_into_events_that_have_no_samples_or_else_makes_one():
    flood = Flood(depths_m={"shore": 0.5})
    assert [one.flood_m["shore"] for one in orgdt.add_floods(GRID, flood, append=True).events] == [0.5, 1.0]
    alone = orgdt.add_floods(replace(GRID, events=()), flood)
    assert (alone.events, alone.scenarios[0].event) == (
        (Event(id="flood 1", flood_m={"shore": 0.5}, hazard="flood"),),
        "flood 1",
    )


@pytest.fixture
def scenarios(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def scenarios(words, table="", grid=GRID):
        orgdt.write_instance(grid, "grid.json")
        (tmp_path / "events.csv").write_text(table)
        failed = main(f"scenarios grid.json --out out.json {words}".split())
        return None if failed else orgdt.read_instance("out.json")

    return scenarios


def test_a_simple_storm_has_a_rate_and_a_duration(scenarios):
    study = scenarios("--damage 60 --per-year 0.2 --hours 48 --count 4 --append")
    assert [(one.id, one.per_year, one.hours) for one in study.events[1:]] == [
        ("surge", 0.1, 72),
        ("storm at 60% damage", 0.2, 48),
    ]
    assert {(one.event, one.per_year, one.hours) for one in study.scenarios} == {("storm at 60% damage", 0.05, 48)}


def test_a_table_brings_in_events(scenarios):
    rows = "Event;Line;Chance (%);Hardened chance;per year\nIce;'1-2;12,5;;0,1\nice;2-3;100;0,5;\nFire;;;;0,02\n"
    study = scenarios("--events events.csv --hours 96", rows)
    assert study.events == (
        Event(id="Ice", per_year=0.1, hours=96, chances={"1-2": 0.125, "2-3": (1.0, 0.5)}, hazard="storm"),
        Event(id="Fire", per_year=0.02, hours=96, hazard="storm"),
    )
    assert ["2-3" in one.damaged for one in study.scenarios] == [True] * 20 + [False] * 20


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("a,1-2,12", "row 2: chance is '12'"),
        ("a,1-2,", "row 2: chance is empty"),
        ("a,7-9,0.1", "the instance has no line '7-9'"),
        ("a,02-Jan,0.1", "may have made a date of it"),
        ("a,1-2,0.1\na,1-2,0.2", "row 3: line '1-2' has another chance"),
        ("a,1-2,0.1,0.2", "hardening cannot make a line weaker"),
        ("a,1-2,0.1,,0.5\nb,1-2,0.1", "event 'b' has no per_year"),
        ("a,1-2,0.1,,0.5\na,2-3,0.1,,0.6", "has another per_year"),
        ("", "no row under its header"),
    ],
)
def test_a_bad_table_is_refused_by_row(scenarios, capsys, rows, cause):
    assert scenarios("--events events.csv", f"event,line,chance,hardened_chance,per_year\n{rows}\n") is None
    assert cause in capsys.readouterr().err


def test_a_count_that_no_file_could_hold_is_refused_before_sampling(scenarios, capsys, monkeypatch):
    monkeypatch.setattr("orgdt.hazard.sampling.with_draws", None)
    assert scenarios("--damage 90 --count 100000", grid=orgdt.read_instance(INSTANCES / "rts73-d50-full.json")) is None
    assert "it has room for a count of about 4" in capsys.readouterr().err
