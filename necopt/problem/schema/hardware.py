"""The tables that describe the antenna."""

from typing import Annotated, Literal

from pydantic import AfterValidator, Field

from necopt.errors import InputError
from necopt.problem.schema.base import Table
from necopt.problem.schema.numbers import Count, NotNegative, Positive
from necopt.problem.schema.parts import Part
from necopt.problem.schema.units import Length

ARRAY_IMPORT_KEYS = (
    "patterns",
    "network",
    "positions",
    "ports",
    "phase_origin",
    "incident_w",
    "source_volts",
    "port_ohms",
    "efficiencies",
    "frequencies_mhz",
    "over_ground",
)
ELEMENT_IMPORT_KEYS = ("file", "frequencies_mhz", "over_ground")
"""The keys that say which patterns are read, and how."""
BEAMFORMER_KEYS = ("subarrays", "steer", "delay")
"""The keys of [feed] that need no ports."""


def _known_encoding(name: str) -> str:
    try:
        "".encode(name)
    except (LookupError, ValueError):
        raise InputError('must name an encoding, such as "utf-8" or "cp1251"') from None
    return name


class Array(Table):
    """Where the elements stand.

    Examples
    --------
    >>> from necopt.tables import Array
    >>> Array(layout="planar", count=(4, 4), spacing=0.5).count
    (4, 4)
    """

    layout: Literal[
        "linear",
        "planar",
        "hexagonal",
        "circular",
        "rings",
        "cylinder",
        "sunflower",
        "positions",
        "deck",
        "imported",
    ]
    """A line on x, a shape in the xy plane, free positions, or the ports of a deck or of patterns."""
    count: Count | tuple[Count, ...] | None = None
    """Elements: [x, y] for `planar`, [around, rows] for `cylinder`, one count for each ring for `rings`."""
    spacing: Length | tuple[Length, Length] | None = None
    """Between neighbours; may be [x, y] for `planar`. Between the rows of a `cylinder`."""
    radius: Length | tuple[Length, ...] | None = None
    """Of the ring or the sunflower, or of each ring."""
    lattice: Literal["rectangular", "triangular"] = "rectangular"
    """Of a `planar` layout. `triangular` shifts every other row by half a spacing along x."""
    outline: Literal["rectangle", "ellipse"] = "rectangle"
    """Of a `planar` layout. `ellipse` leaves out the elements beyond the ellipse that the grid encloses."""
    positions: tuple[tuple[Length, ...], ...] | str | None = None
    """[x, y, z] of each element, or the name of a CSV file."""
    normals: tuple[tuple[float, float, float], ...] | None = None
    """Where each element of `positions` faces. A CSV file may give them, as the columns nx, ny and nz."""
    file: str | None = None
    """The NEC deck of `layout = "deck"`."""
    text: str | None = None
    """The deck itself, in place of `file`."""
    encoding: Annotated[str, AfterValidator(_known_encoding)] = "utf-8"
    """The encoding in which tuned.nec is written: that of `file`, unless given."""
    frequency_mhz: Positive | None = None
    """The design frequency: 300, or that of a deck or of the patterns, unless given."""
    failed: tuple[Count, ...] = ()
    """Elements that cannot be driven, numbered from 1."""
    patterns: str | tuple[str, ...] | None = None
    """The embedded patterns of `layout = "imported"`: an index file, a glob, a list of files, or an .npz."""
    network: str | None = None
    """Their S-parameters, as a Touchstone file."""
    ports: tuple[Count | str, ...] | None = None
    """Each pattern's port in the network, by name or number, where the files' own names do not say."""
    phase_origin: Literal["common", "element"] | None = None
    """What the patterns' phases refer to, where the files do not say: one origin, or each its position."""
    incident_w: Positive | None = None
    """The power that was incident on each port in the simulation, where the files do not say."""
    source_volts: Positive | None = None
    """The peak voltage that drove each port, for FEKO's files."""
    port_ohms: NotNegative | None = None
    """In series with that voltage, and on the other ports: 0 if they were shorted."""
    efficiencies: tuple[Positive, ...] | None = None
    """Each port's radiated over its incident power, for patterns that are scaled to directivity."""
    frequencies_mhz: tuple[Positive, ...] | None = None
    """Of the patterns in a file that holds several and names none."""
    over_ground: bool = False
    """The patterns end at the horizon because there is no field below it."""


class Element(Table):
    """The radiator at each position.

    Examples
    --------
    >>> from necopt.tables import Element
    >>> Element(kind="dipole", length=0.47, axis="y").length
    0.47
    """

    kind: Literal["isotropic", "cosine", "short_dipole", "dipole", "deck", "pattern"] = "isotropic"
    """The first three are ideal; `dipole` and `deck` are wires; a `pattern` is imported."""
    exponent: Annotated[float, Field(ge=0, le=50)] = 1.0
    """A `cosine` element's field is this power of the cosine of the angle from its normal, and 0 behind."""
    faces: Literal["x", "z"] | None = None
    """The element's own axis that is turned to its normal, on a cylinder or with `array.normals`."""
    length: Length | tuple[Length, ...] | None = None
    """Of a dipole, tip to tip; or a list with one for each element."""
    radius: Length | tuple[Length, ...] | None = None
    """Of a dipole's wire, or a list likewise; 0.001 wavelengths unless given."""
    axis: Literal["x", "y", "z", "radial", "tangential"] | tuple[float, float, float] | None = None
    """Where a dipole points; z unless given. A deck or a pattern can be `radial` or `tangential`."""
    rotations_deg: tuple[float, ...] | None = None
    """Each element's turn about its normal, anticlockwise as seen from in front: sequential rotation."""
    segments: Count | None = None
    """An odd number; chosen from the length and radius unless given."""
    file: str | None = None
    """The NEC deck of `kind = "deck"`, with a port for each source, or the far field of a `pattern`."""
    text: str | None = None
    """The deck itself, in place of `file`."""
    frequencies_mhz: tuple[Positive, ...] | None = None
    """Of the patterns in a file that holds several and names none."""
    over_ground: bool = False
    """The pattern ends at the horizon because there is no field below it."""


class Ground(Table):
    """Flat ground under the array.

    Examples
    --------
    >>> from necopt.tables import Ground
    >>> Ground(kind="perfect", height=0.25).height
    0.25
    """

    kind: Literal["perfect", "real"]
    """`real` needs `permittivity` and `conductivity`."""
    height: Length
    """Of the layout's plane above the ground."""
    permittivity: Annotated[float, Field(ge=1)] | None = None
    """Relative, of real ground."""
    conductivity: NotNegative | None = None
    """In siemens per metre, of real ground."""


class Platform(Table):
    """Passive wires beside the antenna, such as a mast or a reflector.

    Examples
    --------
    >>> from necopt.tables import Platform
    >>> Platform(file="mast.nec").file
    'mast.nec'
    """

    file: str | None = None
    """A NEC deck with no source, in metres, in the array's coordinates. `ground.height` does not raise it."""
    text: str | None = None
    """The deck itself, in place of `file`."""


class Feed(Table):
    """What stands behind each port.

    Examples
    --------
    >>> from necopt.tables import Feed
    >>> Feed(source_ohms=75, off="open").source_ohms
    75.0
    """

    source_ohms: NotNegative = 50.0
    """In series with every source."""
    off: Literal["matched", "open", "short", "removed"] = "matched"
    """The state of an undriven port."""
    drive: Literal["voltage", "current"] = "voltage"
    """Whether a weight is a source voltage or a feed current."""
    reference_ohms: Positive | None = None
    """The impedance that VSWR and realised gain refer to; `source_ohms` (50 if that is 0) unless given."""
    max_power_w: Positive | None = None
    """The power that each source can give. The strongest gives all of it."""
    match: bool = False
    """Put a lossless network at each port that matches the element when it stands alone."""
    subarrays: Count | tuple[Annotated[int, Field(ge=0)], ...] | None = None
    """Elements that share a weight: so many in a row, [columns, rows] on a grid, or each one's group."""
    steer: Literal["subarray", "element"] | None = None
    """Where the steering phases are set; at each `subarray` unless given."""
    delay: Literal["subarray", "element"] | None = None
    """Steer by true time delay there, in place of a phase."""
    parts: tuple[Part, ...] = ()
    """A network between the source, at the node "in", and the ports."""
    parts_per: Literal["array", "subarray", "element"] = "array"
    """What each copy of that network feeds. Its ports are numbered within it."""
