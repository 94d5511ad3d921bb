"""A design's pattern as an MSI Planet file, which radio planning tools read.

The file has the peak gain, and two cuts of 360 attenuations below it. Horizontal angles run clockwise as seen
from above. Vertical angles run from the horizon in front (0) through straight down (90) to the horizon behind
(180). Both cuts pass through the peak, so the horizontal one is a cone if the beam is tilted.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from necopt.arrays import Floats
from necopt.fields.polarisation import name_of
from necopt.fields.probes import FREE_SPACE_OHMS
from necopt.geometry.directions import angles_deg
from necopt.metrics.antenna import MAX_RATIO_DB, beamwidth_deg
from necopt.metrics.terms import TINY
from necopt.problem.assembly.domain import domain_of
from necopt.problem.figures import provides, trusts_ports
from necopt.text import without_controls
from necopt.verification.measure import beam_direction, beam_peak, level_of, true_peak
from necopt.verification.result import Result

MSI_FILE = "pattern.msi"

Axis = Literal["x", "y", "z"]

_PANEL_COSINE = np.cos(np.radians(45))
"""An antenna whose peak is nearer than this to the z axis is taken for a panel, which is stood on edge."""
_ROUND_PEAK_DEG = np.linspace(-180, 180, 3601)
"""The angles from the peak at which the beamwidths are measured."""


@dataclass(frozen=True, eq=False)
class Mounting:
    """How the antenna stands in the planning tool. Its peak is in front, `tilt_deg` below the horizon."""

    up_axis: Axis
    front: Floats
    tilt_deg: float

    def directions(self, bearing_deg: ArrayLike, down_deg: ArrayLike) -> Floats:
        """Unit vectors (D, 3) at these angles clockwise from the front, and down from the horizon."""
        bearing, down = np.broadcast_arrays(*np.atleast_1d(np.radians(bearing_deg), np.radians(down_deg)))
        up = _unit(self.up_axis)
        parts = [np.cos(down) * np.cos(bearing), np.cos(down) * np.sin(bearing), -np.sin(down)]
        return np.asarray(np.column_stack(parts) @ [self.front, np.cross(self.front, up), up])

    def __str__(self) -> str:
        theta, phi = (round(float(angle), 1) for angle in angles_deg(self.front))
        phi = phi % 360 if theta % 180 else 0
        return f"+{self.up_axis} is up, and 0 degrees is at theta {theta:g}, phi {phi:g}"


def mounting_of(result: Result, up_axis: Axis | None = None) -> Mounting:
    """Unless the axis is given, z is up, or y for a panel. An antenna over real ground is never a panel."""
    peak = _peak(result)
    if up_axis is None:
        ground = result.antenna.unit.ground if result.antenna.has_wires else None
        is_on_earth = ground is not None and ground.kind != "perfect"
        is_on_earth |= result.problem.ground is not None and result.problem.ground.kind == "real"
        up_axis = "y" if abs(peak[2]) > _PANEL_COSINE and not is_on_earth else "z"
    up = _unit(up_axis)
    across = peak - (peak @ up) * up
    reach = float(np.linalg.norm(across))
    # A peak straight up or down has no bearing of its own.
    front = across / reach if reach > 1e-4 else np.roll(up, 1)
    return Mounting(up_axis, front, float(np.degrees(np.arctan2(-peak @ up, reach))))


def msi_text(result: Result, mounting: Mounting) -> str:
    """The file for the design frequency, and for the problem's polarisation if it names one."""
    problem, radiation = result.problem, result.radiation()
    level = level_of(problem, radiation)
    tilt_deg = mounting.tilt_deg
    peak = float(level(mounting.directions(0, tilt_deg))[0]) + TINY

    def loss_db(bearing_deg: ArrayLike, down_deg: ArrayLike) -> Floats:
        shares = level(mounting.directions(bearing_deg, down_deg)) / peak
        return np.asarray(abs(10 * np.log10(np.clip(shares, 10 ** (-MAX_RATIO_DB / 10), 1))))

    kind, power_w = _gain_reference(result)
    component = "total" if problem.pattern.polarisation is None else name_of(problem.pattern.polarisation)
    horizontal_db, vertical_db = loss_db(np.arange(360), tilt_deg), loss_db(0, np.arange(360))
    lines = [
        f"NAME {without_controls(problem.title or '').strip() or 'Designed with necopt'}",
        "MAKE necopt",
        f"FREQUENCY {radiation.frequency_mhz:.10g}",
        f"H_WIDTH {_width_deg(loss_db(_ROUND_PEAK_DEG, tilt_deg)):.1f}",
        f"V_WIDTH {_width_deg(loss_db(0, tilt_deg + _ROUND_PEAK_DEG)):.1f}",
        f"FRONT_TO_BACK {horizontal_db[180]:.2f}",
        f"GAIN {10 * np.log10(2 * np.pi * peak / (FREE_SPACE_OHMS * power_w)):.2f} dBi",
        "TILT ELECTRICAL",
        f"COMMENT Peak {kind} of the {component.replace('°', ' degree')} field. {mounting}",
    ]
    for name, losses_db in (("HORIZONTAL", horizontal_db), ("VERTICAL", vertical_db)):
        lines += [f"{name} 360", *(f"{angle} {loss:.2f}" for angle, loss in enumerate(losses_db))]
    return "\r\n".join([*lines, ""])


def _unit(axis: Axis) -> Floats:
    return np.asarray(np.eye(3)["xyz".index(axis)])


def _peak(result: Result) -> Floats:
    """The strongest direction (3,), or the beam's top where the verification found the sphere too dear."""
    problem, radiation = result.problem, result.radiation()
    domain, level = domain_of(problem, radiation.antenna), level_of(problem, radiation)
    if result.metrics.get("peak_theta_deg") is None:
        return beam_peak(domain, problem.pattern.reference_beam, level)
    return true_peak(radiation, domain, level, beam_direction(problem, radiation))


def _gain_reference(result: Result) -> tuple[str, float]:
    """The kind of gain that is known, and the watts that it refers to. Imports may have no network."""
    problem, radiation = result.problem, result.radiation()
    if provides(problem, "input"):
        return "gain", radiation.input_w if trusts_ports(problem) else radiation.accepted_w
    if provides(problem, "incident"):
        return "realised gain", float(radiation.wave_w("incident").sum())
    return "directivity", radiation.radiated_w


def _width_deg(losses_db: Floats) -> float:
    """The half-power width of a cut at `_ROUND_PEAK_DEG`. It is 360 if the power never falls so far."""
    return beamwidth_deg(_ROUND_PEAK_DEG, -losses_db, len(losses_db) // 2) or 360.0
