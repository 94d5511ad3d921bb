"""A codebook and its rows."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from necopt.arrays import Complexes, Ints
from necopt.problem.problem import Problem
from necopt.verification import methods
from necopt.verification.result import Result

OFF = -1
"""The code of a channel that feeds no working element."""


@dataclass(frozen=True, eq=False)
class Codeword:
    """One setting of the M channels for one beam, and its verified result."""

    beam: float
    result: Result
    channel_weights: Complexes
    """The channels' weights (M,). The largest has magnitude 1."""
    phase_codes: Ints | None
    """Code k (M,) advances a channel's phase by k steps. It is None where the phases have no steps."""
    attenuator_codes: Ints | None
    """Code k (M,) attenuates a channel by k steps. It is None where the amplitudes have no steps."""
    element_phase_codes: Ints | None
    """The codes (N,) of the elements' own shifters, if those steer behind the channels of subarrays."""
    pointing_error_deg: float
    rounded: "Codeword | None" = None
    """Plain rounding: the steered start design on its nearest steps. Only a codebook's rows have it."""
    rounded_optimum: "Codeword | None" = None
    """A design optimised without steps, on its nearest steps. None if the search chooses no steps."""
    set_aside: tuple[str, ...] = ()
    """The keys of the nulls and masks that this beam covers, and that its search left out."""


@dataclass(frozen=True, eq=False, repr=False)
class Codebook:
    """The codes of the phase shifters and attenuators for each beam of a scan.

    `codebook` returns one. A channel is one phase shifter and attenuator. N is the number of elements, and M
    that of channels.

    Attributes
    ----------
    problem : Problem
        As it was given.
    rows : tuple of Codeword
        In the order asked for. Each has its `beam`, its `phase_codes` and `attenuator_codes` (M,), the
        `channel_weights` (M,) that they set, the verified `result` and its `pointing_error_deg`. Codes are
        None where there are no steps, and -1 for a channel that is off. `rounded` and `rounded_optimum` hold
        the same for the steered start design, and for a design optimised without steps, each rounded.
        Where elements are steered behind subarrays, their own shifters have `element_phase_codes` (N,).
    channels : int ndarray, shape (N,)
        The channel that feeds each element, from 1.
    solves : int
        Of the MoM matrix, for the model that all beams share: one for each frequency.
    interrupted : bool
        Whether the work was stopped before its last row.
    warnings : tuple of str
        Reasons to doubt the rows or the model.

    Examples
    --------
    >>> import necopt
    >>> line = {"layout": "linear", "count": 4, "spacing": 0.5}
    >>> problem = necopt.Problem(array=line, pattern={"phi": 0}, vary={"phase_bits": 3})
    >>> row = necopt.codebook(problem, [30]).rows[0]
    >>> row.beam, row.phase_codes.tolist()
    (30.0, [3, 1, 7, 5])
    """

    problem: Problem
    rows: tuple[Codeword, ...]
    channels: Ints
    solves: int = 0
    interrupted: bool = False
    warnings: tuple[str, ...] = ()

    @property
    def status(self) -> Literal["met", "unmet"]:
        """`met` if no beam is missing and each meets all requirements, else `unmet`."""
        met = not self.interrupted and all(row.result.status == "met" for row in self.rows)
        return "met" if met else "unmet"

    def save(self, folder: str | os.PathLike[str], *, force: bool = False) -> None:
        """Write codebook.csv, codebook.json and report.html.

        Parameters
        ----------
        folder : str or path
            It is made if it does not exist.
        force : bool, optional
            Replace the files of an earlier run in the folder.

        Raises
        ------
        InputError
            If the folder holds such files, and `force` is not set.

        Examples
        --------
        >>> import necopt
        >>> from pathlib import Path
        >>> line = {"layout": "linear", "count": 4, "spacing": 0.5}
        >>> problem = necopt.Problem(array=line, pattern={"phi": 0}, vary={"phase_bits": 3})
        >>> necopt.codebook(problem, [0, 30]).save("out")
        >>> Path("out/codebook.csv").exists()
        True
        """
        methods.bound.save_codebook(self, Path(folder), force)

    def __repr__(self) -> str:
        return f"<Codebook {self.status}: {len(self.rows)} rows>"
