"""A problem's [noise], as the figures of a receiving antenna need it."""

from functools import partial

import numpy as np

from necopt.arrays import Complexes, Floats
from necopt.fields.antenna import Antenna
from necopt.fields.linear import hermitian_root
from necopt.geometry.directions import unit_vectors
from necopt.geometry.sky import Sky
from necopt.metrics.domains import Direction
from necopt.metrics.noise import Reception
from necopt.problem.layout import failed_ports
from necopt.problem.schema.noise import Noise
from necopt.problem.schema.pattern import Pattern
from necopt.problem.schema.tables import ProblemTables


def covariance_of(noise: Noise) -> Complexes:
    """C (N, N), whose entry m, n is the mean of x_m conj(x_n) for the signals x at the receivers."""
    return np.asarray(np.array(noise.covariance, float) @ [1, 1j])


def arrival(pattern: Pattern, at: Direction) -> Floats:
    """The unit vector (3,) of [theta, phi], or of an angle on the pattern's cut."""
    if isinstance(at, tuple):
        return unit_vectors(*at)
    if pattern.theta is not None:
        return unit_vectors(pattern.theta, at)
    return unit_vectors(np.degrees(np.arcsin(at)) if pattern.unit == "u" else at, pattern.phi or 0)


def _dead_load_ohms(antenna: Antenna, failed: list[int], frequency_mhz: float) -> Floats:
    is_failed = np.isin(np.arange(antenna.port_count) + 1, failed)
    return np.asarray(antenna.source_ohms(frequency_mhz).real * is_failed)


def reception_of(problem: ProblemTables, antenna: Antenna, has_ports: bool) -> Reception | None:
    noise = problem.noise
    if noise is None:
        return None
    measured = None
    if noise.covariance is not None:
        # The output is the sum of a_n x_n, whose power is a^H conj(C) a.
        covariance = covariance_of(noise)
        measured = hermitian_root((covariance.conj() + covariance.T) / 2)
    failed = failed_ports(problem) if has_ports and antenna.feed.off == "matched" else []
    return Reception(
        None if noise.sky_k is None else Sky.facing(noise.sky_k, noise.ground_k, noise.zenith),
        noise.receiver_k,
        10 ** (noise.signal_snr_db / 10),
        np.array([arrival(problem.pattern, each.at) for each in noise.interferers]).reshape(-1, 3),
        np.array([10 ** (each.inr_db / 10) for each in noise.interferers]),
        measured,
        partial(_dead_load_ohms, antenna, failed) if failed else None,
    )
