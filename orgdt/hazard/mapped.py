"""Any hazard, from a map of its intensity and a curve of how towers bear that."""

from dataclasses import dataclass
from pathlib import Path

from orgdt.arrays import Floats
from orgdt.errors import InputError
from orgdt.grid.instance import Instance
from orgdt.grid.projection import Point
from orgdt.hazard.exposure import Towers
from orgdt.hazard.intensity import PLAIN
from orgdt.hazard.map_file import read_map
from orgdt.hazard.sampling import Threat, check_timing
from orgdt.hazard.structures import Builds, Fragility
from orgdt.io.files import PathLike


@dataclass(frozen=True, kw_only=True)
class MappedStorm:
    """A storm whose intensity is in a GeoTIFF, a GeoJSON layer or a table, such as ice, a fire, or a field of gusts.

    `unit` is the map's, where it states none. The map is taken as it is, with no gust factor. `origin` is as for
    `sample_hurricanes`. Losses are summed by `hazard`. It comes `per_year`, and its damage lasts `hours`.
    """

    map: PathLike
    fragility: Fragility
    unit: str | None = None
    origin: Point | None = None
    hazard: str = "storm"
    per_year: float | None = None
    hours: float | None = None

    def __post_init__(self) -> None:
        check_timing("a storm", self.per_year, self.hours)


def map_threat(instance: Instance, storm: MappedStorm) -> tuple[Threat, Floats, str]:
    """With each line's peak intensity, and the unit of that, which is the curve's."""
    builds = Builds(instance, storm.fragility)
    measure, standing = builds.measure or PLAIN, builds.each[0]
    chart = read_map(storm.map, instance, measure, storm.unit, "--map-unit")
    towers = Towers.of_each(instance, builds.each, storm.origin)
    if not len(towers[0].line):
        raise InputError("no line has a length, so there is no tower at which to read the map")
    met = {one: chart.at_towers(one) for one in dict.fromkeys(towers)}
    chances = builds.ordered([one.chances(met[one], build) for one, build in zip(towers, builds.each, strict=True)])
    gaps = chart.gaps(towers[0], met[towers[0]])
    threat = Threat(
        Path(storm.map).stem,
        chances[0],
        f"{chart.source}{gaps}, with {standing} and {standing.spacing}. {builds.hardening}.",
        graded=tuple(chances[1:]),
        per_year=storm.per_year,
        hours=storm.hours,
        hazard=storm.hazard,
        towers=towers[0].counts,
    )
    return threat, towers[0].peaks(met[towers[0]] / measure.factor + measure.zero), measure.unit
