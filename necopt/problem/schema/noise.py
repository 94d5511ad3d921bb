"""The tables of what a receiving antenna hears."""

from typing import Annotated, Any

from pydantic import Field, field_validator

from necopt.geometry.sky import AMBIENT_K
from necopt.problem.schema.base import Table
from necopt.problem.schema.numbers import NotNegative, Pair

_Ratio = Annotated[float, Field(ge=-120, le=120)]


class Interferer(Table):
    """A source of interference, in whatever polarisation the antenna receives best.

    Examples
    --------
    >>> from necopt.tables import Interferer
    >>> Interferer(at=(85, 100), inr_db=40).at
    (85.0, 100.0)
    """

    at: float | Pair
    """[theta, phi], or one angle on the pattern's cut."""
    inr_db: _Ratio
    """Its power over the receiver's noise, as an isotropic antenna would have it."""


class Noise(Table):
    """The noise and the interference that the antenna receives.

    Examples
    --------
    >>> from necopt.tables import Noise
    >>> Noise(sky_k=200).ground_k
    290.0
    """

    sky_k: NotNegative | None = None
    """The temperature above the horizon, in kelvin."""
    ground_k: NotNegative = AMBIENT_K
    """The temperature below the horizon."""
    receiver_k: NotNegative = 0.0
    """The noise temperature of the receiver behind each port."""
    zenith: Pair = (0.0, 0.0)
    """Which way is up, as [theta, phi]."""
    interferers: tuple[Interferer, ...] = ()
    signal_snr_db: _Ratio = 0.0
    """The signal's power over the receiver's noise, as an isotropic antenna would have it."""
    covariance: tuple[tuple[Pair, ...], ...] | str | None = None
    """A measured matrix, in units of the receiver's noise: rows of [real, imaginary], or a CSV file."""

    @field_validator("covariance", mode="before")
    @classmethod
    def _as_pairs(cls, rows: Any) -> Any:
        """An entry may also be a plain number, or in Python a complex one."""
        if not (isinstance(rows, list) and all(isinstance(row, list) for row in rows)):
            return rows
        return [
            [(x.real, x.imag) if isinstance(x, int | float | complex) else x for x in row] for row in rows
        ]
