"""The plane figures from which a cross-section is put together. Coordinates are (r, z) in metres."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

Point = tuple[float, float]


@dataclass(frozen=True)
class Box:
    """The rectangle r_min ≤ r ≤ r_max, z_min ≤ z ≤ z_max. Infinite sides make a layer or a half-space."""

    r_min: float
    r_max: float
    z_min: float
    z_max: float

    @classmethod
    def around(cls, points: Iterable[Point]) -> "Box":
        """Return the least box that holds the points."""
        r, z = zip(*points, strict=True)
        return cls(float(min(r)), float(max(r)), float(min(z)), float(max(z)))

    @classmethod
    def layer(cls, bottom: float, top: float) -> "Box":
        """Return everything between two heights."""
        return cls(-math.inf, math.inf, bottom, top)

    @property
    def width(self) -> float:
        return self.r_max - self.r_min

    @property
    def height(self) -> float:
        return self.z_max - self.z_min

    @property
    def points(self) -> tuple[Point, ...]:
        """The corners, anticlockwise from the inner lower one."""
        return (
            (self.r_min, self.z_min),
            (self.r_max, self.z_min),
            (self.r_max, self.z_max),
            (self.r_min, self.z_max),
        )

    def holds(self, point: Point) -> bool:
        return self.r_min <= point[0] <= self.r_max and self.z_min <= point[1] <= self.z_max

    def overlap(self, other: "Box") -> "Box | None":
        """Return the part that both boxes share, or None if it has no area."""
        shared = Box(
            max(self.r_min, other.r_min),
            min(self.r_max, other.r_max),
            max(self.z_min, other.z_min),
            min(self.z_max, other.z_max),
        )
        return shared if shared.width > 0 and shared.height > 0 else None

    def scaled(self, radial: float, vertical: float) -> "Box":
        return Box(self.r_min * radial, self.r_max * radial, self.z_min * vertical, self.z_max * vertical)


@dataclass(frozen=True)
class Polygon:
    """A simple polygon. The last point joins the first."""

    points: tuple[Point, ...]

    def scaled(self, radial: float, vertical: float) -> "Polygon":
        return Polygon(tuple((r * radial, z * vertical) for r, z in self.points))


@dataclass(frozen=True)
class Ellipse:
    """The inside of ((r − r₀)/a)² + ((z − z₀)/b)² = 1."""

    r0: float
    z0: float
    a: float
    b: float

    def scaled(self, radial: float, vertical: float) -> "Ellipse":
        return Ellipse(self.r0 * radial, self.z0 * vertical, self.a * radial, self.b * vertical)


Outline = Box | Polygon | Ellipse


def bounds(outline: Outline) -> Box:
    """Return the least box that holds an outline."""
    if isinstance(outline, Ellipse):
        return Box(
            outline.r0 - outline.a, outline.r0 + outline.a, outline.z0 - outline.b, outline.z0 + outline.b
        )
    return Box.around(outline.points)
