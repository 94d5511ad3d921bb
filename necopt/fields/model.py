"""An antenna under one field model, as the search sees it."""

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from necopt.arrays import Bools, Complexes, Floats
from necopt.errors import NecoptError
from necopt.fields.antenna import Antenna
from necopt.fields.linear import Linear
from necopt.fields.network import Network, build_network, port_job
from necopt.fields.probes import Probe
from necopt.fields.sources import cache as disk
from necopt.fields.sources.direct import read_design
from necopt.nec.limits import estimate
from necopt.nec.ports import PortJob

Mapper = Callable[[Callable[[Any], Any], Sequence[Any]], list[Any]]
"""Runs a function on each item, in order. A slot holds a NecoptError where its item failed."""

WORTH_SENDING_S = 1.0
"""Quicker solves stay in this process: starting a worker takes about half as long."""


def in_process(function: Callable[[Any], Any], items: Sequence[Any]) -> list[Any]:
    """The plainest mapper."""
    results = []
    for item in items:
        try:
            results.append(function(item))
        except NecoptError as error:
            results.append(error)
    return results


class FieldModel:
    """`driven` marks the ports that may carry a weight; with `switched`, designs turn some of them off.

    `cache` is a folder that keeps the nominal geometry's solutions between runs. `solves` counts those read
    from it too, so that nothing in a result depends on it.
    """

    def __init__(
        self,
        antenna: Antenna,
        model: str,
        driven: Bools,
        switched: bool = False,
        mapper: Mapper = in_process,
        cache: Path | None = None,
    ) -> None:
        self.antenna, self.model, self.driven, self.switched, self.mapper = (
            antenna,
            model,
            driven,
            switched,
            mapper,
        )
        self.cache, self.solves = cache, 0
        self._networks: dict[tuple[bytes, float], Network] = {}
        self._linears: dict[tuple[bytes, bytes], Linear] = {}

    @property
    def coupled(self) -> bool:
        return self.model != "analytic"

    @property
    def off_changes_others(self) -> bool:
        """Does turning a port off do more than take its weight away?"""
        return self.coupled and (self.antenna.feed.off, self.antenna.feed.drive) != ("matched", "voltage")

    def prepare(self, frequencies_mhz: Iterable[float]) -> None:
        """Solve the nominal geometry now, through the mapper if the work is worth starting a process for."""
        if self.model == "mom":
            self._solve(self.antenna, frequencies_mhz, may_send=True)

    def network(self, antenna: Antenna, frequency_mhz: float) -> Network:
        self._solve(antenna, [frequency_mhz], may_send=False)
        return self._networks[antenna.positions_wl.tobytes(), frequency_mhz]

    def _solve(self, antenna: Antenna, frequencies_mhz: Iterable[float], may_send: bool) -> None:
        geometry = antenna.positions_wl.tobytes()
        wanted = [mhz for mhz in dict.fromkeys(frequencies_mhz) if (geometry, mhz) not in self._networks]
        if not wanted:
            return
        self._forget(self._networks, geometry)
        folder = self.cache if geometry == self.antenna.positions_wl.tobytes() else None
        jobs = [port_job(antenna, mhz, ~self.driven | self.switched) for mhz in wanted]
        solved = [disk.load(folder, job) if folder else None for job in jobs]
        missing = [job for job, ports in zip(jobs, solved) if ports is None]
        seconds = sum(estimate(job.model, len(job.segments))[0] for job in missing)
        mapper = self.mapper if may_send and seconds > WORTH_SENDING_S else in_process
        fresh = iter(mapper(PortJob.solve, missing))
        for job, ports in zip(jobs, solved):
            if ports is None:
                ports = next(fresh)
                if isinstance(ports, NecoptError):
                    raise ports
                if folder:
                    disk.store(folder, job, ports)
            self.solves += 1
            self._networks[geometry, job.frequency_mhz] = build_network(antenna, job, ports)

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

    def _has(self, offsets_wl: Floats) -> bool:
        """Is this moved geometry the one that was solved last?"""
        geometry = self.antenna.moved(offsets_wl).positions_wl.tobytes()
        return bool(offsets_wl.any()) and any(key[0] == geometry for key in self._networks)

    def powers(
        self, probes: Sequence[Probe], weights: Complexes, offsets_wl: Floats | None
    ) -> dict[Probe, Floats]:
        """Each probe's squared magnitudes (K, rows), by the model itself. NaN where the engine failed."""
        if self.model != "mom-direct" and offsets_wl is None:
            return self.linear().powers(probes, weights)
        if not self.coupled and all(probe.kind not in ("input", "radiated") for probe in probes):
            return self.linear().powers(probes, weights, offsets_wl)
        if self.model == "mom" and offsets_wl is not None and len(weights) == 1 and self._has(offsets_wl[0]):
            return self.linear(offsets_wl[0], weights[0] != 0).powers(probes, weights)
        designs = [(w, None if offsets_wl is None else offsets_wl[k]) for k, w in enumerate(weights)]
        mapper = self.mapper if self.coupled else in_process
        results = mapper(partial(read_design, self.antenna, self.model, tuple(probes)), designs)
        self.solves += len(designs) * len({probe.point for probe in probes}) * self.coupled
        sound = next((result for result in results if not isinstance(result, NecoptError)), None)
        if sound is None:
            raise results[0]
        blank = [np.full(len(rows), np.nan) for rows in sound]
        results = [blank if isinstance(result, NecoptError) else result for result in results]
        return {probe: np.array(rows) for probe, rows in zip(probes, zip(*results))}
