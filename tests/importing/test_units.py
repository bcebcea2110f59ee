"""Units in headers, and rows that are no data. The sample's 230 kV is 529 ohms on 100 MVA."""

import io
import math

import openpyxl
import pytest

from orgdt import InputError
from tests.importing.samples import CASE

AMPS = 400_000 / 230 / math.sqrt(3)


@pytest.mark.parametrize(
    "table",
    [
        "r_pu,X (p.u.),b,rating_mva,miles,build_cost\n0.01,0.1,0.0529,400,10,2e6",
        "R (%),X [%],B %,Rating (kVA),Length (ft),Build cost (k$)\n1,10,5.29,400000,52800,2000",
        "r,x,b,rating,km,build_cost (US$)\n1%,10%,5.29%,400,16.09344,2e6",
        "R (Ω),x_ohms,B (µS),Rating (MW),length_m,Build cost ($M)\n5.29,52.9,100,400,16093.44,2",
        f"R (ohm/mile),x_ohm_per_mile,B (uS/mi),Rating (A),miles,build_cost\n0.529,5.29,10,{AMPS},10,2e6",
        f"R (ohm/km),x,B (MVAr),rating,length_km,build_cost\n{5.29 / 16.09344},0.1,5.29,400,16.09344,2e6",
        "r,x,b,rating,length,build_cost\n[%],ohms,pu,MVA,km,$ million\n1,52.9,0.0529,400,16.09344,2",
        "r,R (ohm),x,b,rating,miles,build_cost\n0.01,99,0.1,0.0529,400,10,2e6",
    ],
)
def test_one_candidate_in_every_unit(load, table):
    header, *units, row = table.split("\n")
    line = load(candidates="\n".join([f"from,to,{header}", *(f",,{one}" for one in units), f"1,2,{row}"])).lines[-1]
    figures = (line.r, line.x, line.b, line.rating_mva, line.length_miles, line.build_cost)
    assert figures == pytest.approx((0.01, 0.1, 0.0529, 400, 10, 2e6))


def test_units_of_buses_and_settings(load):
    study = load(
        buses="bus,V min (kV),V max (%),New max (kW),MW cost ($/kW)\n2,218.5,104,2500,900",
        settings="setting,value\nharden_cost_per_km,1000\nother_p (%),70\nother_q (%),0.6",
    )
    bus = study.bus("2")
    assert (bus.v_min, bus.v_max, bus.new_max_mw, bus.mw_cost) == (0.95, 1.04, 2.5, 900_000)
    assert (study.service.other_p, study.service.other_q) == (0.7, 0.6)
    assert study.line("1-2").harden_cost == pytest.approx(42.32 * 1609.344)


def test_a_workbooks_percentage_is_not_divided_again(load):
    book, file = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["from", "to", "R (%)", "X (%)"])
    book.active.append([1, 2, 0.012, 9.5])
    book.active["C2"].number_format = "0.0%"
    book.save(file)
    line = load(candidates=file.getvalue()).lines[-1]
    assert (line.r, line.x) == (0.012, 0.095)


@pytest.mark.parametrize(
    ("case", "table", "cause"),
    [
        (CASE, "from,to,x_ohm\n3,7,5", "row 2: x is in ohms, but the line joins two voltages"),
        (CASE.replace(" 230 ", " 0 "), "from,to,x_ohm\n1,2,5", "row 2: .*bus 1 has no base voltage"),
        (CASE, "from,to,x (ohm/km)\n1,2,5", "row 2: .*the row needs a length"),
        (CASE, "from,to,length_miles\n,,km\n1,2,5", "row 2 is a row of units, .*state one unit"),
        (CASE, "from,to,length_km,length_ft\n1,2,5,5", "two columns give length_miles"),
    ],
)
def test_a_figure_that_cannot_be_converted_is_refused(load, case, table, cause):
    with pytest.raises(InputError, match=cause):
        load(case, lines=table)


@pytest.mark.parametrize("foot", ["Grand total:,,9", ",SUM,9", ",,9,Total", "Total,2,9"])
def test_a_row_of_totals_is_skipped(load, foot):
    assert load(lines=f"from,to,miles,note\n1,2,9,Total\n{foot}") == load(lines="from,to,miles\n1,2,9")


def test_a_scenario_may_be_called_total(load):
    study = load(storms="scenario,line,per_year\nTotal,1-2,0.1\nb,2-3,0.2\nTotal,,0.3")
    assert [(one.id, one.per_year) for one in study.scenarios] == [("Total", 0.1), ("b", 0.2)]


def test_a_bus_far_from_the_rest_is_noticed(load, caplog):
    load(buses="bus,lat,lon\n1,35,-106\n2,35.5,106\n3,35,-105")
    assert "a bus may be misplaced" in caplog.text
