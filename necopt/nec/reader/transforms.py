"""Turn, shift, mirror and scale wires and patches."""

import math
from dataclasses import dataclass

from necopt.geometry.wires import Point, Wire
from necopt.nec.model import Patch


@dataclass(frozen=True)
class Transform:
    """p -> scale (rows . p) + shift, where `rows` is a rotation or, if `mirrored`, a reflection."""

    rows: tuple[Point, Point, Point] = ((1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0))
    shift: Point = (0.0, 0.0, 0.0)
    scale: float = 1.0
    mirrored: bool = False

    def direction(self, vector: Point) -> Point:
        x, y, z = (a * vector[0] + b * vector[1] + c * vector[2] for a, b, c in self.rows)
        return x, y, z

    def point(self, point: Point) -> Point:
        x, y, z = (self.scale * value + shift for value, shift in zip(self.direction(point), self.shift))
        return x, y, z

    def wire(self, wire: Wire, tag: int, label: str) -> Wire:
        start, end = self.point(wire.start_m), self.point(wire.end_m)
        return Wire(tag, wire.segments, start, end, wire.radius_m * self.scale, label, line=wire.line)

    def patch(self, patch: Patch) -> Patch:
        if patch.shape:
            corners = tuple(map(self.point, patch.points))
            # The order of the corners gives the outward side, which a mirror would turn inward.
            return Patch(patch.shape, corners[::-1] if self.mirrored else corners)
        centre, (elevation_deg, azimuth_deg, area_m2) = patch.points
        level, up = cos_sin(elevation_deg)
        east, north = cos_sin(azimuth_deg)
        x, y, z = self.direction((level * east, level * north, up))
        normal_deg = math.degrees(math.atan2(z, math.hypot(x, y))), math.degrees(math.atan2(y, x))
        return Patch(0, (self.point(centre), (*normal_deg, area_m2 * self.scale**2)))


def cos_sin(angle_deg: float) -> tuple[float, float]:
    """Exact at right angles, so that turned wires stay on their axes and on the ground."""
    quarters, rest = divmod(angle_deg, 90)
    if rest == 0:
        return ((1.0, 0.0), (0.0, 1.0), (-1.0, 0.0), (0.0, -1.0))[int(quarters) % 4]
    return math.cos(math.radians(angle_deg)), math.sin(math.radians(angle_deg))


def rotation(x_deg: float, y_deg: float, z_deg: float, shift: Point = (0.0, 0.0, 0.0)) -> Transform:
    """About x, then y, then z, and then the shift: the order of a GM card."""
    cx, sx = cos_sin(x_deg)
    cy, sy = cos_sin(y_deg)
    cz, sz = cos_sin(z_deg)
    rows = (
        (cz * cy, cz * sy * sx - sz * cx, cz * sy * cx + sz * sx),
        (sz * cy, sz * sy * sx + cz * cx, sz * sy * cx - cz * sx),
        (-sy, cy * sx, cy * cx),
    )
    return Transform(rows, shift)


def mirror(axis: int) -> Transform:
    """Reverse coordinate `axis` (0 for x)."""
    x, y, z = (-1.0 if index == axis else 1.0 for index in range(3))
    return Transform(((x, 0.0, 0.0), (0.0, y, 0.0), (0.0, 0.0, z)), mirrored=True)
