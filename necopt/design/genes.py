"""The genes that a set of controls needs, and what stays fixed beside them."""

from typing import Any, Literal, NamedTuple

import numpy as np
import scipy
from numpy.typing import ArrayLike

from necopt.arrays import Complexes, Floats, Ints
from necopt.design.controls import Controls

LEAST_AMPLITUDE = 1e-9
"""A weight of exactly 0 means an undriven port, which may be another circuit."""
_ATTENUATOR_RANGE_DB = 60.0
"""A stepped attenuator has this range unless the user gives one."""

Role = Literal["amplitude", "phase", "move"]


class GeneBlock(NamedTuple):
    """Genes of one kind, one for each tied group."""

    role: Role
    matrix: Any
    """Sparse: from these genes to the channels' amplitudes (M,), phases (M,) or moves (3 M,)."""
    lower: Floats
    upper: Floats
    is_whole: bool
    wraps: bool


class Genes:
    """The blocks of genes for some controls, and the amplitudes and phases (M,) to which they add.

    With `cartesian`, a complex weight has its real and imaginary part as genes. Both count as amplitudes.
    """

    def __init__(self, controls: Controls, cartesian: bool) -> None:
        self._controls = controls
        feed = controls.feed
        self.driven = feed.total(controls.driven) > 0
        self._groups = feed.shared(controls.groups)
        self._conjugate = feed.shared(controls.conjugate)
        start = feed.shared(controls.start)

        self.fixed_amplitudes = abs(start) / abs(start[self.driven]).max() * self.driven
        self._port_values = feed.shared(np.broadcast_to(controls.port_values, controls.start.shape))
        # A port that starts switched off is switched on with its element's own phase.
        start = np.where(start != 0, start, self._port_values)
        self.fixed_phases = np.angle(start) + controls.steering_phases
        if controls.phase_bits:
            self.fixed_phases = np.rint(self.fixed_phases / self._phase_step) * self._phase_step
        self.start: Complexes = self.fixed_amplitudes * np.exp(1j * self.fixed_phases)
        """The channels' weights in the start design, steered and on the hardware's steps."""

        self.blocks: list[GeneBlock] = []
        if cartesian:
            self._add_real_and_imaginary_parts(start)
        else:
            self._add_amplitudes()
            self._add_phases()
        self._add_moves()
        self._add_loads()

    @property
    def _phase_step(self) -> float:
        return float(2 * np.pi / 2 ** (self._controls.phase_bits or 0))

    def _add(
        self,
        role: Role,
        entries: Complexes,
        bounds: tuple[ArrayLike, ArrayLike],
        *,
        groups: Ints | None = None,
        is_whole: bool = False,
        wraps: bool = False,
    ) -> None:
        """One gene for each group with an entry. `bounds` may differ by row; a gene takes the tightest."""
        groups = self._groups if groups is None else groups
        rows = np.flatnonzero(entries)
        names, columns = np.unique(groups[rows], return_inverse=True)
        least, most = (np.broadcast_to(bound, len(entries))[rows] for bound in bounds)
        lower = np.full(len(names), -np.inf)
        upper = np.full(len(names), np.inf)
        np.maximum.at(lower, columns, least)
        np.minimum.at(upper, columns, most)
        matrix = scipy.sparse.csr_array((entries[rows], (rows, columns)), shape=(len(entries), len(names)))
        self.blocks.append(GeneBlock(role, matrix, lower, upper, is_whole, wraps))

    def _add_real_and_imaginary_parts(self, start: Complexes) -> None:
        on = self.driven.astype(float)
        self._add("amplitude", on, (-1, 1))
        self._add("amplitude", 1j * on * self._conjugate, (-1, 1))
        self.fixed_amplitudes = np.zeros(len(on))
        self.fixed_phases = self.fixed_phases - np.angle(start) + np.angle(self._port_values)

    def _add_amplitudes(self) -> None:
        controls = self._controls
        on = self.driven.astype(float)
        if controls.kind == "on_off":
            sizes = abs(self._port_values)
            when_on = np.where(self.fixed_amplitudes > 0, self.fixed_amplitudes, on * sizes / sizes.max())
            self._add("amplitude", when_on, (0, 1), is_whole=True)
        elif controls.kind not in ("complex", "amplitude"):
            return
        elif controls.amplitude_step_db:
            range_db = controls.dynamic_range_db or _ATTENUATOR_RANGE_DB
            steps = np.floor(range_db / controls.amplitude_step_db + 1e-9)
            self._add("amplitude", on, (0, steps), is_whole=True)
        elif controls.dynamic_range_db:
            self._add("amplitude", on, (10 ** (-controls.dynamic_range_db / 20), 1))
        else:
            self._add("amplitude", on, (LEAST_AMPLITUDE, 1))
        self.fixed_amplitudes = np.zeros(len(on))

    def _add_phases(self) -> None:
        controls = self._controls
        if controls.kind not in ("complex", "phase"):
            return
        signs = np.where(self.driven, self._conjugate, 0).astype(float)
        if not controls.phase_bits:
            self._add("phase", signs, (-np.pi, np.pi), wraps=True)
        elif controls.free_bits and controls.free_bits < controls.phase_bits:
            self._add_lowest_bits(signs, 2**controls.free_bits)
        else:
            half_turn = 2 ** (controls.phase_bits - 1)
            codes = (-half_turn, half_turn - 1)
            self._add("phase", signs * self._phase_step, codes, is_whole=True, wraps=True)

    def _add_lowest_bits(self, signs: Floats, values: int) -> None:
        """The high bits keep the start's code. A conjugate element counts down from the top of its range."""
        codes = np.rint(self.fixed_phases / self._phase_step)
        lowest = codes // values * values
        fixed_codes = np.select([signs > 0, signs < 0], [lowest, lowest + values - 1], codes)
        self.fixed_phases = fixed_codes * self._phase_step
        self._add("phase", signs * self._phase_step, (0, values - 1), is_whole=True)

    def _add_moves(self) -> None:
        controls = self._controls
        feed = controls.feed
        in_use = self.driven[feed.channels] | (controls.aperture is not None)
        if controls.loads is not None:
            in_use = in_use | controls.loads.ports
        movable = feed.total(controls.by_element(in_use).any(axis=1).repeat(controls.ports_each)) > 0
        reach_wl = np.where(movable[:, None], feed.least(controls.reach_wl), 0).ravel()
        signs = np.where(reach_wl > 0, feed.shared(controls.mirrors).ravel(), 0.0)
        group_of_axis = (3 * feed.shared(controls.whole_groups)[:, None] + np.arange(3)).ravel()
        self._add("move", signs, (-reach_wl, reach_wl), groups=group_of_axis)

    def _add_loads(self) -> None:
        """A load is a phase like any other, measured from that of a short."""
        loads = self._controls.loads
        if loads is None:
            return
        ports = self._controls.feed.shared(loads.ports)
        self.fixed_amplitudes[ports] = 1
        self.fixed_phases[ports] = np.pi
        self.start[ports] = np.exp(1j * loads.start_phases)
        low, high = (0, 2 * np.pi) if loads.phase_range is None else loads.phase_range
        groups = self._controls.feed.shared(loads.groups)
        bounds = low - np.pi, high - np.pi
        self._add("phase", ports.astype(float), bounds, groups=groups, wraps=loads.phase_range is None)

    def matrix(self, role: Role) -> Any:
        """Sparse: from the whole genome (G,) to what this role changes."""
        rows = len(self.driven) * (3 if role == "move" else 1)
        parts = [
            block.matrix if block.role == role else scipy.sparse.csr_array((rows, len(block.lower)))
            for block in self.blocks
        ]
        return scipy.sparse.hstack(parts, format="csr")

    def by_gene(self, values: list[Any]) -> Any:
        """One value for each block, repeated for each of its genes (G,)."""
        return np.repeat(values, [len(block.lower) for block in self.blocks])
