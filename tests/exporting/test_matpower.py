"""PYPOWER, from a flat start, solves an exported case to our AC point."""

from dataclasses import replace

import numpy as np
import pytest
from matpowercaseframes import CaseFrames
from pypower import idx_brch, idx_bus, idx_gen
from pypower.api import loadcase, ppoption, runpf
from scipy.io import loadmat

import orgdt
from tests.exporting.samples import renamed

pytestmark = pytest.mark.filterwarnings("ignore:::pypower", "ignore:::matpowercaseframes")
MATRICES = ("bus", "gen", "branch")


def exported(subject, scenario, folder):
    orgdt.export(subject, file := folder / "storm.py", scenario=scenario)
    return loadcase(str(file))


def check_power_flow(subject, operated, folder):
    case, point = exported(subject, operated.id, folder), operated.ac
    flat, unknown = case["bus"].copy(), case["bus"][:, idx_bus.BUS_TYPE] < idx_bus.REF
    flat[unknown, idx_bus.VM], flat[unknown, idx_bus.VA] = 1, 0
    solved, converged = runpf(case | {"bus": flat}, ppoption(VERBOSE=0, OUT_ALL=0))
    assert converged
    for name, bus in zip(case["bus_name"], solved["bus"], strict=True):
        at, here = point.buses[name], solved["gen"][solved["gen"][:, idx_gen.GEN_BUS] == bus[idx_bus.BUS_I]]
        assert (bus[idx_bus.BUS_TYPE] == idx_bus.NONE) == (name in operated.dark)
        assert bus[[idx_bus.VM, idx_bus.VA]] == pytest.approx([at.vm, at.va_deg], abs=1e-4)
        links = sum(
            point.link_mw.get(link.id, 0) * ((link.to_bus == name) * (1 - link.loss) - (link.from_bus == name))
            for link in subject.instance.links
        )
        given = here[:, [idx_gen.PG, idx_gen.QG]].sum(axis=0)
        assert given == pytest.approx([at.gen_mw + links, at.gen_mvar], abs=1e-3)
    ours = orgdt.data_frames(subject, scenario=operated.id)["scenario_lines"]
    theirs = solved["branch"][:, [idx_brch.PF, idx_brch.QF, idx_brch.PT, idx_brch.QT]]
    assert theirs == pytest.approx(ours[["from_mw", "from_mvar", "to_mw", "to_mvar"]].to_numpy(), abs=1e-3)
    return case


def test_the_sample_uses_every_device(evaluation):
    split = evaluation.scenarios[1]
    assert split.dark == ("6",) and split.facts_on == ("1-3",) and abs(split.ac.phase_shift_deg["2-3"]) > 0.01
    assert 0.01 < split.ac.buses["2"].shunt_on < 0.99 and split.ac.link_mw["cable"] > 1


@pytest.mark.parametrize(("number", "slacks"), [(0, [1, 7]), (1, [1, 4, 7]), (2, [1, 4, 7])])
def test_pypower_finds_our_point_with_a_slack_in_each_island(evaluation, number, slacks, tmp_path):
    bus = check_power_flow(evaluation, evaluation.scenarios[number], tmp_path)["bus"]
    assert list(bus[bus[:, idx_bus.BUS_TYPE] == idx_bus.REF, idx_bus.BUS_I]) == slacks


def test_pypower_finds_the_points_of_a_solved_study(result, tmp_path):
    for operated in result.scenarios:
        check_power_flow(result, operated, tmp_path)


def test_limits_take_in_the_design(evaluation, tmp_path):
    case = exported(evaluation, "split", tmp_path)
    new = case["gen"][case["gen_name"].index("4")]
    assert list(new[[idx_gen.PMAX, idx_gen.QMIN, idx_gen.QMAX]]) == [40, -20, 20]
    assert "1-4" in case["branch_name"] and "1-5" not in case["branch_name"]


def test_the_three_forms_hold_one_case_whatever_the_names(evaluation, tmp_path):
    name = "Süd's\n'; disp(1) %"
    subject = renamed(evaluation, {"3": name, "test": "x\nraise SystemExit"}, tmp_path)
    case = check_power_flow(subject, subject.scenarios[1], tmp_path)
    for suffix in (".m", ".mat"):
        orgdt.export(subject, tmp_path / f"storm{suffix}", scenario="split")
    binary = loadmat(tmp_path / "storm.mat", simplify_cells=True)["mpc"]
    assert binary["bus_name"][2] == case["bus_name"][2] == name
    assert all(np.array_equal(binary[key], case[key]) for key in MATRICES)
    assert "\t'Süd''s ''; disp(1) %';\n" in (tmp_path / "storm.m").read_text(encoding="utf-8")
    assert len(orgdt.import_case(tmp_path / "storm.m").buses) == 7  # the dark one is dropped

    orgdt.export(evaluation, tmp_path / "plain.m", scenario="split")
    text = CaseFrames(str(tmp_path / "plain.m"))
    assert all(np.array_equal(getattr(text, key).to_numpy(float), case[key]) for key in MATRICES)


def test_what_cannot_be_a_case_is_explained(evaluation, tmp_path, caplog):
    calm = evaluation.scenarios[0]
    unchecked = replace(evaluation, scenarios=(replace(calm, ac=None, ac_reason="not asked for"),))
    dark = replace(evaluation, scenarios=(replace(calm, dark=tuple(calm.ac.buses)),))
    for subject, name, options, message in (
        (evaluation, "a.m", {}, "name its scenario; the run has calm, split, worst"),
        (evaluation, "a.m", {"scenario": "Calm"}, "unknown scenario 'Calm'; choose from calm"),
        (evaluation, "storm-1.m", {"scenario": "calm"}, "a name such as storm_1"),
        (unchecked, "a.mat", {}, "no AC point to export: not asked for"),
        (dark, "a.py", {}, "every bus is dark"),
    ):
        with pytest.raises(orgdt.InputError, match=message):
            orgdt.export(subject, tmp_path / name, **options)
    assert not list(tmp_path.iterdir())
    orgdt.export(evaluation, tmp_path / "worst.m", scenario="worst")
    assert "does not meet" in caplog.text and "does NOT meet" in (tmp_path / "worst.m").read_text()
