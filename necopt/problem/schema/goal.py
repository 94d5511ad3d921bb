"""The tables of the goal, its limits and the errors that it must bear."""

from typing import Annotated, Any, Literal

from pydantic import ConfigDict, Field
from pydantic.fields import FieldInfo

from necopt.metrics.figures import FIGURES
from necopt.problem.schema.base import Table
from necopt.problem.schema.numbers import Level, NotNegative, Pair, Positive
from necopt.problem.schema.units import Length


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
    trade_off: tuple[str, ...] = ()
    """Two or three figures to trade against each other."""
    max_sidelobe_db: Level | None = None
    """Relative to the beam: negative."""
    max_mean_level: Positive | None = None
    max_beamwidth: Positive | None = None
    """Between the half-power points, in the pattern's unit."""
    max_peak_above_beam_db: Annotated[float, Field(ge=0.01)] = 0.1
    """How far the pattern may rise above its level in the beam direction."""
    max_null_depth_db: Level | None = None
    """Of a difference beam's null, relative to its peak: -60 unless given."""
    max_lobe_imbalance_db: Annotated[float, Field(ge=0.02, le=60)] = 1.0
    """How far the weaker lobe of a difference beam may be under the pattern's peak."""
    min_difference_slope: Positive | None = None
    """The field's rise from a difference beam's null, as a share of the peak for each degree."""
    min_taper_efficiency: Annotated[float, Field(ge=0, le=1)] | None = None
    """0.05 unless given, or unless the goal is a gain or the directivity. 0 allows any weights."""
    min_gain_dbi: float | None = None
    min_realised_gain_dbi: float | None = None
    min_directivity_dbi: float | None = None
    min_eirp_dbw: float | None = None
    """With the strongest source at `feed.max_power_w`."""
    min_g_over_t_db: float | None = None
    """The realised gain over the antenna temperature, in dB/K."""
    max_antenna_temperature_k: Positive | None = None
    """Of the sky, the ground, the antenna's losses and the receiver together."""
    min_sinr_db: float | None = None
    min_rdf_db: float | None = None
    """The receiving directivity factor, which equals the directivity."""
    max_vswr: Annotated[float, Field(gt=1)] | None = None
    """At every driven port, with all of them driven."""
    max_cross_polar_db: float | None = None
    """Relative to the beam's `pattern.polarisation`."""
    cross_polar_within: Positive | None = None
    """Judge the cross-polar level only this near to the beam, in the pattern's unit."""
    min_front_to_back_db: float | None = None
    max_axial_ratio_db: Positive | None = None
    max_reactance_ohms: Positive | None = None
    impedance_ohms: Pair | None = None
    """The [resistance, reactance] that `impedance_error` is measured from."""
    max_impedance_error_ohms: Positive | None = None
    symbols: dict[str, Pair] = Field(default={})
    """The least and greatest value of any of a deck's SY symbols, derived ones too."""

    @classmethod
    def registered_keys(cls) -> dict[str, FieldInfo]:
        """The figures that can be the goal, and a limit for each figure that has none above."""
        forms: dict[str, Any] = {}
        for sense in ("minimize", "maximize"):
            ids = tuple(figure.id for figure in FIGURES.values() if figure.sense == sense)
            forms[sense] = Literal[ids] | None
        traded = tuple(
            figure.id for figure in FIGURES.values() if figure.sense and figure.limit_key and figure.metric
        )
        counts = tuple(figure.id for figure in FIGURES.values() if figure.subject == "count")
        forms["trade_off"] = tuple[Literal[traded + counts], ...]  # type: ignore[misc]
        for figure in FIGURES.values():
            if figure.limit_key and figure.limit_key not in cls.model_fields:
                forms[figure.limit_key] = float | None
        return {key: FieldInfo.from_annotated_attribute(form, None) for key, form in forms.items()}


_Percent = Annotated[str, Field(pattern=r"^ *[0-9]{1,2}(\.[0-9]+)? *%$")]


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
    symbols: dict[str, Positive] = Field(default={})
    """The deviation of each of a deck's SY variables, by name and in its own unit."""
    parts: dict[str, dict[str, Positive | _Percent]] = Field(default={})
    """The deviation of numbers in `feed.parts`: in their own unit, or as in lag.uh = "5%"."""
    failure_rate: Annotated[float, Field(ge=0, lt=1)] = 0.0
    """The chance that an element is dead."""
    trials: Annotated[int, Field(ge=10, le=1_000_000)] = 1000
    robust: bool = False
    """Optimise for these errors, not for the nominal pattern."""

    @property
    def has_size_errors(self) -> bool:
        """Whether each build has wires or a network of its own."""
        return bool(self.symbols or self.parts)

    @property
    def has_source_errors(self) -> bool:
        """Whether the sources' weights vary from build to build."""
        return bool(self.amplitude_db or self.phase_deg or self.failure_rate)
