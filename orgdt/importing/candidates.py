"""Gives a candidate line what its row leaves out, after the pattern of the lines that exist."""

from collections import defaultdict
from statistics import median

from orgdt.errors import InputError
from orgdt.importing.assumptions import Guess
from orgdt.importing.corrections import TIE_REACTANCE
from orgdt.importing.draft import Draft, DraftLine
from orgdt.importing.geography import reactance_per_mile

_R_OVER_X = 0.2  # where no line of the voltage shows better


def complete_candidates(draft: Draft) -> None:
    alike: dict[tuple[frozenset[float | None], bool], list[DraftLine]] = defaultdict(list)
    for line in draft.lines:
        if not line.candidate and line.values["x"] > 0 and (line.in_substation or line.values["length_miles"]):
            alike[draft.levels(line), line.in_substation].append(line)
    for line in draft.lines:
        if not line.in_case:
            high = max((line.from_bus, line.to_bus), key=lambda bus: draft.buses[bus].base_kv or 0)
            levels = draft.levels(line)
            transformers = alike[levels, True] if len(levels) > 1 else []
            _complete(draft, line, high, alike[frozenset([draft.buses[high].base_kv]), False], transformers)
    draft.notes.flush()


def _complete(draft: Draft, line: DraftLine, high: str, lines: list[DraftLine], transformers: list[DraftLine]) -> None:
    values, notes = line.values, draft.notes
    if "x" not in values:
        if lines:
            per_mile = {key: median(old.values[key] / old.values["length_miles"] for old in lines) for key in "rxb"}
        else:
            x = reactance_per_mile(draft, high)
            per_mile = {"r": _R_OVER_X * x, "x": x, "b": 0.0}
        estimate = {key: rate * values["length_miles"] for key, rate in per_mile.items()}
        line.guesses.add(Guess.TYPICAL_IMPEDANCE)
        notes.mention("impedance per mile is typical of their voltage, for the candidates", line.id)
        if len(draft.levels(line)) > 1:
            if not transformers:
                raise InputError(f"candidate {line.id} joins two voltages that no transformer joins; give its r and x")
            for key in "rx":
                estimate[key] += median(old.values[key] for old in transformers)
            line.guesses.add(Guess.FREE_TRANSFORMER)
            notes.mention("a typical transformer is in series, at no cost, with the candidates", line.id)
        estimate["x"] = max(estimate["x"], TIE_REACTANCE)
        for key, value in estimate.items():
            values.setdefault(key, float(f"{value:.5g}"))
    if "r" not in values:
        values["r"] = 0.0
        line.guesses.add(Guess.NO_RESISTANCE)
        notes.mention("there is no resistance in the candidates", line.id)
    if "rating_mva" not in values:
        ratings = (
            [old.values["rating_mva"] for old in group if old.values["rating_mva"]] for group in (lines, transformers)
        )
        values["rating_mva"] = min((median(group) for group in ratings if group), default=0.0)
        rating = f"{values['rating_mva']:g} MVA" if values["rating_mva"] else "no limit"
        line.guesses.add(Guess.TYPICAL_RATING)
        notes.mention("ratings are typical of their voltage, for the candidates", f"{line.id} ({rating})")
