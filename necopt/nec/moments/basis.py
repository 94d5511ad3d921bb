"""NEC's current on each segment, from the currents at the segments' centres.

On a segment of half length h, with t measured from its centre, the current is

    I(t) = A + B sin t + C cos t.

The charge at a node sets the slope of each current that meets there: dI/dt = q / (ln(2 / a) - 0.5772) for
radius a. The currents into a node sum to zero, a free end spills J1(a) / J0(a) times its slope onto the end
cap, and q = 0 on the ground. So the centre currents fix every q by one linear solve, and with them A, B
and C (section III.1).
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from necopt.arrays import Bools, Complexes, Floats, Ints

_EULER_GAMMA = 0.577215664
_IMAGINARY_STEP = 1e-30
"""For a real function f, f'(x) = Im f(x + j d) / d holds to rounding with so small a step d."""


class ChargeFactors(NamedTuple):
    """What the charges at a segment's two nodes are multiplied by, for each segment (S,)."""

    first: Floats
    last: Floats
    """From the charge at that end to the current which flows into it."""
    other: Floats
    """From the charge at one end to the current which flows into the other."""
    sine: Floats
    """From the sum of the two charges to B."""
    cosine: Floats
    """From their difference to C."""


def charge_factors(halves: Floats, radii: Floats, nodes: Ints) -> ChargeFactors:
    """The factors of segments (S,) that end at these nodes (S, 2)."""
    half_radii = radii / 2
    share = 1 / (-np.log(half_radii) - _EULER_GAMMA)
    cap = half_radii * (1 - half_radii**2 / 2) / (1 - half_radii**2)
    is_free = np.bincount(nodes.ravel())[nodes] == 1
    first, last = share * ((np.tan(halves) + np.tan(halves / 2)) / 2 + cap * is_free.T)
    other = share * (np.tan(halves) - np.tan(halves / 2)) / 2
    return ChargeFactors(first, last, other, share / (2 * np.cos(halves)), share / (2 * np.sin(halves)))


class Basis:
    """The currents of S segments between `nodes` (S, 2), of which some (N,) are `grounded`."""

    def __init__(self, halves: Floats, radii: Floats, nodes: Ints, grounded: Bools) -> None:
        self._halves = halves
        self._radii = radii
        self._nodes = nodes
        factors = charge_factors(halves, radii, nodes)
        one, two = nodes.T
        inflow = np.zeros((len(grounded), len(grounded)))
        places = np.concatenate([one, two, one, two]), np.concatenate([one, two, two, one])
        np.add.at(inflow, places, np.concatenate([factors.first, factors.last, factors.other, factors.other]))
        inflow[grounded] = 0
        inflow[grounded, grounded] = 1
        inverse = np.linalg.inv(inflow)
        inverse[:, grounded] = 0

        # For a current that leaves each segment's first node, and then its last: the charges at both nodes.
        at_first = inverse[one]
        at_last = inverse[two]
        self._by_outflow = at_first[:, one], at_first[:, two], at_last[:, one], at_last[:, two]
        self._first_charges = self._by_outflow[0] - self._by_outflow[1]
        self._last_charges = self._by_outflow[2] - self._by_outflow[3]
        self._factors = factors
        self.to_sines: Floats = factors.sine[:, None] * (self._first_charges + self._last_charges)
        """The matrix (S, S) from the centre currents to B."""
        self.to_cosines: Floats = factors.cosine[:, None] * (self._first_charges - self._last_charges)
        """The same to C. A is the centre current less C."""

    def terms(self, currents: Complexes) -> Complexes:
        """A, B and C (3, S) of centre currents (S,)."""
        cosines = times_real(currents, self.to_cosines.T)
        return np.array([currents - cosines, times_real(currents, self.to_sines.T), cosines])

    def by_currents(self, by_terms: Complexes) -> Complexes:
        """From slopes (R, 3, S) with respect to A, B and C, to those (R, S) for the centre currents."""
        by_constants, by_sines, by_cosines = by_terms.transpose(1, 0, 2)
        through_sines = times_real(by_sines, self.to_sines)
        return np.asarray(
            by_constants + through_sines + times_real(by_cosines - by_constants, self.to_cosines)
        )

    @cached_property
    def _factor_slopes(self) -> Floats:
        """Those (2, 5, S) of the charge factors, with respect to each segment's half and its radius."""
        step = 1j * _IMAGINARY_STEP
        by_half = charge_factors(self._halves + step, self._radii, self._nodes)
        by_radius = charge_factors(self._halves, self._radii + step, self._nodes)
        return np.asarray(np.array([by_half, by_radius]).imag / _IMAGINARY_STEP)

    def by_sizes(self, currents: Complexes, by_terms: Complexes) -> Complexes:
        """The same, to slopes (2, R, S) for the halves and the radii, while these centre currents stay."""
        first = times_real(currents, self._first_charges.T)
        last = times_real(currents, self._last_charges.T)
        by_sines = by_terms[:, 1]
        by_cosines = by_terms[:, 2] - by_terms[:, 0]
        by_first = by_sines * self._factors.sine + by_cosines * self._factors.cosine
        by_last = by_sines * self._factors.sine - by_cosines * self._factors.cosine
        first_first, first_last, last_first, last_last = self._by_outflow
        by_first_outflow = times_real(by_first, first_first) + times_real(by_last, last_first)
        by_last_outflow = times_real(by_first, first_last) + times_real(by_last, last_last)
        by_factors = [
            -by_first_outflow * first,
            -by_last_outflow * last,
            -by_first_outflow * last - by_last_outflow * first,
            by_sines * (first + last),
            by_cosines * (first - last),
        ]
        return np.asarray(np.einsum("frs,kfs->krs", by_factors, self._factor_slopes))


def times_real(values: Complexes, matrix: Floats) -> Complexes:
    """values @ matrix. NumPy would make the matrix complex first, and then do twice the work."""
    real, imaginary = np.array([values.real, values.imag]) @ matrix
    return np.asarray(real + 1j * imaginary)
