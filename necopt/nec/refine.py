"""The same antenna with about twice the segments, to test whether a model has converged."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import scipy

from necopt.geometry.wires import LIGHT_M_MHZ, Wire
from necopt.nec.model import Load, Model

_LEAST_RADII = 2.0
"""The thin-wire kernel fails on segments shorter than this."""
_LEAST_WL = 1e-3
_PER_METRE = (2, 3, 5)


def refined(model: Model, frequency_mhz: float) -> Model:
    """Each source, lumped load and link moves to the nearest new segment.

    A wire is left as it is where finer segments would be too short for NEC.
    """
    gaps = {source.segment for source in model.sources}
    gaps |= {end for link in model.links for end in (link.first, link.second)}
    gaps |= {
        n for load in model.loads if load.kind not in _PER_METRE for n in range(load.first, load.last + 1)
    }
    wires: list[Wire] = []
    starts = [0]
    middles: list[int] = []
    for wire, is_tapped in zip(model.wires, _tapped(model.wires)):
        old = wire.segments
        first = starts[-1]
        has_middle_gap = old % 2 == 1 and len(middles) + old // 2 in gaps
        new = 2 * old + (has_middle_gap and not is_tapped)
        least_m = max(_LEAST_RADII * wire.radius_m, _LEAST_WL * LIGHT_M_MHZ / frequency_mhz)
        new = new if math.dist(wire.start_m, wire.end_m) / new >= least_m else old
        # A tie goes to the nearer end, which keeps a symmetric wire symmetric and a base feed at the base.
        middles += [first + round((n + 0.5) * new / old - 0.5 + 1e-9 * (2 * n + 1 - old)) for n in range(old)]
        starts += [first + round((n + 1) * new / old) for n in range(old)]
        wires.append(replace(wire, segments=new))

    def moved(load: Load) -> Iterator[Load]:
        if load.kind in _PER_METRE:
            yield replace(load, first=starts[load.first], last=starts[load.last + 1] - 1)
        else:
            yield from (replace(load, first=n, last=n) for n in middles[load.first : load.last + 1])

    return replace(
        model,
        wires=tuple(wires),
        sources=tuple(replace(source, segment=middles[source.segment]) for source in model.sources),
        loads=tuple(each for load in model.loads for each in moved(load)),
        links=tuple(
            replace(link, first=middles[link.first], second=middles[link.second]) for link in model.links
        ),
    )


def _tapped(wires: tuple[Wire, ...]) -> Iterator[bool]:
    """Is each wire joined to another between two of its segments? Then its segments' ends must stay."""
    nodes = [np.linspace(wire.start_m, wire.end_m, wire.segments + 1) for wire in wires]
    tree = scipy.spatial.KDTree(np.vstack(nodes))
    for own in nodes:
        reach_m = 2e-3 * math.dist(own[0], own[1])
        yield bool(len(own) > 2 and tree.query_ball_point(own[1:-1], reach_m, return_length=True).max() > 1)
