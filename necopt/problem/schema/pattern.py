"""The tables that say what the pattern must do."""

import math
from typing import Annotated, Any, Literal

from pydantic import Field

from necopt.metrics.domains import Direction
from necopt.problem.schema.base import Table
from necopt.problem.schema.numbers import Level, Pair, Positive

_Slant = Annotated[float, Field(ge=-180, le=180)]
_Bound = float | Pair | tuple[Pair, ...] | str

BOUND_KEYS = ("max_db", "min_db", "max_dbi", "max_dbw")

_SAMPLED_EVERY = 1.05
_MOST_HALF_STEPS = 4
"""A search begins with a continuous band's frequencies about this ratio apart, and with nine at most."""


def _ends(first: Direction, last: Direction) -> Pair:
    """A sector's least and greatest angle: on a cut, where it may pass through 360, or else its thetas."""
    if isinstance(first, tuple) or isinstance(last, tuple):
        low, high = sorted(each[0] if isinstance(each, tuple) else each for each in (first, last))
        return low, high
    return first, last + 360 if last < first else last


class Null(Table):
    """A direction (`at`) or a sector (`from`, `to`) in which the level must be low.

    Examples
    --------
    >>> from necopt.tables import Null
    >>> Null(from_=40, to=45, depth_db=-50).depth_db
    -50.0
    """

    at: Direction | None = None
    from_: Direction | None = Field(None, alias="from")
    to: Direction | None = None
    depth_db: Level
    """The highest level allowed, relative to the beam: negative."""
    exact: bool = False
    """Hold the level at this depth, not merely under it."""


class Shaped(Table):
    """A flat top, or a contour that the pattern follows at whatever level is best.

    Examples
    --------
    >>> from necopt.tables import Shaped
    >>> Shaped(from_=-15, to=15).ripple_db
    1.0
    """

    from_: Direction = Field(alias="from")
    to: Direction
    ripple_db: Positive = 1.0
    """How far the level may sag below the peak, or vary from peak to trough about a contour."""
    shape: Literal["csc2"] | None = None
    """The power follows the square of the cosecant of the angle from `horizon`."""
    horizon: float = 0.0
    """The angle on the cut, or else the theta, at which the cosecant is infinite."""
    levels_db: tuple[Pair, ...] | str | None = None
    """The contour, as [angle, level] points or a CSV file of them. Without a cut, the angle is theta."""

    @property
    def is_contour(self) -> bool:
        """Whether it has a `shape` or `levels_db`, and is no flat top."""
        return self.shape is not None or self.levels_db is not None

    @property
    def ends(self) -> Pair:
        """The least and the greatest angle that a contour must cover."""
        return _ends(self.from_, self.to)


class Beam(Table):
    """One of several beams that the same weights make.

    Examples
    --------
    >>> from necopt.tables import Beam
    >>> Beam(at=30, level_db=-3).within_db
    0.1
    """

    at: Direction
    level_db: Annotated[float, Field(ge=-60, le=0)] = 0.0
    """Relative to the strongest beam, which has 0."""
    within_db: Annotated[float, Field(ge=0.02, le=20)] = 0.1
    """How near to that level it is held."""


class Mask(Table):
    """Bounds in a sector or about the beam: each a level, [first, last], [angle, level] points or a CSV file.

    Examples
    --------
    >>> from necopt.tables import Mask
    >>> Mask(from_=30, to=90, max_db=(-20, -40)).max_db
    (-20.0, -40.0)
    """

    from_: Direction | None = Field(None, alias="from")
    to: Direction | None = None
    off_axis: Pair | None = None
    """In place of a sector: [from, to] in degrees from the beam, wherever that is scanned."""
    max_db: _Bound | None = None
    """Relative to the beam."""
    min_db: _Bound | None = None
    max_dbi: _Bound | None = None
    """On the gain."""
    max_dbw: _Bound | None = None
    """On the EIRP, with the strongest source at `feed.max_power_w`."""
    join: Literal["angle", "log"] = "angle"
    """A bound runs straight from point to point in the angle, or in its logarithm."""

    @property
    def bounds(self) -> dict[str, _Bound]:
        """Those that are given, by their keys."""
        return {key: bound for key in BOUND_KEYS if (bound := getattr(self, key)) is not None}

    @property
    def ends(self) -> Pair:
        """The least and the greatest angle that a bound must cover."""
        return self.off_axis or _ends(self.from_ or 0.0, self.to or 0.0)

    @property
    def points(self) -> dict[str, tuple[Pair, ...]]:
        """Each bound as [angle, level] points, by its key."""
        found: dict[str, Any] = {}
        for key, bound in self.bounds.items():
            levels = bound if isinstance(bound, tuple) else (bound, bound)
            is_table = all(isinstance(each, tuple) for each in levels)
            found[key] = levels if is_table else tuple(zip(self.ends, levels))
        return found


class Band(Table):
    """Every frequency from one to another, in MHz.

    Examples
    --------
    >>> from necopt.tables import Band
    >>> Band(from_=144, to=148).to
    148.0
    """

    from_: Positive = Field(alias="from")
    to: Positive


class Scan(Table):
    """Every beam in a range of a cut (`from`, `to`), or in a cone about the zenith (`theta_to`).

    Examples
    --------
    >>> from necopt.tables import Scan
    >>> Scan(theta_to=45).theta_to
    45.0
    """

    from_: float | None = Field(None, alias="from")
    to: float | None = None
    theta_to: Annotated[float, Field(gt=0, le=90)] | None = None


class Pattern(Table):
    """Where the pattern is judged, and what it must do there.

    Examples
    --------
    >>> from necopt.tables import Pattern
    >>> Pattern(phi=0, beam=20, sidelobes_beyond=15).unit
    'deg'
    """

    phi: float | None = None
    """Judge the cut at this phi; angles are then theta, from -90 to 90."""
    theta: float | None = None
    """Judge the cut at this theta; angles are then phi, from 0 to 360."""
    region: Literal["hemisphere", "sphere"] = "hemisphere"
    """Without a cut: judge the directions above the horizon, or all of them."""
    range: Pair | None = None
    """A part of the cut."""
    unit: Literal["deg", "u"] = "deg"
    """With `u`, angles on a phi cut are sines of theta."""
    beam: Direction | None = None
    """Where the beam points: 0 on a cut and [0, 0] over the hemisphere, unless given."""
    difference: bool | Literal["x", "y"] = False
    """A null in the beam's direction, between two lobes: along the cut, or else along x or y."""
    beams: tuple[Beam, ...] = ()
    """Several beams at once, in place of `beam`."""
    sidelobes_beyond: Positive | None = None
    """Sidelobes are all that lies at least this far from the beam."""
    sidelobes: tuple[tuple[Direction, Direction], ...] | None = None
    """Sidelobes are these [from, to] ranges."""
    nulls: tuple[Null, ...] = ()
    shaped: tuple[Shaped, ...] = ()
    masks: tuple[Mask, ...] = ()
    template_db: Positive | None = None
    """Keep the main beam, down to -10 dB, within this of the start design's."""
    polarisation: Literal["x", "y", "theta", "phi", "rhcp", "lhcp"] | _Slant | None = None
    """Judge this component (`x` and `y` by Ludwig 3, or a slant in degrees from x to y), not total power."""
    band_mhz: tuple[Positive, ...] | Band = ()
    """Frequencies at which all of it must hold: a list, or every one in { from, to }."""
    scan: tuple[Direction, ...] | Scan = ()
    """Further beams at which all of it must hold: a list, or every one in { from, to } or { theta_to }."""

    @property
    def is_split(self) -> bool:
        """Whether there are several main lobes: those of `difference`, or of `beams`."""
        return bool(self.difference or self.beams)

    @property
    def reference_beam(self) -> Direction | None:
        """The direction that levels are relative to; None where they are relative to the pattern's peak."""
        return None if self.difference else self.beam

    @property
    def other_beams(self) -> tuple[Beam, ...]:
        """Those of `beams` that levels are not relative to."""
        return tuple(beam for beam in self.beams if beam.at != self.beam)

    @property
    def has_continuous_band(self) -> bool:
        """Whether `band_mhz` is { from, to }, and not a list."""
        return isinstance(self.band_mhz, Band)

    @property
    def has_scan_range(self) -> bool:
        """Whether `scan` is { from, to } or { theta_to }, and not a list."""
        return isinstance(self.scan, Scan)

    @property
    def scanned_beams(self) -> tuple[Direction, ...]:
        """Those that `scan` lists, or the beams on the edge of a range that a search begins with."""
        scan = self.scan
        if not isinstance(scan, Scan):
            return scan
        if scan.theta_to is not None:
            return tuple((scan.theta_to, float(phi)) for phi in range(0, 360, 45))
        return tuple(end for end in (scan.from_, scan.to) if end is not None)

    @property
    def frequencies_mhz(self) -> tuple[float, ...]:
        """Those that `band_mhz` lists, or the samples of a continuous band that a search begins with."""
        band = self.band_mhz
        if not isinstance(band, Band):
            return band
        steps = math.log(band.to / band.from_, _SAMPLED_EVERY)
        count = 2 * min(max(round(steps / 2), 1), _MOST_HALF_STEPS)
        inner = (band.from_ + (band.to - band.from_) * k / count for k in range(1, count))
        return (band.from_, *(float(f"{mhz:.12g}") for mhz in inner), band.to)
