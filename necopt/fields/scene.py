"""An antenna under one field model, as the search sees it."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from necopt.arrays import Bools, Complexes, Floats
from necopt.errors import NecoptError
from necopt.fields.antenna import Antenna
from necopt.fields.direct import read_design
from necopt.fields.linear import Linear
from necopt.fields.network import Network, solve_network
from necopt.fields.probes import Probe

Mapper = Callable[[Callable[[Any], Any], Sequence[Any]], list[Any]]
"""Runs a function on each item, in order. A slot holds a NecoptError where its item failed."""


def in_process(function: Callable[[Any], Any], items: Sequence[Any]) -> list[Any]:
    """The plainest mapper."""
    results = []
    for item in items:
        try:
            results.append(function(item))
        except NecoptError as error:
            results.append(error)
    return results


class Scene:
    """`driven` marks the ports that may carry a weight; with `switched`, designs turn some of them off."""

    def __init__(
        self, antenna: Antenna, model: str, driven: Bools, switched: bool = False, mapper: Mapper = in_process
    ) -> None:
        self.antenna, self.model, self.driven, self.switched, self.mapper = (
            antenna,
            model,
            driven,
            switched,
            mapper,
        )
        self.solves = 0
        self._networks: dict[tuple[bytes, float], Network] = {}
        self._linears: dict[tuple[bytes, bytes], Linear] = {}

    @property
    def coupled(self) -> bool:
        return self.model != "analytic"

    @property
    def off_changes_others(self) -> bool:
        """Does turning a port off do more than take its weight away?"""
        return self.coupled and (self.antenna.feed.off, self.antenna.feed.drive) != ("matched", "voltage")

    def network(self, antenna: Antenna, frequency_mhz: float) -> Network:
        key = antenna.positions_wl.tobytes(), frequency_mhz
        if key not in self._networks:
            self.solves += 1
            self._forget(self._networks, key[0])
            self._networks[key] = solve_network(antenna, frequency_mhz, ~self.driven | self.switched)
        return self._networks[key]

    def _forget(self, cache: dict[tuple[bytes, Any], Any], current: bytes) -> None:
        """Keep the nominal geometry and the one in use."""
        for key in [key for key in cache if key[0] not in (current, self.antenna.positions_wl.tobytes())]:
            del cache[key]

    def linear(self, offsets_wl: Floats | None = None, driven: Bools | None = None) -> Linear:
        """The linear model at one geometry, for these driven ports or for any that the search may choose."""
        antenna = self.antenna.moved(offsets_wl)
        if not (self.switched and self.off_changes_others):
            driven = self.driven
        key = antenna.positions_wl.tobytes(), b"" if driven is None else driven.tobytes()
        if key not in self._linears:
            self._forget(self._linears, key[0])
            if len(self._linears) > 8:
                self._linears.clear()
            self._linears[key] = Linear(
                antenna, partial(self.network, antenna) if self.coupled else None, driven
            )
        return self._linears[key]

    def powers(
        self, probes: Sequence[Probe], weights: Complexes, offsets_wl: Floats | None
    ) -> dict[Probe, Floats]:
        """Each probe's squared magnitudes (K, rows), by the model itself. NaN where the engine failed."""
        if self.model != "mom-direct" and offsets_wl is None:
            return self.linear().powers(probes, weights)
        if not self.coupled and all(probe.kind not in ("input", "radiated") for probe in probes):
            return self.linear().powers(probes, weights, offsets_wl)
        designs = [(w, None if offsets_wl is None else offsets_wl[k]) for k, w in enumerate(weights)]
        mapper = self.mapper if self.coupled else in_process
        results = mapper(partial(read_design, self.antenna, self.model, tuple(probes)), designs)
        self.solves += len(designs) * len({probe.view for probe in probes}) * self.coupled
        sound = next((result for result in results if not isinstance(result, NecoptError)), None)
        if sound is None:
            raise results[0]
        blank = [np.full(len(rows), np.nan) for rows in sound]
        results = [blank if isinstance(result, NecoptError) else result for result in results]
        return {probe: np.array(rows) for probe, rows in zip(probes, zip(*results))}
