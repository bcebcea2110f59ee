"""PSS/E RAW files."""

import math

import pytest

from orgdt import InputError
from tests.importing.samples import RAW_BUS, nameless, raw

MORE_RATINGS = ",0" * 11
LINE = {
    33: "1,-2,'1 ',0.01,0.06,0.12,250,1,2,0,0,0,0,{status},1,40.5",
    34: f"1,-2,'1 ',0.01,0.06,0.12,'A NAME',250{MORE_RATINGS},0,0,0,0,{{status}},1,40.5",
}
GENERATOR = {
    33: "1,'1',10,0,150,-100,1.0,0,100,0,1,0,0,1,{status},100,300,20",
    35: "1,'1',10,0,150,-100,1.0,0,0,100,0,1,0,0,1,{status},100,300,20,0",
}
SWITCHED_SHUNT = {
    33: "3,1,0,{status},1.05,0.95,0,100,'',25,2,25",
    35: "3,'1',1,0,{status},1.05,0.95,0,0,100,'',25,1,2,25",
}


def sample(version, status=1):
    def record(forms):
        return forms[max(key for key in forms if key <= max(version, 33))].format(status=status)

    return raw(
        version,
        load=f"2,'1',{status},1,1,90,30\n2,'2',{status},1,1,10,-5",
        fixed_shunt=f"3,'1',{status},1.5,-10",
        generator=record(GENERATOR),
        branch=record(LINE),
        transformer=f"2,3,0,'1',1,1,1,0,0,2,'T',{status}\n0,0.08,100\n1.02,0,-3,120\n1,0",
        switched_shunt=record(SWITCHED_SHUNT),
    )


@pytest.mark.parametrize("version", [32, 33, 34, 35])
def test_each_version(load, version):
    study = load(sample(version), ".raw")
    plant, south, town, _ = study.buses
    assert (plant.gen_max_mw, plant.gen_min_mvar, plant.gen_max_mvar) == (300, -100, 150)
    assert (south.load_mw, south.load_mvar) == (100, 25)
    assert (town.v_min, town.v_max, town.shunt_mw, town.shunt_mvar) == (0.94, 1.06, 1.5, 40)
    found = [
        (one.id, one.r, one.x, one.b, one.tap, one.shift_deg, one.rating_mva, one.length_miles) for one in study.lines
    ]
    assert found == [("1-2", 0.01, 0.06, 0.12, 1, 0, 250, 40.5), ("2-3", 0, 0.08, 0, 1.02, -3, 120, 0)]


@pytest.mark.parametrize("version", [33, 34, 35])
def test_status_0(load, version):
    study = load(sample(version, status=0), ".raw")
    assert not study.lines
    assert not any(bus.load_mw or bus.gen_max_mw or bus.shunt_mvar for bus in study.buses)


V33, V34 = sample(33), sample(34)
SAME_CASE = {
    "blanks for commas": V33.replace(",", " "),
    "CRLF and a BOM": V33.replace("\n", "\r\n").encode("utf-8-sig"),
    "Latin-1 name": V33.replace("SOUTH", "SÜD").encode("cp1252"),
    "double quotes": V33.replace("'SOUTH'", '"O\'HARE"'),
    "an apostrophe": V33.replace("SOUTH", "O'HARE'S"),
    "an apostrophe and blanks for commas": V33.replace("SOUTH", "O'HARE").replace(",", " "),
    "a closing apostrophe": V33.replace("SOUTH", "JONES'"),
    "an apostrophe before a blank": V33.replace("SOUTH", "JONES' 2"),
    "no version": V33.replace(", 33, 0, 1, 60.0", ""),
    "a version in the comment": V33.replace(", 33, 0, 1, 60.0 / a sample", " / PSS(R)E-33.4"),
    "omitted fields": V33.replace("2,'1',1,1,1,90", "2,,,,,90"),
    "comments": V33.replace("90,30\n", "90,30 / it's, 5\n@! I, 'ID'\n"),
    "bare zeros": "\n".join(line.partition(" / END")[0] for line in V33.split("\n")),
    "no Q": V33.removesuffix("Q\n"),
    "34 with system-wide data": V34.replace("\n\n", "\n\n0 / END OF SYSTEM-WIDE DATA\n"),
    "34 with no switching devices": V34.replace(
        "\n0 / END OF SYSTEM SWITCHING DEVICE DATA", ", BEGIN TRANSFORMER DATA"
    ),
}


RENAMED = {
    "Latin-1 name": "SÜD",
    "double quotes": "O'HARE",
    "an apostrophe": "O'HARE'S",
    "an apostrophe and blanks for commas": "O'HARE",
    "a closing apostrophe": "JONES'",
    "an apostrophe before a blank": "JONES' 2",
}


@pytest.mark.parametrize("form", SAME_CASE)
def test_each_form_gives_the_same_study(load, form):
    study = load(SAME_CASE[form], ".RAW")
    assert nameless(study) == nameless(load(V33, ".txt"))
    assert study.bus("2").name == RENAMED.get(form, "SOUTH")


def test_an_early_q_ends_the_data(load):
    assert list(load(V33.partition("0 / END OF BRANCH")[0] + "Q", ".raw").line_index) == ["1-2"]


def test_voltage_dependent_loads_and_distributed_generation(load):
    bus = load(
        raw(34, load="2,'1',1,1,1,90,30,5,2,3,-4,1,1,0,20,1,1\n2,'2',1,1,1,0,0,0,0,0,0,1,1,0,7,7,0"), ".raw"
    ).bus("2")
    assert (bus.load_mw, bus.load_mvar) == (90 + 5 + 3 - 20, 30 + 2 + 4 - 1)


def test_line_shunts_go_to_their_buses(load):
    study = load(raw(branch="1,2,'1',0,0.1,0,0,0,0,0.01,-0.3,0,-0.2"), ".raw")
    assert [(bus.shunt_mw, bus.shunt_mvar) for bus in study.buses[:2]] == [(1, -30), (0, -20)]


def test_breakers(load):
    devices = [f"1,2,'{name}',0.0001,900{MORE_RATINGS},{status}" for name, status in (("A", 1), ("B", 0), ("C", 2))]
    study = load(raw(35, system_switching_device="\n".join(devices)), ".raw")
    assert [(line.id, line.x, line.rating_mva) for line in study.lines] == [("1-2", 1e-4, 900), ("1-2c", 1e-4, 900)]


def test_a_type_4_bus(load):
    study = load(V33.replace("'TOWN',115.0,1", "'TOWN',115.0,4"), ".raw")
    assert (list(study.bus_index), list(study.line_index)) == (["1", "2", "4"], ["1-2"])


def test_tables_name_lines_by_the_cases_circuits(load):
    case = raw(branch="1,2,'BL',0,0.1\n2,1,' 1',0,0.2")
    study = load(case, ".raw", lines="from,to,ckt,length_miles\n1,2,1,11\n1,2,bl,22")
    assert [(line.x, line.length_miles) for line in study.lines] == [(0.1, 22), (0.2, 11)]


@pytest.mark.parametrize(
    ("cw", "first", "second"),
    [(1, "1.05,0", "0.96,0"), (2, "241.5,0", "110.4,0"), (3, "1.05,0", "0.96,115"), (3, "1.0,241.5", "0.92,120")],
)
@pytest.mark.parametrize(
    ("cz", "impedance"), [(1, "0.012,0.16,50"), (2, "0.006,0.08,50"), (3, f"3e5,{math.hypot(0.006, 0.08)},50")]
)
def test_one_transformer_in_every_unit(load, cw, first, second, cz, impedance):
    (line,) = load(raw(transformer=f"2,3,0,'1',{cw},{cz},1\n{impedance}\n{first}\n{second}"), ".raw").lines
    # The current into bus 3, by PSS/E's circuit and by the π model, at any two voltages.
    high, low = 1.03 + 0.1j, 0.97
    expected = (high / 1.05 - low / 0.96) / complex(0.012, 0.16) / 0.96
    assert (high / line.tap - low) / complex(line.r, line.x) == pytest.approx(expected)
    assert line.tap == pytest.approx(1.05 / 0.96)


@pytest.mark.parametrize("magnetising", ["1,0.0003,-0.0004", "2,30000,0.001"])
def test_magnetising_admittance(load, magnetising):
    bus = load(raw(transformer=f"2,3,0,'1',1,1,{magnetising}\n0,0.1,50\n1\n1"), ".raw").bus("2")
    assert (bus.shunt_mw, bus.shunt_mvar) == pytest.approx((0.03, -0.04))


def three_winding(status):
    return raw(
        transformer=f"2,3,4,'1 ',2,2,1,0,0,2,'T',{status}\n0.004,0.2,200,0.0025,0.1,50,0.002,0.16,50,1,0\n"
        "234.6,0,0,200\n115,0,0,150\n13.8,0,30,50"
    )


def test_a_three_winding_transformer_is_a_star(load):
    study = load(three_winding(1), ".raw")
    star = study.bus("T2_3_4_1")
    assert (star.load_mw, star.offers_generation) == (0, False)
    assert [(line.from_bus, line.to_bus) for line in study.lines] == [(bus, star.id) for bus in "234"]
    # On 100 MVA the pairs are 0.002 + 0.1j, 0.005 + 0.2j and 0.004 + 0.32j.
    impedances = [complex(line.r, line.x) for line in study.lines]
    assert impedances == pytest.approx([0.0005 + 0.11j, 0.0015 - 0.01j, 0.0035 + 0.21j])
    assert [(line.tap, line.shift_deg, line.rating_mva) for line in study.lines] == [
        (1.02, 0, 200),
        (1, 0, 150),
        (1, 30, 50),
    ]


@pytest.mark.parametrize(("status", "windings"), [(0, ""), (2, "24"), (3, "23"), (4, "34")])
def test_windings_out_of_service(load, status, windings):
    study = load(three_winding(status), ".raw")
    assert "".join(line.from_bus for line in study.lines) == windings
    assert len(study.buses) == 4 + bool(windings)


def test_what_is_not_modelled_is_named_and_the_shunts_after_it_are_found(load, caplog):
    case = raw(
        34,
        two_terminal_dc="'EAST',1,5,100\n1,2,30\n2,2,30\n'OFF',0,5,100\n1,2,30\n3,2,30",
        vsc_dc="'WEST',1,0.7\n2,1,1\n3,2,1",
        impedance_correction="1,-30,1.1,0,0,1,0,30,1.1,0\n0,0,0",
        multi_terminal_dc="'RING',2,1,1,1\n1,2\n2,2\n1,1\n1,2,'1'",
        facts="'UPFC',2,3,1",
        switched_shunt=SWITCHED_SHUNT[33].format(status=1),
        induction_machine="4,'1',1",
    )
    assert load(case, ".raw").bus("3").shunt_mvar == 50
    for remark in (
        "DC lines, which the study cannot model: RING\n",
        "UPFC",
        "induction machines",
    ):
        assert remark in caplog.text


@pytest.mark.parametrize(
    ("case", "cause"),
    [
        (raw(28), "line 1: this RAW file is version 28"),
        (V33.replace(", 33, 0, 1, 60.0 / a sample", " / PSS/E-26.2"), "line 1: this RAW file is version 26"),
        ("0, 100.0\n\n\n1, 3, 0.0, 0.0\n", "line 1: this RAW file states no version"),
        (raw(37), "line 2: this RAW file is version 37"),
        ("1" + V33[1:].replace("230.0,3", "230.0,2"), "line 1: .*changes to another case"),
        ("1" + raw(load="9,'1',1,1,1,90,30")[1:], "line 9: bus 9 is not in .*changes to another case"),
        (V33.partition("0 / END OF BRANCH")[0], "the file ends within the branch data"),
        (V33.partition("1.02,0,-3")[0], "the file ends within the transformer data"),
        (raw(load="9,'1',1,1,1,90,30"), "line 9: bus 9 is not in the bus data"),
        (raw(load="2,'1',1,1,1,9O,30"), r"line 9: PL \(field 6\) is '9O', not a number"),
        (raw(load="2,'1,1,1,1,90,30"), "line 9: a quotation mark is never closed"),
        (raw(branch="1,2,'1',0.1"), r"line 12: X \(field 5\) is missing"),
        (raw(bus=RAW_BUS * 2), "line 8: bus 1 is repeated"),
        (raw(transformer="2,3,0,'1',4\n0,0.1\n1\n1"), r"line 13: CW \(field 5\) is 4"),
        (
            raw(bus=RAW_BUS.replace("115.0", "0"), transformer="2,3,0,'1',2\n0,0.1\n230\n115"),
            "line 16: .*no base voltage",
        ),
    ],
    ids=lambda text: text[-24:],
)
def test_bad_files_are_refused_with_their_line(load, case, cause):
    with pytest.raises(InputError, match=rf"case\.raw: {cause}"):
        load(case, ".raw")
