"""A table's ohms, siemens, kilovolts and amperes, on the grid's own bases."""

import math
from dataclasses import replace

from orgdt.importing.draft import Draft
from orgdt.io.tables.reader import Row
from orgdt.io.tables.units import Physical


def in_study_units(draft: Draft, row: Row, *buses: str) -> Row:
    """`buses` are the row's bus, or the ends of its line."""
    converted = {
        key: _converted(draft, row, key, figure, buses)
        for key, figure in row.values.items()
        if isinstance(figure, Physical)
    }
    return replace(row, values=row.values | converted) if converted else row


def _converted(draft: Draft, row: Row, key: str, figure: Physical, buses: tuple[str, ...]) -> float:
    size = figure.size
    if figure.per_mile:
        if "length_miles" not in row.values:
            raise row.fault(f"{key} is given for each mile or kilometre, so the row needs a length")
        size *= row.values["length_miles"]
    if figure.unit == "MVAr":
        return size / draft.base_mva
    kv, *others = {draft.buses[bus].base_kv for bus in buses}
    if kv is None or others:
        cause = "the line joins two voltages" if others else f"bus {buses[0]} has no base voltage in the case"
        wanted = "in MVA" if figure.unit == "kA" else "per unit"
        raise row.fault(f"{key} is in {figure.unit}, but {cause}; give it {wanted}")
    base_ohms = kv * kv / draft.base_mva
    return size * {"ohms": 1 / base_ohms, "siemens": base_ohms, "kV": 1 / kv, "kA": math.sqrt(3) * kv}[figure.unit]
