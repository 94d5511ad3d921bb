"""A finished design's embedded model, taken from the search's cache where it can be."""

from functools import partial

import numpy as np

from necopt.arrays import Bools, Complexes
from necopt.fields.antenna import Antenna
from necopt.fields.model import FieldModel
from necopt.fields.network import Network
from necopt.fields.sources.cache import default_folder
from necopt.fields.sources.direct import Radiation


def cached_network(antenna: Antenna, frequency_mhz: float, removable: Bools | None = None) -> Network:
    """`removable` marks the elements that may be taken away, where `feed.off` is "removed"."""
    staying = np.ones(antenna.count, bool) if removable is None else ~removable
    return FieldModel(antenna, "mom", staying, cache=default_folder()).network(antenna, frequency_mhz)


def embedded_radiation(network: Network, weights: Complexes, frequency_mhz: float) -> Radiation:
    """The field of weights (N,) with no further solve. It has no port state."""
    currents = network.currents @ network.voltages(weights[None] + 0j)[0]
    return Radiation(
        network.antenna, frequency_mhz, weights, partial(network.radiator.field, currents=currents)
    )


def scattering(admittance: Complexes, reference_ohms: float) -> Complexes:
    """S = (1 + Z0 Y)^-1 (1 - Z0 Y), (N, N)."""
    unit = np.eye(len(admittance))
    return np.asarray(np.linalg.solve(unit + reference_ohms * admittance, unit - reference_ohms * admittance))
