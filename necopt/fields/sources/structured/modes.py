"""One element as PyNEC solves it, in characteristic currents of falling strength.

With v the volts that the other elements induce on its segments, and i the current into its port,

    segment currents = t i + R v,        port voltage = z i - h . v.

t is the current with which it transmits, and R its response with the port open. Mode 0 is t. The others come
from balancing R (Moore, 1981): the SVD of O R C, where C holds the fields that can reach the element and O
the ways in which its currents can be seen. A singular value says how strongly its mode scatters. All modes
together give every segment's current, and the first few give nearly all of the coupling.

With P ports, i is a vector and z a matrix, and the first P modes are the columns of t.
"""

from dataclasses import dataclass, replace

import numpy as np

from necopt.arrays import Complexes, Floats
from necopt.fields.sources.structured.kernel import Kernel
from necopt.geometry.directions import sphere_quadrature, tangents
from necopt.nec.circuit import link_admittance, linked_segments
from necopt.nec.farfield import segment_patterns
from necopt.nec.model import ENGINE_OHMS, Model
from necopt.nec.ports import solve_ports

_FLOOR = 1e-8
"""This share of a Gramian's largest eigenvalue is added to all, so that the modes lose no current."""


@dataclass(frozen=True, eq=False)
class Modes:
    """The first P amplitudes are the ports' currents. Another is its `pickups` times the induced volts."""

    shapes: Complexes
    """(S, K) each mode's centre currents. All are seen equally well, so their amplitudes compare."""
    pickups: Complexes
    """(K, S). The first P rows are h."""
    self_ohms: Complexes
    """z (P, P)"""
    strengths: Floats
    """(K,), with 1 for a port's mode."""


@dataclass(frozen=True, eq=False)
class Surroundings:
    """The square roots (S, S) of the Gramians: O and C, in root ohms."""

    seen: Complexes
    reached: Complexes


def _root(form: Complexes, floor: float = 0.0) -> Complexes:
    values, vectors = np.linalg.eigh(form)
    return np.asarray(vectors * np.sqrt(values.clip(0) + floor * values.max()) @ vectors.conj().T)


def surroundings(kernel: Kernel, incoming: Complexes, outgoing: Complexes) -> Surroundings:
    """From plane waves, and from the coupling blocks (M, S, S) between an element and its nearest others."""
    segments = kernel.segments
    directions, solid_angles = sphere_quadrature(np.ptp(segments.centres, axis=0) / (2 * np.pi), False)
    shares = np.sqrt(solid_angles / ENGINE_OHMS)[:, None, None]
    patterns = segment_patterns(replace(kernel.model, ground=None), kernel.frequency_mhz, directions)
    phases = np.exp(1j * directions @ segments.centres.T)[:, None]
    waves = tangents(directions) @ segments.axes.T * phases * segments.halves * ENGINE_OHMS / (2 * np.pi)

    def gram(rows: Complexes) -> Complexes:
        flat = rows.reshape(-1, len(segments.halves))
        return np.asarray(flat.conj().T @ flat)

    seen = gram(patterns * shares) + _root(gram(outgoing))
    reached = gram(waves.conj() * shares) + _root(gram(incoming.conj().swapaxes(1, 2)))
    return Surroundings(_root(seen, _FLOOR), _root(reached, _FLOOR))


def element_modes(model: Model, frequency_mhz: float, around: Surroundings) -> Modes:
    """Drive each segment in turn, connect the element's own lines and networks, and balance the response."""
    every = range(model.segment_count)
    wires = solve_ports(replace(model, links=()), frequency_mhz, every).segment_currents
    ports = len(model.sources)
    gaps = list(dict.fromkeys([*(source.segment for source in model.sources), *linked_segments(model)]))
    # Kirchhoff at the gaps: what enters the wires and the links is the port's current, or nothing.
    gap_ohms = np.linalg.inv(wires[np.ix_(gaps, gaps)] + link_admittance(model, frequency_mhz, gaps))
    gap_volts = gap_ohms @ wires[gaps]
    transmitting = wires[:, gaps] @ gap_ohms[:, :ports]
    open_response = wires - wires[:, gaps] @ gap_volts

    left, strengths, right = np.linalg.svd(around.seen @ open_response @ around.reached)
    size = np.linalg.norm(around.seen @ transmitting) / np.sqrt(ports)
    shapes = size * np.linalg.solve(around.seen, left)
    pickups = strengths[:, None] / size * np.linalg.solve(around.reached.T, right.T).T
    # An open port with no link on it carries no current, which leaves one mode fewer.
    kept = len(strengths) if model.links else len(strengths) - ports
    return Modes(
        np.column_stack([transmitting, shapes[:, :kept]]),
        np.vstack([gap_volts[:ports], pickups[:kept]]),
        gap_ohms[:ports, :ports],
        np.r_[np.ones(ports), strengths[:kept]],
    )
