"""The coordinates in which Gmsh works."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ringcomb.geometry.shapes.outlines import Box, Point


@dataclass(frozen=True)
class Frame:
    """r = origin + x·unit and z = y·unit·stretch.

    Gmsh's tolerances are absolute, so lengths should be near one. Measuring from the ring's radius, and
    rounding, gives rings that differ in radius alone the very same triangles.
    """

    origin: float
    unit: float
    stretch: float = 1.0

    def point(self, point: Point) -> Point:
        r, z = point
        return round((r - self.origin) / self.unit, 9), round(z / (self.unit * self.stretch), 9)

    def box(self, box: Box) -> Box:
        return Box.around(map(self.point, box.points))

    def to_metres(self, xy: NDArray[np.float64]) -> NDArray[np.float64]:
        return np.column_stack([self.origin + xy[:, 0] * self.unit, xy[:, 1] * self.unit * self.stretch])
