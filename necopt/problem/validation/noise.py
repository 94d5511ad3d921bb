"""Mistakes in [noise], and a power that the antenna cannot be given."""

import numpy as np

from necopt.geometry.directions import HORIZON
from necopt.metrics.figures import Need
from necopt.problem.figures import provides
from necopt.problem.layout import loaded_ports, port_count
from necopt.problem.messages import Mistake, shown
from necopt.problem.noise import arrival, covariance_of
from necopt.problem.schema.noise import Noise
from necopt.problem.schema.tables import ProblemTables
from necopt.problem.source import model_has
from necopt.problem.validation.hardware import Mistakes
from necopt.problem.validation.imported import import_lacks
from necopt.problem.validation.pattern import MAX_ENTRIES, cut_range

_ROUNDING = 1e-3
"""A measured matrix may differ from its conjugate transpose by this share of its largest entry."""
_LEAST_EIGENVALUE = 1e-14
"""Below this share of the largest, an eigenvalue cannot be told from 0."""


def noise_mistakes(problem: ProblemTables) -> Mistakes:
    if problem.feed.max_power_w and (fault := _without_watts(problem)):
        yield Mistake("feed.max_power_w", fault)
    noise = problem.noise
    if noise is None:
        return
    if fault := _without_watts(problem):
        yield Mistake("noise", fault)
    yield from _model(problem, noise) if noise.covariance is None else _covariance(problem, noise)
    yield from _interferers(problem, noise)


def _without_watts(problem: ProblemTables) -> str | None:
    """Why the power that the weights stand for is unknown, and the fix."""
    # An ideal element is sent what it would radiate alone.
    return _lacks(problem, "incident" if model_has(problem).coupling else "sphere")


def _lacks(problem: ProblemTables, need: Need) -> str | None:
    return None if provides(problem, need) else import_lacks(problem, need)


def _is_direction(angles: tuple[float, float]) -> bool:
    return 0 <= angles[0] <= 180 and abs(angles[1]) <= 360


def _no_direction(key: str, angles: tuple[float, float]) -> Mistake:
    return Mistake(key, f"{shown(angles)} is no direction. Give theta from 0 to 180 and phi from 0 to 360")


def _model(problem: ProblemTables, noise: Noise) -> Mistakes:
    if noise.sky_k is None:
        yield Mistake("noise.sky_k", "is missing. Give the sky's temperature in kelvin, or a covariance")
    if not (noise.sky_k or noise.ground_k or noise.receiver_k):
        yield Mistake("noise", "has every temperature at 0. Give the receiver's, such as receiver_k = 50")
    if not _is_direction(noise.zenith):
        yield _no_direction("noise.zenith", noise.zenith)
    for key in ("interferers", "signal_snr_db"):
        if key in noise.given() and not noise.receiver_k:
            yield Mistake(f"noise.{key}", "is relative to the receiver's noise. Add receiver_k, such as 290")
    if fault := _lacks(problem, "sphere") or _lacks(problem, "input"):
        yield Mistake("noise", fault)


def _interferers(problem: ProblemTables, noise: Noise) -> Mistakes:
    if len(noise.interferers) > MAX_ENTRIES:
        yield Mistake("noise.interferers", f"has more than the limit of {MAX_ENTRIES:,} entries")
    pattern = problem.pattern
    for number, interferer in enumerate(noise.interferers, 1):
        key, at = f"noise.interferers[{number}].at", interferer.at
        if isinstance(at, tuple):
            if not _is_direction(at):
                yield _no_direction(key, at)
        elif cut_range(pattern) is None:
            yield Mistake(key, f"{shown(at)} is one angle, but there is no cut. Write [theta, phi]")
        elif abs(at) > (1 if pattern.unit == "u" else 360):
            yield Mistake(
                key, f"{shown(at)} is not on the cut. Give it in {pattern.unit}, or as [theta, phi]"
            )
        if problem.ground and arrival(pattern, at)[2] < HORIZON:
            yield Mistake(key, f"{shown(at)} is under the ground. Keep theta within 90 of the z axis")
    if noise.interferers and (fault := _lacks(problem, "sphere")):
        yield Mistake("noise.interferers", fault)


def _covariance(problem: ProblemTables, noise: Noise) -> Mistakes:
    key = "noise.covariance"
    for name in ("sky_k", "ground_k", "zenith"):
        if name in noise.given():
            yield Mistake(f"noise.{name}", f"contradicts {key}, which stands in for the sky. Keep one")
    yield from _other_hardware(problem)
    count = port_count(problem)
    rows = noise.covariance or ()
    if len(rows) != count or any(len(row) != count for row in rows):
        yield Mistake(key, f"must have {count} rows of {count} entries: a row and a column for each port")
    matrix = covariance_of(noise)
    misses = abs(matrix - matrix.conj().T)
    if misses.max() > _ROUNDING * abs(matrix).max():
        row, column = np.argwhere(misses == misses.max())[0] + 1
        yield Mistake(key, f"is not Hermitian. Make entry {row}, {column} the conjugate of {column}, {row}")
    least, most = np.linalg.eigvalsh((matrix + matrix.conj().T) / 2)[[0, -1]]
    if not least > _LEAST_EIGENVALUE * most:
        yield Mistake(
            key,
            "is not positive definite, so some weights would have no noise at all. Average more samples, "
            "keep more digits, or add the receiver's noise to the diagonal",
        )


def _other_hardware(problem: ProblemTables) -> Mistakes:
    """A measurement holds for one antenna at one frequency, with its receiver at every port."""
    vary, feed, errors = problem.vary, problem.feed, problem.tolerance
    is_matched = feed.source_ohms and feed.reference_ohms in (None, feed.source_ohms)
    if model_has(problem).ports and not is_matched:
        yield Mistake(
            "noise.covariance",
            "was measured into receivers. Set feed.source_ohms to their impedance, and remove reference_ohms",
        )
    changes = {
        "sizes in [vary]": any(block.are_sizes for block in vary.blocks),
        "vary.position": vary.position,
        "reactive loads": loaded_ports(problem),
        f'feed.off = "{feed.off}"': feed.off != "matched",
        "pattern.band_mhz": len(problem.pattern.frequencies_mhz) > 1,
        "tolerance.position": errors and problem.wavelengths(errors.position),
        "tolerance.symbols": errors and errors.symbols,
        "tolerance.parts": errors and errors.parts,
    }
    for name, is_given in changes.items():
        if is_given:
            yield Mistake(
                "noise.covariance",
                f"holds only for the antenna as it was measured, so cannot be used with {name}. "
                "Remove that, or describe the noise by sky_k and interferers",
            )
