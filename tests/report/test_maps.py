"""Where a true map puts things."""

from dataclasses import replace

import numpy as np
import pytest
from matplotlib.path import Path

from orgdt.grid.projection import KM_PER_MILE, project
from orgdt.report.maps.layout import Layout, normal
from tests.report.samples import coastal, wide_grid
from tests.support import bus, instance, line


def laid_out(grid):
    return Layout.of(grid, np.ones(len(grid.lines), dtype=bool))


def at(*places):
    buses = [bus(str(n), **dict(zip(("latitude", "longitude"), place, strict=False))) for n, place in enumerate(places)]
    return instance(buses, [line(f"{n}-{n + 1}") for n in range(len(places) - 1)])


def covers(rings, point):
    return sum(Path(ring).contains_point(point) for ring in rings)


@pytest.mark.parametrize(
    ("land", "sea"),
    [
        ((29.76, -95.37), (28.9, -94.3)),  # Houston, and the Gulf
        ((-17.8, 178.0), (-17.6, -179.7)),  # Fiji, across the 180th meridian
        ((67.0, -177.0), (70.0, 178.0)),  # Chukotka, whose coast crosses it
        ((-33.45, 289.35), (-33.45, 287.0)),  # Santiago, in degrees east
        ((43.5, 54.0), (42.0, 50.5)),  # the Caspian is a hole in the land
    ],
)
def test_land_is_told_from_sea_and_distances_are_true(land, sea):
    layout = laid_out(at(land, sea))
    assert [covers(layout.geography.land, point) % 2 for point in layout.points] == [1, 0]
    km = np.linalg.norm(np.diff(layout.points, axis=0)) * layout.geography.projection.km_a_unit(
        layout.points[:, 1].mean()
    )
    assert km == pytest.approx(KM_PER_MILE * np.hypot(*project(sea, land)), rel=0.005)


def test_a_swath_covers_what_the_wind_reaches_even_across_the_180th_meridian():
    path = replace(coastal().instance.storm_paths[0], latitude=(0, 0, 0), longitude=(179, -179, -177))
    layout = laid_out(replace(at((0.17, 180), (0.19, 180), (-0.44, 179.5), (-0.46, 179.5)), storm_paths=(path,)))
    (storm,) = layout.geography.storms  # 20 km is 0.18 degrees, and 50 km is 0.45
    assert [bool(covers(storm.hurricane_force, point)) for point in layout.points] == [True, False, False, False]
    assert [bool(covers(storm.storm_force, point)) for point in layout.points] == [True, True, True, False]


def test_a_map_is_true_only_where_most_buses_have_a_real_place():
    assert laid_out(at((30, -95), (), ())).geography is None
    layout = laid_out(at((30, -95), (), (30, -94)))
    assert layout.points[1] == pytest.approx(layout.points[[0, 2]].mean(axis=0))
    assert "no latitude and longitude (1)" in layout.note


def test_the_opening_view_leaves_out_stray_damage_but_no_upgrade():
    layout = laid_out(wide_grid().instance)
    damage, upgraded = np.zeros(144), np.zeros(144, dtype=bool)
    damage[[0, 26, 143]] = 20, 20, 1
    assert layout.opening(damage, upgraded) == pytest.approx(layout.points[[0, 26]])
    upgraded[65] = True
    assert layout.opening(damage, upgraded) == pytest.approx(layout.points[[0, 65]])


def test_lines_between_two_places_do_not_hide_one_another():
    layout = laid_out(at((30, -95), (30, -94), (30, -95)))  # out to bus 1, and back to beside bus 0
    spans = np.diff(layout.points[layout.ends], axis=1)[:, 0]
    north = [bow * normal(span)[1] for bow, span in zip(layout.bows, spans, strict=True)]
    assert abs(north[0] - north[1]) > 1
