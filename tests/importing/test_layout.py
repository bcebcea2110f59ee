"""Positions laid out from lengths."""

import math

import numpy as np
import pytest

from orgdt.importing.layout import MOST_FOR_KAMADA_KAWAI, lay_out


def test_a_triangle_keeps_its_sides():
    lengths = {(0, 1): 30.0, (1, 2): 40.0, (0, 2): 50.0}
    positions = lay_out(np.full((3, 2), np.nan), lengths)
    assert [math.dist(*positions[list(pair)]) for pair in lengths] == pytest.approx([30, 40, 50], rel=0.02)


@pytest.mark.parametrize("side", [6, math.isqrt(MOST_FOR_KAMADA_KAWAI) + 20])
def test_a_square_mesh_is_drawn_square_and_to_scale(side):
    lengths = {(bus, bus + 1): 10.0 for bus in range(side * side) if (bus + 1) % side}
    lengths |= {(bus, bus + side): 10.0 for bus in range(side * side - side)}
    positions = lay_out(np.full((side * side, 2), np.nan), lengths)
    true = 10.0 * np.array([divmod(bus, side) for bus in range(side * side)])
    drawn, real = (np.linalg.norm(points - points[side + 1], axis=1) for points in (positions, true))
    assert np.corrcoef(drawn, real)[0, 1] > 0.97
    # Paths along a mesh are up to √2 times as long as straight lines.
    assert 1 <= drawn.sum() / real.sum() <= math.sqrt(2)


def test_buses_with_no_lines_get_places_of_their_own():
    assert len({tuple(point) for point in lay_out(np.full((30, 2), np.nan), {})}) == 30
