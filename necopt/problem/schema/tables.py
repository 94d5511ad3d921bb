"""The problem file's tables, as typed models. Each docstring under a key is its help in editors."""

from typing import Annotated, Any, Literal

from pydantic import ConfigDict, Field, PrivateAttr
from pydantic.fields import FieldInfo

from necopt.metrics.domains import Direction
from necopt.metrics.figures import FIGURES
from necopt.problem.origin import Origin, current_origin
from necopt.problem.schema.base import Table
from necopt.problem.schema.units import Length, wavelengths

DEFAULT_FREQUENCY_MHZ = 300.0

Count = Annotated[int, Field(ge=1)]
Positive = Annotated[float, Field(gt=0)]
NotNegative = Annotated[float, Field(ge=0)]
Level = Annotated[float, Field(ge=-300, lt=0)]
Pair = tuple[float, float]

ModelName = Literal["analytic", "mom", "mom-direct"]
MethodName = Literal["auto", "ga", "aggregation", "pso", "hybrid", "cmaes", "convex", "nsga2"]


class Array(Table):
    """Where the elements stand.

    Examples
    --------
    >>> from necopt.tables import Array
    >>> Array(layout="planar", count=(4, 4), spacing=0.5).count
    (4, 4)
    """

    layout: Literal["linear", "planar", "circular", "rings", "positions", "deck"]
    """A line on x, a grid or rings in the xy plane, free positions, or the ports of a NEC deck."""
    count: Count | tuple[Count, ...] | None = None
    """Elements: [x, y] for `planar`, one count for each ring for `rings`."""
    spacing: Length | tuple[Length, Length] | None = None
    """Between neighbours; may be [x, y] for `planar`."""
    radius: Length | tuple[Length, ...] | None = None
    """Of the ring, or of each ring."""
    positions: tuple[tuple[Length, ...], ...] | str | None = None
    """[x, y, z] of each element, or the name of a CSV file."""
    file: str | None = None
    """The NEC deck of `layout = "deck"`."""
    text: str | None = None
    """The deck itself, in place of `file`."""
    frequency_mhz: Positive | None = None
    """The design frequency: 300, or a deck's own, unless given."""
    failed: tuple[Count, ...] = ()
    """Elements that cannot be driven, numbered from 1."""


class Element(Table):
    """The radiator at each position.

    Examples
    --------
    >>> from necopt.tables import Element
    >>> Element(kind="dipole", length=0.47, axis="y").length
    0.47
    """

    kind: Literal["isotropic", "short_dipole", "dipole", "deck"] = "isotropic"
    """`isotropic` and `short_dipole` are ideal patterns; `dipole` and `deck` are wires."""
    length: Length | None = None
    """Of a dipole, tip to tip."""
    radius: Length | None = None
    """Of a dipole's wire; 0.001 wavelengths unless given."""
    axis: Literal["x", "y", "z", "radial", "tangential"] | tuple[float, float, float] | None = None
    """Where a dipole points; z unless given. A deck element can be turned `radial` or `tangential`."""
    segments: Count | None = None
    """An odd number; chosen from the length and radius unless given."""
    file: str | None = None
    """The one-feed NEC deck of `kind = "deck"`."""
    text: str | None = None
    """The deck itself, in place of `file`."""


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
    match: bool = False
    """Put a lossless network at each port that matches the element when it stands alone."""


class Start(Table):
    """The design before optimisation.

    Examples
    --------
    >>> from necopt.tables import Start
    >>> Start(taper="chebyshev", sidelobe_db=-30).sidelobe_db
    -30.0
    """

    taper: Literal["uniform", "chebyshev", "taylor"] | None = None
    """The amplitudes; `uniform` unless given."""
    sidelobe_db: Level | None = None
    """The design level of a Chebyshev or Taylor taper."""
    amplitudes: tuple[NotNegative, ...] | None = None
    """One for each element."""
    phases_deg: tuple[float, ...] | None = None
    """One for each element."""
    moves: tuple[tuple[Length, ...], ...] | None = None
    """[x, y, z] of each element from its place in the layout."""
    file: str | None = None
    """An earlier result or a CSV file of weights, to start from."""
    steer: bool | None = None
    """Add the phases that point the beam. True, except for a file's or a deck's own weights."""


class Vary(Table):
    """What the search may change.

    Examples
    --------
    >>> from necopt.tables import Vary
    >>> Vary(weights="phase", phase_bits=4).phase_bits
    4
    """

    weights: Literal["complex", "amplitude", "phase", "on_off", "none"] = "none"
    """Which part of each weight is free."""
    phase_bits: Annotated[int, Field(ge=1, le=16)] | None = None
    """The phase shifters' resolution."""
    free_bits: Count | None = None
    """Change only this many of the lowest phase bits, to protect the beam."""
    symmetric: bool | Literal["quadrant"] = False
    """Tie each element to its opposite through the centre, or with `quadrant` to its mirrors in x and y."""
    active: tuple[Count, Count] | None = None
    """The least and greatest number of elements that are on."""
    position: Length | None = None
    """The largest move along each axis of the layout."""
    dynamic_range_db: Positive | None = None
    """The largest ratio between the amplitudes of driven elements."""
    amplitude_step_db: Positive | None = None
    """The attenuators' step."""
    symbols: dict[str, Pair] = Field(default={})
    """A deck's SY variables, each with its bounds."""
    frequency_mhz: tuple[Positive, Positive] | None = None
    """Bounds of a deck's frequency."""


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
    """A flat top.

    Examples
    --------
    >>> from necopt.tables import Shaped
    >>> Shaped(from_=-15, to=15).ripple_db
    1.0
    """

    from_: Direction = Field(alias="from")
    to: Direction
    ripple_db: Positive = 1.0
    """How far the level may sag below the peak."""


class Mask(Table):
    """Bounds on the level in a sector. On a cut, [first, last] makes a bound slope.

    Examples
    --------
    >>> from necopt.tables import Mask
    >>> Mask(from_=30, to=90, max_db=(-20, -40)).max_db
    (-20.0, -40.0)
    """

    from_: Direction = Field(alias="from")
    to: Direction
    max_db: float | Pair | None = None
    min_db: float | Pair | None = None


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
    range: Pair | None = None
    """A part of the cut."""
    unit: Literal["deg", "u"] = "deg"
    """With `u`, angles on a phi cut are sines of theta."""
    beam: Direction | None = None
    """Where the beam points: 0 on a cut and [0, 0] over the hemisphere, unless given."""
    sidelobes_beyond: Positive | None = None
    """Sidelobes are all that lies at least this far from the beam."""
    sidelobes: tuple[tuple[Direction, Direction], ...] | None = None
    """Sidelobes are these [from, to] ranges."""
    nulls: tuple[Null, ...] = ()
    shaped: tuple[Shaped, ...] = ()
    masks: tuple[Mask, ...] = ()
    template_db: Positive | None = None
    """Keep the main beam, down to -10 dB, within this of the start design's."""
    polarisation: Literal["x", "y", "theta", "phi", "rhcp", "lhcp"] | None = None
    """Judge this component (`x` and `y` by Ludwig 3), not total power."""
    band_mhz: tuple[Positive, ...] = ()
    """Frequencies at which all of it must hold."""
    scan: tuple[Direction, ...] = ()
    """Further beam directions at which all of it must hold."""


class Goal(Table):
    """The figure to improve, and limits on others.

    Examples
    --------
    >>> from necopt.tables import Goal
    >>> Goal(maximize="directivity", max_sidelobe_db=-25).maximize
    'directivity'
    """

    model_config = ConfigDict(extra="allow")  # for the limits of registered figures; others are refused first

    minimize: str | None = None
    """`peak_sidelobe`, unless something else is named."""
    maximize: str | None = None
    fitness: (
        Literal["mangoud", "abu_al_nadi", "elkamchouchi_1", "elkamchouchi_2", "acharya", "noaman"] | None
    ) = None
    """Search by a paper's own fitness function."""
    null_weight: Positive | None = None
    """The weight of the nulls in that fitness; the paper's unless given."""
    trade_off: tuple[Literal["peak_sidelobe", "beamwidth", "gain", "active"], ...] = ()
    """Two or three figures to trade against each other."""
    max_sidelobe_db: Level | None = None
    """Relative to the beam: negative."""
    max_mean_level: Positive | None = None
    max_beamwidth: Positive | None = None
    """Between the half-power points, in the pattern's unit."""
    max_peak_above_beam_db: Annotated[float, Field(ge=0.01)] = 0.1
    """How far the pattern may rise above its level in the beam direction."""
    min_taper_efficiency: Annotated[float, Field(gt=0, le=1)] | None = None
    min_gain_dbi: float | None = None
    min_realised_gain_dbi: float | None = None
    min_directivity_dbi: float | None = None
    max_vswr: Annotated[float, Field(gt=1)] | None = None
    """At every driven port, with all of them driven."""
    max_cross_polar_db: float | None = None
    """Relative to the beam's `pattern.polarisation`."""
    min_front_to_back_db: float | None = None
    max_axial_ratio_db: Positive | None = None
    max_reactance_ohms: Positive | None = None
    impedance_ohms: Pair | None = None
    """The [resistance, reactance] that `impedance_error` is measured from."""
    max_impedance_error_ohms: Positive | None = None

    @classmethod
    def registered_keys(cls) -> dict[str, FieldInfo]:
        """The figures that can be the goal, and a limit for each figure that has none above."""
        forms: dict[str, Any] = {}
        for sense in ("minimize", "maximize"):
            ids = tuple(figure.id for figure in FIGURES.values() if figure.sense == sense)
            forms[sense] = Literal[ids] | None
        for figure in FIGURES.values():
            if figure.limit_key and figure.limit_key not in cls.model_fields:
                forms[figure.limit_key] = float | None
        return {key: FieldInfo.from_annotated_attribute(form, None) for key, form in forms.items()}


class Tolerance(Table):
    """Random errors of the hardware, as standard deviations.

    Examples
    --------
    >>> from necopt.tables import Tolerance
    >>> Tolerance(amplitude_db=0.5, phase_deg=3).trials
    1000
    """

    amplitude_db: NotNegative = 0.0
    phase_deg: NotNegative = 0.0
    position: Length = 0.0
    """Along each axis."""
    failure_rate: Annotated[float, Field(ge=0, lt=1)] = 0.0
    """The chance that an element is dead."""
    trials: Annotated[int, Field(ge=10, le=1_000_000)] = 1000
    robust: bool = False
    """Optimise for these errors, not for the nominal pattern."""


class Solve(Table):
    """How to search.

    Examples
    --------
    >>> from necopt.tables import Solve
    >>> Solve(method="ga", seed=1).method
    'ga'
    """

    model: ModelName | None = None
    """`mom` for wires, else `analytic`, unless given."""
    method: MethodName = "auto"
    """`auto` chooses from what may change."""
    seed: Annotated[int, Field(ge=0)] = 0
    """A seed repeats a result on the same machine."""
    population: Annotated[int, Field(ge=2, le=100_000)] | None = None
    generations: Annotated[int, Field(ge=0)] | None = None
    seconds: Positive | None = None
    """Stop the search after this long."""
    workers: Count | None = None
    """Processes for independent MoM solves; all cores unless given."""
    options: dict[str, float | bool] = Field(default={})
    """The method's own parameters."""


class ProblemTables(Table):
    """All the tables of a problem, each well typed. `Problem` adds the checks that span them."""

    format: Literal[1] = 1
    title: str = ""
    array: Array
    element: Element = Element()
    ground: Ground | None = None
    feed: Feed = Feed()
    start: Start = Start()
    vary: Vary = Vary()
    pattern: Pattern = Pattern()
    goal: Goal = Goal()
    tolerance: Tolerance | None = None
    solve: Solve = Solve()

    _origin: Origin = PrivateAttr(default_factory=current_origin)

    @classmethod
    def _place(cls) -> str:
        return current_origin().name

    @property
    def name(self) -> str:
        """What messages call the problem: its file, if it has one."""
        return self._origin.name

    @property
    def frequency_mhz(self) -> float:
        """The design frequency."""
        return self.array.frequency_mhz or DEFAULT_FREQUENCY_MHZ

    @property
    def has_wires(self) -> bool:
        """Is the antenna made of wires, which MoM can solve?"""
        return self.array.layout == "deck" or self.element.kind in ("dipole", "deck")

    @property
    def model(self) -> ModelName:
        """The field model: `solve.model`, else `mom` for wires and `analytic` for ideal elements."""
        return self.solve.model or ("mom" if self.has_wires else "analytic")

    @property
    def tunes_deck(self) -> bool:
        """Does the search change a deck's variables, and not an array's weights and positions?"""
        return bool(self.vary.symbols) or self.vary.frequency_mhz is not None

    def wavelengths(self, length: float | str) -> float:
        """A length of this problem, in wavelengths at the design frequency.

        Parameters
        ----------
        length : float or str
            A number of wavelengths, or text with a unit.

        Returns
        -------
        float
            In wavelengths.

        Examples
        --------
        >>> import necopt
        >>> line = {"layout": "linear", "count": 4, "spacing": 0.5}
        >>> problem = necopt.Problem(array=line)
        >>> round(problem.wavelengths("500 mm"), 2)
        0.5
        """
        return wavelengths(length, self.frequency_mhz)


Table.root = ProblemTables
