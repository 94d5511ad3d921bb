"""The registry of figures. Arrays, deck tuning, fronts, `simulate` and the reports all read it.

A new figure is one entry here. It then works as an objective, as a limit and as a row of the report.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from necopt.arrays import Floats
from necopt.metrics import evaluators, scales
from necopt.metrics.sampling import Sampler
from necopt.metrics.scales import Scale
from necopt.metrics.solved import SolvedDesign
from necopt.metrics.terms import TINY, Quantity, StatedLimit, Subject, Term

Need = Literal[
    "ports",
    "incident",
    "input",
    "sphere",
    "polarisation",
    "masks",
    "difference",
    "beam",
    "hand",
    "power",
    "temperature",
    "signal",
]
"""What a problem must have: something that its field model knows, or a key of [pattern].

A `beam` has one direction, unlike a shaped beam or a difference beam. A `hand` is such a beam with a named
hand of circular polarisation. `power` is that of the sources, a `temperature` is noise in kelvins, and a
`signal` has a level against the noise.
"""


@dataclass(frozen=True)
class Figure:
    """A number that describes a design.

    Give it `quantities` if it is a ratio of linear quantities, and otherwise `measure`, or only `report`.
    If it has both, an array's search lowers the `quantities`, and every solved design is judged by `measure`.
    """

    id: str
    """Its name in `goal.minimize` or `goal.maximize`. Logic reads a figure's traits, and not its names."""
    label: str
    unit: str
    sense: Literal["minimize", "maximize"] | None = None
    """None for a figure that cannot be the goal."""
    scale: Scale = scales.PLAIN
    quantities: Callable[[Sampler], tuple[Quantity, Quantity]] | None = None
    """Its ratio's top and bottom. Both are norms of linear functions of the weights, so any method serves."""
    measure: Callable[[SolvedDesign], float] | None = None
    """Its ratio, as a solved design has it."""
    terms: Callable[[Sampler, StatedLimit], list[Term]] | None = None
    """What an array's search holds or lowers in its place, if no single ratio of `quantities` will do."""
    report: Callable[[SolvedDesign], float | None] | None = None
    """Its value in `metrics`, at the design's own frequency and beam, in place of the worst anywhere."""
    by_port: Callable[[SolvedDesign], Floats] | None = None
    """Each port's own value (N,), if the figure is the worst of those. It is NaN at an undriven port."""
    metric: str | None = None
    """Its key in a result's `metrics`."""
    limit_key: str | None = None
    """The key of [goal] that limits it."""
    needs: Need | None = None
    """What a problem must have for the figure to be its goal, or to have a limit."""
    reported_with: Need | None = None
    """What more it needs to be in `metrics`."""
    reported_for: Literal["all", "decks", "receivers", "none"] = "all"
    """Which results have it in `metrics` although [goal] does not name it. `decks` are the tuned ones, and
    `receivers` those with [noise]."""
    subject: Subject | None = None
    """What it describes, if a search must know. The main lobe's edge is placed for `sidelobes`, a `width` is
    held at the half-power points, and a `count` of elements is lowered by a series of searches."""
    limits_width: bool = False
    """A limit on it keeps the beam from widening without end."""
    strengthens_beam: bool = False
    """As the goal it raises the field in the beam's direction, so the default rules are not needed."""
    is_relative: bool = False
    """It means something only if the pattern peaks in the beam's direction."""
    is_of_arrays: bool = False
    """It says nothing of a single antenna."""
    single_label: str | None = None
    """The label to use for a deck with one port."""
    has_pattern_unit: bool = False
    """As a goal or a limit it is in `pattern.unit`."""
    least_ratio: float = TINY
    """Added to a tuned objective that can reach 0, whose decibels would otherwise outweigh every limit."""
    resolution: float = 0.01
    """Finer differences do not keep a point on a front."""
    noticeable: float = 0.1
    """A builder's errors may make it worse by this much, in its unit, before they matter."""
    row: int | None = 100
    """Its place in a table of figures; None to leave it out."""

    @property
    def heading(self) -> str:
        """The label with its unit, for an axis or a column."""
        name = self.label[0].upper() + self.label[1:]
        return f"{name} ({self.unit})" if self.unit else name

    def label_for(self, is_single: bool) -> str:
        return self.single_label if is_single and self.single_label else self.label

    def stated(self, wanted: float, pattern_unit: str, is_single: bool = False) -> StatedLimit:
        """The figure in the user's terms. `wanted` is NaN for an objective."""
        return StatedLimit(
            self.id,
            self.label_for(is_single),
            pattern_unit if self.has_pattern_unit else self.unit,
            ">=" if self.sense == "maximize" else "<=",
            wanted,
            self.scale.value,
            subject=self.subject,
        )

    def objective(self, sampler: Sampler, is_single: bool = False) -> Term:
        assert self.quantities is not None, f"{self.id} is no ratio of linear quantities"
        return Term(*self.quantities(sampler), stated=self.stated(math.nan, sampler.domain.unit, is_single))


FIGURES: dict[str, Figure] = {}
"""The figures by id, in the order in which a result lists their limits."""


def register(figure: Figure) -> Figure:
    FIGURES[figure.id] = figure
    return figure


def table_figures() -> list[Figure]:
    """Those that tables show, in their order."""
    shown = [figure for figure in FIGURES.values() if figure.metric and figure.row is not None]
    return sorted(shown, key=lambda figure: figure.row or 0)


PEAK_SIDELOBE = register(
    Figure(
        "peak_sidelobe",
        "peak sidelobe",
        "dB",
        "minimize",
        scales.LEVEL_DB,
        quantities=evaluators.peak_sidelobe,
        metric="peak_sidelobe_db",
        limit_key="max_sidelobe_db",
        noticeable=1.0,
        subject="sidelobes",
        is_relative=True,
        row=10,
    )
)
MEAN_LEVEL = register(
    Figure(
        "mean_level",
        "mean level",
        "of beam field",
        "minimize",
        quantities=evaluators.mean_level,
        metric="mean_level",
        limit_key="max_mean_level",
        noticeable=0.002,
        limits_width=True,
        is_relative=True,
        row=15,
    )
)
NULL_DEPTH = register(
    Figure(
        "null_depth",
        "null depth",
        "dB",
        scale=scales.LEVEL_DB,
        quantities=evaluators.null_depth,
        metric="null_depth_db",
        limit_key="max_null_depth_db",
        noticeable=1.0,
        subject="null",
        needs="difference",
        is_relative=True,
        row=11,
    )
)
DIFFERENCE_SLOPE = register(
    Figure(
        "difference_slope",
        "slope at the null",
        "/deg",
        "maximize",
        Scale(lambda ratio: 1 / (ratio + TINY), lambda slope: 1 / slope),
        quantities=evaluators.difference_slope,
        metric="difference_slope_per_deg",
        limit_key="min_difference_slope",
        noticeable=0.002,
        subject="slope",
        needs="difference",
        is_relative=True,
        row=12,
    )
)
CROSS_POLAR = register(
    Figure(
        "cross_polar",
        "cross-polar level",
        "dB",
        "minimize",
        scales.LEVEL_DB,
        quantities=evaluators.cross_polar,
        metric="cross_polar_db",
        limit_key="max_cross_polar_db",
        noticeable=1.0,
        needs="polarisation",
        is_relative=True,
        row=50,
    )
)
VSWR = register(
    Figure(
        "vswr",
        "active VSWR",
        "",
        "minimize",
        scales.VSWR,
        quantities=evaluators.vswr,
        by_port=evaluators.port_reflections,
        metric="max_vswr",
        limit_key="max_vswr",
        noticeable=0.05,
        subject="match",
        needs="ports",
        single_label="VSWR",
        least_ratio=0.01,
        row=55,
    )
)
TAPER_EFFICIENCY = register(
    Figure(
        "taper_efficiency",
        "taper efficiency",
        "",
        "maximize",
        scales.EFFICIENCY,
        quantities=evaluators.taper_efficiency,
        metric="taper_efficiency",
        limit_key="min_taper_efficiency",
        noticeable=0.01,
        subject="taper",
        limits_width=True,
        strengthens_beam=True,
        is_of_arrays=True,
        row=60,
    )
)
GAIN = register(
    Figure(
        "gain",
        "gain",
        "dBi",
        "maximize",
        scales.GAIN_DBI,
        quantities=evaluators.gain,
        metric="gain_dbi",
        limit_key="min_gain_dbi",
        limits_width=True,
        strengthens_beam=True,
        needs="input",
        reported_with="ports",
        row=35,
    )
)
REALISED_GAIN = register(
    Figure(
        "realised_gain",
        "realised gain",
        "dBi",
        "maximize",
        scales.GAIN_DBI,
        quantities=evaluators.realised_gain,
        metric="realised_gain_dbi",
        limit_key="min_realised_gain_dbi",
        limits_width=True,
        strengthens_beam=True,
        needs="incident",
        row=40,
    )
)
MISMATCH_LOSS = register(
    Figure(
        "mismatch_loss",
        "mismatch loss",
        "dB",
        scale=scales.MISMATCH_DB,
        measure=evaluators.reflected_share,
        metric="mismatch_loss_db",
        needs="ports",
        row=54,
    )
)
DIRECTIVITY = register(
    Figure(
        "directivity",
        "directivity",
        "dBi",
        "maximize",
        scales.GAIN_DBI,
        quantities=evaluators.directivity,
        metric="directivity_dbi",
        limit_key="min_directivity_dbi",
        limits_width=True,
        strengthens_beam=True,
        needs="sphere",
        row=30,
    )
)
EIRP = register(
    Figure(
        "eirp",
        "EIRP",
        "dBW",
        "maximize",
        scales.GAIN_DBI,
        quantities=evaluators.eirp,
        metric="eirp_dbw",
        limit_key="min_eirp_dbw",
        limits_width=True,
        strengthens_beam=True,
        needs="power",
        row=41,
    )
)
G_OVER_T = register(
    Figure(
        "g_over_t",
        "G/T",
        "dB/K",
        "maximize",
        scales.GAIN_DBI,
        quantities=evaluators.g_over_t,
        metric="g_over_t_db",
        limit_key="min_g_over_t_db",
        limits_width=True,
        strengthens_beam=True,
        needs="temperature",
        row=42,
    )
)
ANTENNA_TEMPERATURE = register(
    Figure(
        "antenna_temperature",
        "antenna temperature",
        "K",
        "minimize",
        scales.KELVIN,
        quantities=evaluators.antenna_temperature,
        metric="antenna_temperature_k",
        limit_key="max_antenna_temperature_k",
        noticeable=2.0,
        strengthens_beam=True,
        needs="temperature",
        row=43,
    )
)
SINR = register(
    Figure(
        "sinr",
        "SINR",
        "dB",
        "maximize",
        scales.GAIN_DBI,
        quantities=evaluators.sinr,
        metric="sinr_db",
        limit_key="min_sinr_db",
        limits_width=True,
        strengthens_beam=True,
        needs="signal",
        row=44,
    )
)
RDF = register(
    Figure(
        "rdf",
        "RDF",
        "dB",
        "maximize",
        scales.GAIN_DBI,
        quantities=evaluators.directivity,
        metric="rdf_db",
        limit_key="min_rdf_db",
        limits_width=True,
        reported_for="receivers",
        strengthens_beam=True,
        needs="sphere",
        row=31,
    )
)
FRONT_TO_BACK = register(
    Figure(
        "front_to_back",
        "front-to-back",
        "dB",
        "maximize",
        scales.ISOLATION_DB,
        quantities=evaluators.back_over_beam,
        measure=evaluators.front_to_back,
        metric="front_to_back_db",
        limit_key="min_front_to_back_db",
        noticeable=1.0,
        subject="back",
        needs="beam",
        reported_for="decks",
        least_ratio=1e-3,
        row=45,
    )
)
AXIAL_RATIO = register(
    Figure(
        "axial_ratio",
        "axial ratio",
        "dB",
        "minimize",
        scales.AXIAL_RATIO_DB,
        quantities=evaluators.cross_hand_over_wanted,
        measure=evaluators.axial_ratio,
        metric="axial_ratio_db",
        limit_key="max_axial_ratio_db",
        needs="hand",
        reported_for="decks",
        least_ratio=0.01,
        row=None,
    )
)
REACTANCE = register(
    Figure(
        "reactance",
        "reactance",
        "ohms",
        "minimize",
        measure=evaluators.reactance,
        terms=evaluators.reactance_terms,
        by_port=evaluators.port_reactances,
        metric="max_reactance_ohms",
        limit_key="max_reactance_ohms",
        noticeable=2.0,
        subject="match",
        needs="ports",
        reported_for="decks",
        least_ratio=1.0,
        row=None,
    )
)
IMPEDANCE_ERROR = register(
    Figure(
        "impedance_error",
        "impedance error",
        "ohms",
        "minimize",
        quantities=evaluators.impedance_error_ratio,
        measure=evaluators.impedance_error,
        by_port=evaluators.port_impedance_errors,
        metric="max_impedance_error_ohms",
        limit_key="max_impedance_error_ohms",
        noticeable=2.0,
        subject="match",
        needs="ports",
        reported_for="none",
        least_ratio=1.0,
        row=None,
    )
)
BEAMWIDTH = register(
    Figure(
        "beamwidth",
        "half-power beamwidth",
        "deg",
        "minimize",
        measure=evaluators.beamwidth,
        report=evaluators.half_power_beamwidth_deg,
        metric="half_power_beamwidth_deg",
        limit_key="max_beamwidth",
        subject="width",
        limits_width=True,
        is_relative=True,
        has_pattern_unit=True,
        resolution=0.001,
        row=20,
    )
)
MASK_EXCESS = register(
    Figure(
        "mask_excess",
        "mask excess",
        "dB",
        "minimize",
        scales.LEVEL_DB,
        measure=evaluators.mask_excess,
        needs="masks",
        subject="masks",
        is_relative=True,
    )
)
FIRST_NULL_BEAMWIDTH = register(
    Figure(
        "first_null_beamwidth",
        "first-null beamwidth",
        "deg",
        report=evaluators.first_null_beamwidth_deg,
        metric="first_null_beamwidth_deg",
        row=25,
    )
)
DYNAMIC_RANGE = register(
    Figure(
        "dynamic_range",
        "dynamic range",
        "dB",
        report=evaluators.dynamic_range_db,
        metric="dynamic_range_db",
        is_of_arrays=True,
        row=65,
    )
)
ACTIVE = register(
    Figure(
        "active",
        "elements on",
        "",
        "minimize",
        measure=evaluators.active_elements,
        report=evaluators.active_elements,
        metric="active_elements",
        subject="count",
        is_of_arrays=True,
        resolution=1,
        row=70,
    )
)
