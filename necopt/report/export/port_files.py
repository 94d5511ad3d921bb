"""A wire array as a network: its S-parameters as Touchstone, and its embedded patterns as .npz."""

import io
from collections.abc import Iterator

import numpy as np

from necopt.arrays import Complexes
from necopt.fields.coupled import CoupledLinear
from necopt.fields.network import Network, scattering
from necopt.fields.sources.formats.npz import EMBEDDED_FORMAT
from necopt.geometry.directions import unit_vectors
from necopt.nec.farfield import has_closed_form
from necopt.problem.layout import port_count
from necopt.problem.problem import Problem
from necopt.report.curves import Curves
from necopt.report.ports import EMBEDDED_FILE, has_port_files, port_noun, port_place, touchstone_name

_MAX_S_VALUES = 70_000
_MAX_BAND_S = 10.0
_MAX_FIELD_VALUES = 400_000
_MAX_TERMS = 2e8
"""Directions x ports x segments, which bounds the time that the embedded patterns take."""
_STEPS_DEG = (2, 3, 5, 6, 10)
_ROUNDING_GAIN = 0.02
"""A network that gives out less than this beyond what it takes is passive but for NEC's errors."""


def port_file_names(problem: Problem) -> tuple[str, str]:
    """Globs for a wire array's two files. Where elements are removed, the design decides how many ports."""
    ports = "[0-9]*" if problem.feed.off == "removed" else port_count(problem)
    return f"array.s{ports}p", EMBEDDED_FILE


def port_files(curves: Curves) -> Iterator[tuple[str, str | bytes]]:
    if has_port_files(curves) and curves.network:
        yield touchstone_name(curves), touchstone(curves, curves.network)
        yield EMBEDDED_FILE, embedded_npz(curves, curves.network)


def physical_scattering(admittance: Complexes, reference_ohms: float) -> Complexes:
    """S (N, N) made exactly reciprocal, and passive unless it is truly not.

    NEC's point matching keeps neither exactly, and a circuit simulator can diverge on the difference.
    """
    symmetric = (admittance + admittance.T) / 2
    matrix = scattering(symmetric, reference_ohms)
    if 1 - 1e-9 < np.linalg.norm(matrix, 2) < 1 + _ROUNDING_GAIN:
        values, vectors = np.linalg.eigh(symmetric.real)
        conductance = (vectors * np.maximum(values, 0)) @ vectors.T
        matrix = scattering(conductance + 1j * symmetric.imag, reference_ohms) * (1 - 1e-9)
    return np.asarray((matrix + matrix.T) / 2)


def touchstone(curves: Curves, network: Network) -> str:
    """At the terminals or the inputs, over the problem's band where that is small and quick enough."""
    import skrf

    antenna = network.antenna
    band = sorted({curves.frequency_mhz, *curves.problem.pattern.frequencies_mhz})
    if len(band) * antenna.port_count**2 > _MAX_S_VALUES or (len(band) - 1) * curves.solve_s > _MAX_BAND_S:
        band = [curves.frequency_mhz]
    ohms = antenna.feed.reference_ohms
    solved = [(network if mhz == curves.frequency_mhz else curves.network_at(mhz)) for mhz in band]
    matrices = np.array([physical_scattering(each.admittance, ohms) for each in solved])
    change = abs(matrices - [scattering(each.admittance, ohms) for each in solved]).max()
    result = skrf.Network(
        frequency=skrf.Frequency.from_f(band, unit="MHz"), s=matrices, z0=ohms, name="array"
    )
    result.port_names = [f"{port_noun(antenna)} {index + 1}" for index in np.flatnonzero(curves.present)]
    result.comments = (
        f" S-parameters at {port_place(antenna)}, by necopt.\n"
        f" Removing NEC's errors of reciprocity and passivity changed none by more than {change:.1e}."
    )
    digits = {"format_spec_A": "{:.12g}", "format_spec_B": "{:.12g}"}
    return str(result.write_touchstone(return_string=True, skrf_comment=False, **digits))


def embedded_npz(curves: Curves, network: Network) -> bytes:
    """The arrays that docs/reference/report.md lists, on the finest grid that keeps the file to a few MB."""
    antenna = network.antenna
    point = curves.condition.point
    reach = 90 if antenna.over_ground else 180
    most = min(_MAX_FIELD_VALUES, _MAX_TERMS / antenna.segment_count * 2) / (2 * antenna.port_count)
    if not has_closed_form(antenna.unit):
        most /= 10
    step = next((deg for deg in _STEPS_DEG if (reach // deg + 1) * (360 // deg) <= most), _STEPS_DEG[-1])
    theta_deg = np.arange(0.0, reach + 1, step)
    phi_deg = np.arange(0.0, 360, step)
    # Just off the poles, so that each phi has its own theta and phi components there.
    directions = unit_vectors(np.clip(theta_deg, 1e-9, 180 - 1e-9)[:, None], phi_deg)
    fields = CoupledLinear(antenna, lambda _: network, None).embedded_fields(point, directions.reshape(-1, 3))
    buffer = io.BytesIO()
    np.savez(
        buffer,
        format=EMBEDDED_FORMAT,
        frequency_mhz=curves.frequency_mhz,
        elements=np.flatnonzero(curves.present) + 1,
        positions_wl=antenna.port_positions_wl,
        theta_deg=theta_deg,
        phi_deg=phi_deg,
        fields=fields.reshape(len(theta_deg), len(phi_deg), 2, -1).astype(np.complex64),
        source_ohms=network.source_ohms,
        admittance_s=network.admittance,
        volts=network.voltages(curves.weights[None, curves.present])[0],
    )
    return buffer.getvalue()
