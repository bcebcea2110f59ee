"""The verifier passes a sound point and names the fault in each kind of doctored one."""

import math
from dataclasses import replace

import numpy as np
import pytest

from orgdt.ac import recover
from orgdt.ac.verify import faults
from tests.ac.states import every_feature

STUDY, FREEDOM, TOPOLOGY = every_feature()


@pytest.fixture(scope="module")
def point():
    return recover(STUDY, FREEDOM, TOPOLOGY).point


def found(point, study=STUDY, freedom=FREEDOM, topology=TOPOLOGY):
    return "\n".join(faults(study, freedom, topology, point))


def edited(records, name, **keys):
    return tuple(replace(record, **keys) if record.id == name else record for record in records)


def test_a_sound_point_has_no_fault(point):
    assert found(point) == ""


@pytest.mark.parametrize(
    ("name", "key", "change", "fault"),
    [
        ("2", "vm", 1e-6, "bus '2' is out of balance"),
        ("2", "va_deg", 1e-4, "bus '2' is out of balance"),
        ("1", "gen_mw", 1e-3, "bus '1' is out of balance"),
        ("1", "gen_mvar", 1e-3, "bus '1' is out of balance"),
        ("5", "served_mw", -1e-3, "bus '5' is out of balance"),
        ("5", "served_mvar", -1e-3, "bus '5' is out of balance"),
        ("2", "shunt_on", 1e-3, "bus '2' is out of balance"),
        ("lone", "vm", 0.2, "bus 'lone' has vm"),
        ("lone", "vm", -0.2, "bus 'lone' has vm"),
        ("2", "gen_mw", 1e-3, "bus '2' has gen_mw"),
        ("2", "gen_mw", -1e-3, "bus '2' has gen_mw"),
        ("3", "gen_mvar", 11, "bus '3' has gen_mvar"),
        ("5", "served_mw", 31, "bus '5' has served_mw"),
        ("6", "served_mw", 11, "bus '6' has served_mw"),
        ("5", "served_mvar", 11, "bus '5' has served_mvar"),
        ("lone", "shunt_on", 1.1, "bus 'lone' has shunt_on"),
        ("dark", "served_mw", 1e-9, "bus 'dark' is dark but"),
        ("2", "served_mw", -5, "the shortfall critical_mw"),
        ("2", "va_deg", math.nan, "not finite"),
        ("2", "va_deg", 360, "line '1-2a' spans"),
    ],
)
def test_a_doctored_bus(point, name, key, change, fault):
    at = point.buses[name]
    assert fault in found(replace(point, buses=point.buses | {name: replace(at, **{key: getattr(at, key) + change})}))


def test_a_missing_bus(point):
    assert "not the instance's" in found(replace(point, buses={"1": point.buses["1"]}))


@pytest.mark.parametrize(
    ("shifts", "fault"),
    [({"2-3": 61}, "shifts the phase by 61"), ({"1-2a": 0}, "no phase shifter"), ({"2-3": math.inf}, "not finite")],
)
def test_a_doctored_phase_shift(point, shifts, fault):
    assert fault in found(replace(point, phase_shift_deg=point.phase_shift_deg | shifts))


def test_a_doctored_report(point):
    assert "the other shed" in found(replace(point, shed_pct=replace(point.shed_pct, other=1e-3)))
    assert "the shortfall other_mvar" in found(replace(point, shortfall=replace(point.shortfall, other_mvar=1e-3)))
    assert "meets_service is False" in found(replace(point, meets_service=False))


@pytest.mark.parametrize(
    ("keys", "fault"),
    [
        ({"rating_mva": 1}, "line '3-1' carries"),
        ({"r": 0.003}, "out of balance"),
        ({"b": 0}, "out of balance"),
        ({"tap": 1}, "out of balance"),
        ({"shift_deg": -4}, "out of balance"),
    ],
)
def test_a_point_of_another_grid(point, keys, fault):
    other = replace(STUDY.instance, lines=edited(STUDY.instance.lines, "3-1", **keys))
    assert fault in found(point, study=replace(STUDY, instance=other))


def test_a_point_of_another_study(point):
    assert "spans" in found(point, study=replace(STUDY, angle_limit_deg=0.1))
    assert "has served_mw" in found(point, study=replace(STUDY, load_scale=0.5))


def test_a_point_that_uses_more_than_the_design_gives(point):
    none = np.zeros_like(TOPOLOGY.on)
    assert "is on but not available" in found(point, freedom=replace(FREEDOM, may_close=none))
    assert "'3-dark' is off but cannot be opened" in found(point, freedom=replace(FREEDOM, may_open=none))
    assert "'1-2b' is compensated with no device" in found(point, freedom=replace(FREEDOM, may_compensate=none))
    assert "'2-3' has a phase shift but no" in found(point, freedom=replace(FREEDOM, may_shift=none))


def test_a_point_of_another_topology(point):
    assert "out of balance" in found(point, topology=replace(TOPOLOGY, compensated=np.zeros_like(TOPOLOGY.on)))
    assert "'3-dark' is on at a dark bus" in found(point, topology=replace(TOPOLOGY, on=np.ones_like(TOPOLOGY.on)))
