"""Small cases, written for these tests."""

from dataclasses import replace

BUS = """\
1 3 0 0 0 0 1 1 0 230 1 1.05 0.95;
2 1 90 30 0 0 1 1 0 230 1 1.05 0.95;
3 1 60 20 1 19 1 1 0 230 1 1.05 0.95;
7 1 50 10 0 0 1 1 0 138 1 1.06 0.94;
"""
GEN = "1 0 0 150 -100 1 100 1 300 0;\n"
BRANCH = """\
1 2 0.01 0.06 0.12 250 0 0 0 0 1 -30 30;
2 3 0.005 0.03 0.06 250 0 0 0 0 1 -30 30;
1 3 0.015 0.09 0.18 200 0 0 0 0 1 -30 30;
3 7 0.002 0.08 0 120 0 0 1.02 0 1 -30 30;
"""


def matpower(bus=BUS, gen=GEN, branch=BRANCH, before="", after=""):
    return (
        f"function mpc = sample\nmpc.version = '2';\nmpc.baseMVA = 100;\n{before}"
        f"mpc.bus = [\n{bus}];\nmpc.gen = [\n{gen}];\nmpc.branch = [\n{branch}];\n{after}"
    )


CASE = matpower()
FIRST_LINE_AFTER = CASE.count("\n") + 1

_SECTIONS = (
    "bus, load, fixed shunt, generator, branch, system switching device, transformer, area, two-terminal dc, vsc dc, "
    "impedance correction, multi-terminal dc, multi-section line, zone, inter-area transfer, owner, facts, "
    "switched shunt, gne, induction machine"
)
RAW_BUS = """\
1,'NORTH, A/1',230.0,3,1,1,1,1.0,0.0,1.05,0.95,1.1,0.9
2,'SOUTH',230.0,1,1,1,1,1.0,0.0,1.05,0.95,1.1,0.9
3,'TOWN',115.0,1,1,1,1,1.0,0.0,1.06,0.94,1.1,0.9
4,'WORKS',13.8,1,1,1,1,1.0,0.0,1.05,0.95,1.1,0.9
"""


def nameless(study):
    """For files that differ only in what they call things."""
    buses, lines = (tuple(replace(one, name=None) for one in records) for records in (study.buses, study.lines))
    return replace(study, buses=buses, lines=lines)


def raw(version=33, **records):
    """A RAW file. Each keyword is a section, with underscores for spaces and hyphens."""
    records = {"bus": RAW_BUS, **records}
    text = f"0, 100.0, {version}, 0, 1, 60.0 / a sample\nIt's a title\n\n"
    if version >= 35:
        text = (
            f'@!IC,SBASE,REV\n{text}GENERAL, THRSHZ=0.0001\nRATING, 1, "RATE1 ", "SET 1"\n0 / END OF SYSTEM-WIDE DATA\n'
        )
    for section in _SECTIONS.split(", "):
        if version >= 34 or section != "system switching device":
            body = records.pop(section.replace(" ", "_").replace("-", "_"), "").strip()
            text += f"{body}\n" * bool(body) + f"0 / END OF {section.upper()} DATA\n"
    assert not records
    return text + "Q\n"
