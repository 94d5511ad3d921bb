"""Parts joined at nodes, and the solution of that network by modified nodal analysis.

The unknowns are the nodes' volts, and the amperes into each end of each part. The *outer* nodes are the input
and then the antenna's ports. With each of them behind a source of `REFERENCE_OHMS`, any passive network has
one solution, and so an S-matrix.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from necopt.arrays import Complexes, Floats
from necopt.circuit.parts import GROUND, INPUT, Node, Part
from necopt.errors import InputError

REFERENCE_OHMS = 50.0
_SINGULAR = 1e-12
"""Equations whose least singular value is under this share of the largest have no one solution."""
_BLOCKED = 1e-9
"""A port that gets less of the input's wave than this gets only rounding errors."""
_TAKES_PART = 0.05
"""The share of the largest current that a part carries, if it is named as a cause of that."""


class PartState(NamedTuple):
    """The peak volts at a part's ends (k,), and the peak amperes into them."""

    part: Part
    volts: Complexes
    amperes: Complexes


@dataclass(frozen=True, eq=False)
class Netlist:
    """A network between one input and so many `ports`."""

    parts: tuple[Part, ...]
    ports: int
    design_mhz: float

    @cached_property
    def nodes(self) -> dict[Node, int]:
        """The place of each among the unknowns. The outer ones come first, and the ground has none."""
        names = [INPUT, *range(1, self.ports + 1), *(node for part in self.parts for node in part.between)]
        return {
            name: place for place, name in enumerate(dict.fromkeys(each for each in names if each != GROUND))
        }

    def _ends(self) -> Iterator[tuple[Part, slice]]:
        """Each part, with the places of the amperes into its ends. Its equations have the same rows."""
        first = len(self.nodes)
        for part in self.parts:
            yield part, slice(first, first + len(part.between))
            first += len(part.between)

    def with_values(self, values: dict[tuple[str, str], Floats]) -> "Netlist":
        """Many networks at once, from an array of values (B,) for some parts' names and keys."""
        parts = {part.name: part for part in self.parts}
        for (name, key), column in values.items():
            parts[name] = replace(parts[name], **{key: column})  # type: ignore[arg-type]
        return replace(self, parts=tuple(parts.values()))

    def _system(self, frequency_mhz: float) -> Complexes:
        """The matrix (..., U, U). Amperes are multiplied by the reference, so that all unknowns are alike."""
        equations = [part.equations(frequency_mhz, self.design_mhz) for part in self.parts]
        shape = np.broadcast_shapes(*(each.shape[:-2] for pair in equations for each in pair))
        size = len(self.nodes) + sum(len(part.between) for part in self.parts)
        system = np.zeros((*shape, size, size), complex)
        outer = np.arange(1 + self.ports)
        system[..., outer, outer] = 1
        for (part, ends), (by_volts, by_amperes) in zip(self._ends(), equations):
            system[..., ends, ends] = by_amperes / REFERENCE_OHMS
            for end, node in enumerate(part.between):
                if node != GROUND:
                    system[..., ends, self.nodes[node]] += by_volts[..., end]
                    system[..., self.nodes[node], ends.start + end] = 1
        return system

    def _responses(self, frequency_mhz: float) -> Complexes:
        """The unknowns (..., U, outer) for a wave of one volt that enters each outer node in turn."""
        system = self._system(frequency_mhz)
        try:
            return np.linalg.solve(system, 2 * np.eye(system.shape[-1], 1 + self.ports))
        except np.linalg.LinAlgError:
            raise InputError(
                f"feed.parts: the network has no one solution at {frequency_mhz:g} MHz"
            ) from None

    def scattering(self, frequency_mhz: float) -> Complexes:
        """The S-matrix (..., outer, outer)."""
        outer = 1 + self.ports
        return np.asarray(self._responses(frequency_mhz)[..., :outer, :] - np.eye(outer))

    def undetermined(self, frequency_mhz: float) -> list[Part]:
        """The parts, if any, whose state the equations leave open, as in a loop of ideal conductors."""
        system = self._system(frequency_mhz)
        _, values, right = np.linalg.svd(system / abs(system).max(axis=1, keepdims=True))
        if values[-1] > _SINGULAR * values[0]:
            return []
        free = abs(right[-1]) > _TAKES_PART * abs(right[-1]).max()
        return [
            part
            for part, ends in self._ends()
            if free[ends].any() or any(free[self.nodes[node]] for node in part.between if node != GROUND)
        ]

    def blocking(self, frequency_mhz: float) -> list[Part]:
        """If no power passes from the input to any port: the parts that it still reaches. Else none."""
        unknowns = abs(self._responses(frequency_mhz)[:, 0])
        if unknowns[1 : 1 + self.ports].max() > _BLOCKED:
            return []
        carrying = [part for part, ends in self._ends() if unknowns[ends].max() > _TAKES_PART]
        return carrying or [part for part in self.parts if INPUT in part.between]

    def states(self, frequency_mhz: float, volts: Complexes, amperes: Complexes) -> list[PartState]:
        """Each part's, where the outer nodes have these volts and these amperes flow into the network."""
        unknowns = self._responses(frequency_mhz) @ ((volts + REFERENCE_OHMS * amperes) / 2)
        at_nodes = {name: unknowns[place] for name, place in self.nodes.items()} | {GROUND: 0j}
        return [
            PartState(
                part, np.array([at_nodes[node] for node in part.between]), unknowns[ends] / REFERENCE_OHMS
            )
            for part, ends in self._ends()
        ]
