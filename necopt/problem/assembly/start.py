"""The weights of the design before optimisation."""

import math

import numpy as np

from necopt.arrays import Complexes, Floats
from necopt.fields.antenna import Antenna
from necopt.host import ignoring_warnings
from necopt.problem.layout import layout_wl
from necopt.problem.network import has_one_input, shares_inputs
from necopt.problem.problem import Problem


def start_weights(problem: Problem, antenna: Antenna) -> tuple[Complexes, bool]:
    """The weights (ports,) before steering and before failures, and whether to add the steering phases."""
    start = problem.start
    if has_one_input(problem):
        return port_values(problem, antenna), False
    has_own_values = antenna.whole and not shares_inputs(problem)
    if has_own_values and antenna.deck and not (start.taper or start.amplitudes or start.phases_deg):
        return np.array([source.value for source in antenna.deck.sources], complex), bool(start.steer)
    amplitudes = np.array(start.amplitudes or np.ones(antenna.count), float)
    if start.taper in ("chebyshev", "taylor") and start.sidelobe_db is not None:
        if problem.array.layout == "cylinder":
            heights_wl, rows = np.unique(layout_wl(problem.array) * [0, 0, 1], axis=0, return_inverse=True)
            amplitudes = taper(start.taper, start.sidelobe_db, heights_wl)[rows.ravel()]
        else:
            amplitudes = taper(start.taper, start.sidelobe_db, antenna.positions_wl)
    phasors = np.exp(1j * np.radians(start.phases_deg or np.zeros(antenna.count)))
    # A list for the ports says all. One for the elements scales or turns each element's own values.
    values = port_values(problem, antenna)
    if len(amplitudes) < antenna.port_count:
        amplitudes = amplitudes[antenna.owners] * abs(values)
    if len(start.phases_deg or ()) < antenna.port_count:
        phasors = phasors[antenna.owners] * np.exp(1j * np.angle(values))
    # Centres that were found from the fields are too rough to steer by.
    is_placed = not (antenna.whole and antenna.patterns and antenna.patterns.positions_m is None)
    return amplitudes * phasors, is_placed and start.steer is not False


def port_values(problem: Problem, antenna: Antenna) -> Complexes:
    """The weights (ports,) under which all elements radiate alike: the EX values, less any rotation."""
    if shares_inputs(problem):
        # The network, and not the weights, gives each port its share.
        return np.ones(antenna.port_count, complex)
    values = [1 + 0j]
    if antenna.deck and antenna.ports_each > 1:
        values = [source.value for source in antenna.deck.sources]
    return np.asarray(np.tile(values, antenna.count) * rotation_phasors(problem, antenna))


def rotation_phasors(problem: Problem, antenna: Antenna) -> Complexes:
    """The factors (ports,) that make up for `element.rotations_deg`, where a hand is named.

    Turning an element anticlockwise advances its right-handed field by the same angle, and delays the left.
    """
    sense = {"rhcp": -1, "lhcp": 1}.get(str(problem.pattern.polarisation), 0)
    rotations = np.radians(problem.element.rotations_deg or np.zeros(antenna.count))
    return np.asarray(np.exp(1j * sense * rotations)[antenna.owners])


def taper(kind: str, sidelobe_db: float, positions_wl: Floats) -> Floats:
    """Amplitudes (N,) up to 1: a product of line tapers on a grid, else a function of the radius."""
    centred = positions_wl - positions_wl.mean(axis=0)
    axes = [np.unique(column.round(5), return_inverse=True) for column in centred.T]
    is_grid = math.prod(len(steps) for steps, _ in axes) == len(centred)
    if is_grid and all(len(steps) < 3 or np.ptp(np.diff(steps)) < 1e-3 for steps, _ in axes):
        amplitudes = np.prod([_line(kind, sidelobe_db, len(steps))[index] for steps, index in axes], axis=0)
    else:
        amplitudes = _radial(kind, sidelobe_db, centred)
    return np.asarray(amplitudes / abs(amplitudes).max())


def _line(kind: str, sidelobe_db: float, count: int) -> Floats:
    from scipy.signal import windows

    if kind == "taylor":
        return np.asarray(windows.taylor(count, _taylor_terms(sidelobe_db)[1], -sidelobe_db))
    # SciPy warns that levels above -45 dB are unfit for spectral analysis, which this is not.
    with ignoring_warnings(category=UserWarning):
        return np.asarray(windows.chebwin(count, -sidelobe_db))


def _taylor_terms(sidelobe_db: float) -> tuple[float, int]:
    """Taylor's A, and the least n-bar at which the far sidelobes still fall."""
    a = math.acosh(10 ** (-sidelobe_db / 20)) / math.pi
    return a, max(2, math.ceil(2 * a**2 + 0.5))


def _radial(kind: str, sidelobe_db: float, centred_wl: Floats) -> Floats:
    radii = np.linalg.norm(centred_wl, axis=1)
    if radii.max() == 0:
        return np.ones(len(radii))
    is_line = np.linalg.matrix_rank(centred_wl, tol=1e-4) == 1
    across = len(radii) if is_line else max(2, round(math.sqrt(4 * len(radii) / math.pi)))
    if kind == "taylor" and not is_line:
        # The aperture reaches half a spacing beyond the outermost elements.
        return _circular_taylor(sidelobe_db, radii / radii.max() * (1 - 1 / across))
    profile = _line(kind, sidelobe_db, across)
    return np.asarray(np.interp(radii / radii.max(), np.linspace(-1, 1, across), profile))


def _circular_taylor(sidelobe_db: float, radii: Floats) -> Floats:
    """Taylor's distribution for a circular aperture (1960), at radii from 0 to 1."""
    from scipy.special import j0, jn_zeros

    a, terms = _taylor_terms(sidelobe_db)
    uniform = jn_zeros(1, terms) / np.pi
    moved = uniform[-1] ** 2 * (a**2 + (np.arange(1, terms) - 0.5) ** 2) / (a**2 + (terms - 0.5) ** 2)
    amplitudes = np.ones(len(radii))
    for m, zero in enumerate(uniform[:-1]):
        others = np.prod(1 - zero**2 / np.delete(uniform[:-1], m) ** 2)
        amplitudes -= np.prod(1 - zero**2 / moved) / others / j0(np.pi * zero) * j0(np.pi * zero * radii)
    return amplitudes
