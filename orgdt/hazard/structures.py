"""Which curve and which span each line has, as it stands and with each grade of hardening."""

import itertools
import logging
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from orgdt.arrays import Floats, Ints
from orgdt.errors import InputError
from orgdt.grid.instance import Instance
from orgdt.hazard.fragility import HARDENED_CURVES, NEVER, Curve, CurveTable, Tower, curve_named, read_curves
from orgdt.hazard.intensity import METRES_A_SECOND, Measure
from orgdt.io.files import PathLike
from orgdt.io.tables.cells import folded
from orgdt.io.text import counted, listing

logger = logging.getLogger(__name__)

GUST_FACTOR, SPAN_M = 1.49, 230.0
_NOTICEABLE_CHANCE = 0.001

_Given = TypeVar("_Given")


@dataclass(frozen=True, kw_only=True)
class Fragility:
    """How towers fail. A curve is a published one's name or a table's path.

    The table of `curve` may give each structure and each grade its own curve and span. Failing that, the first grade
    follows `hardened`, and a grade with no curve never fails. `scale` multiplies a tower's chance on every curve.
    `calibrate` finds it from a past storm.
    """

    curve: PathLike = "quanta"
    hardened: PathLike | None = None
    gust_factor: float = GUST_FACTOR
    span_m: float = SPAN_M
    scale: float = 1.0


@dataclass(frozen=True, eq=False)
class Build:
    """The lines' towers at one grade, or as they stand."""

    structures: tuple[str, ...]  # the name of none is empty
    curves: tuple[Curve, ...]  # by structure
    spans_m: tuple[float, ...]  # likewise
    structure: Ints  # by line
    some_counted: bool  # whether any line says how many towers it has

    @property
    def name(self) -> str:
        return self.curves[0].name if len(set(self.curves)) == 1 else "each structure's own"

    @property
    def fails(self) -> bool:
        return any(curve is not NEVER for curve in self.curves)

    @property
    def line_spans_m(self) -> Floats:
        return np.array(self.spans_m)[self.structure]

    def __str__(self) -> str:
        return self._by_structure(["no failures" if curve is NEVER else str(curve) for curve in self.curves])

    @property
    def spacing(self) -> str:
        but = " (or as many as the line states)" * self.some_counted
        return "a tower every " + self._by_structure([f"{span:g} m{but * (span == SPAN_M)}" for span in self.spans_m])

    def scaled(self, scale: float) -> "Build":
        scaled = {curve: curve.scaled(scale) for curve in self.curves}
        return replace(self, curves=tuple(scaled[curve] for curve in self.curves))

    def chance(self, intensities: Floats, lines: Ints) -> Floats:
        """Of towers, given the line of each."""
        if len(set(self.curves)) == 1:
            return self.curves[0].chance(intensities)
        chances, structure = np.zeros(len(lines)), self.structure[lines]
        for number, curve in enumerate(self.curves):
            chances[structure == number] = curve.chance(intensities[structure == number])
        return chances

    def _by_structure(self, words: Sequence[str]) -> str:
        if len(set(words)) == 1:
            return words[0]
        return listing(f"{one} for {name or 'other lines'}" for name, one in zip(self.structures, words, strict=True))


class Builds:
    """The lines as they stand, and then at each grade up to the last that can fail."""

    def __init__(self, instance: Instance, fragility: Fragility) -> None:
        self._source, self._grades = os.fspath(fragility.curve), instance.grades
        table, grades = _with_hardened(instance, fragility), ["", *map(folded, instance.grades)]
        own = [folded(line.structure or "") for line in instance.lines]
        names = tuple(sorted(set(own), key=lambda name: (not name, name))) or ("",)
        self._check_names(instance, table, names, grades)
        numbers = {name: number for number, name in enumerate(names)}
        structure = np.array([numbers[name] for name in own], dtype=int)
        self.each = [
            Build(
                names,
                tuple(_first(table.curves, name, [grade], NEVER) for name in names),
                tuple(_first(table.spans_m, name, [grade, ""], fragility.span_m) for name in names),
                structure,
                any(line.towers for line in instance.lines),
            ).scaled(fragility.scale)
            for grade in grades
        ]
        while len(self.each) > 1 and not self.each[-1].fails:
            self.each.pop()
        self._warned = self._warn_of_crossing()

    @property
    def measure(self) -> Measure | None:
        """Of every curve."""
        found = {curve.measure.quantity: curve.measure for one in self.each for curve in one.curves if curve.measure}
        if len(found) > 1:
            raise InputError(f"one curve is of {' and another of '.join(map(str, found.values()))}; they must agree")
        return next((curve.measure for one in self.each for curve in one.curves if curve.measure), None)

    @property
    def hardening(self) -> str:
        """Sentences on what each grade does, without the last full stop."""
        sentences = []
        for grade, build in itertools.zip_longest(self._grades, self.each[1:]):
            alone = len(self._grades) == 1
            if build is None or not build.fails:
                sentences.append(f"{'A hardened line' if alone else f'A line of the grade {grade}'} never fails")
            else:
                spacing = "" if build.spans_m == self.each[0].spans_m else f", with {build.spacing}"
                towers = "Hardened towers" if alone else f"Towers of the grade {grade}"
                sentences.append(f"{towers} follow {build}{spacing}")
        return ". ".join(sentences)

    def ordered(self, chances: Sequence[Floats]) -> Floats:
        """Given each build's chance by line. No grade may leave a line weaker than the one before."""
        ordered: Floats = np.minimum.accumulate(chances)
        for grade in range(1, len(chances)):
            if not self._warned and (weaker := int((chances[grade] > ordered[grade] + _NOTICEABLE_CHANCE).sum())):
                self._warn(f"on {counted(weaker, 'line')}", grade)
                self._warned = True
        return ordered

    def _warn_of_crossing(self) -> bool:
        """Tables are compared at all their points, even those that no storm reaches."""
        measure = self.measure or METRES_A_SECOND
        for grade, (weak, strong) in enumerate(itertools.pairwise(self.each), 1):
            for name, first, second in zip(weak.structures, weak.curves, strong.curves, strict=True):
                at = np.array(sorted({*first.points, *second.points}))
                if len(at) and len(crossed := at[second.chance(at) > first.chance(at) + _NOTICEABLE_CHANCE]):
                    self._warn(f"the curves cross: at {measure.shown(crossed[0])}{f' on {name}' * bool(name)}", grade)
                    return True
        return False

    def _warn(self, where: str, grade: int) -> None:
        stronger = "the hardened towers' curve" if len(self._grades) == 1 else f"the curve of {self._grades[grade - 1]}"
        logger.warning(
            "%s, %s is weaker than %s. Where a line would be weaker for it, that grade is taken to change nothing; "
            "check that the two curves belong together",
            where,
            stronger,
            "the ordinary one" if grade == 1 else f"that of {self._grades[grade - 2]}",
        )

    def _check_names(self, instance: Instance, table: CurveTable, names: Sequence[str], grades: list[str]) -> None:
        named = (*table.curves, *table.spans_m)
        if unknown := [grade for _, grade in named if grade not in grades]:
            raise InputError(
                f"{self._source}: it names the unknown grade {unknown[0]!r}; the instance's grades are "
                f"{', '.join(instance.grades)}. Leave the grade empty for towers as they stand"
            )
        if unused := sorted({name for name, _ in named} - {"", *names}):
            logger.warning("%s: no line has the structure %s", self._source, listing(map(repr, unused)))
        if ("", "") not in table.curves:
            for line in instance.lines:
                if line.length_miles != 0 and (folded(line.structure or ""), "") not in table.curves:
                    kind = "no structure" if line.structure is None else f"the structure {line.structure!r}"
                    raise InputError(
                        f"{self._source}: it has no curve for line {line.id!r}, which has {kind}; a curve with no "
                        "structure and no grade would serve all such lines"
                    )


def _with_hardened(instance: Instance, fragility: Fragility) -> CurveTable:
    table, first = read_curves(os.fspath(fragility.curve)), ("", folded(instance.grades[0]))
    if fragility.hardened is None:
        return table
    if first in table.curves:
        raise InputError(f"{fragility.curve}: it has a curve for {instance.grades[0]}, so give no other hardened one")
    return replace(table, curves=table.curves | {first: curve_named(os.fspath(fragility.hardened), HARDENED_CURVES)})


def _first(given: Mapping[Tower, _Given], structure: str, grades: Sequence[str], otherwise: _Given) -> _Given:
    towers = ((name, grade) for grade in grades for name in (structure, ""))
    return next((given[tower] for tower in towers if tower in given), otherwise)
