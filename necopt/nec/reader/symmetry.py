"""Loads on a structure that NEC-2 solves by its symmetry."""

from collections import Counter
from dataclasses import replace

from necopt.nec.model import Load


def symmetric_loads(loads: tuple[Load, ...], section: int, total: int, notes: list[str]) -> tuple[Load, ...]:
    """The loads that NEC-2 uses on `total` segments, made by GX or GR from the first `section` of them.

    It fills the matrix for the first section alone. So every section has that one's loads, and any that
    are given for the others are lost.
    """
    copied = tuple(
        replace(load, first=load.first + shift, last=min(load.last, section - 1) + shift)
        for load in loads
        if load.first < section
        for shift in range(0, total, section)
    )
    given = _by_segment(loads)
    used = _by_segment(copied)
    if given == used:
        return loads
    lost = ", and those given for the others were ignored" if given - used else ""
    notes.append(
        f"as in NEC-2, the loads (LD) of the first section were copied to all {total // section} symmetric "
        f"sections that GX or GR makes{lost}. To load them differently, make the copies with GM or GW"
    )
    return copied


def _by_segment(loads: tuple[Load, ...]) -> Counter[object]:
    return Counter((n, load.kind, load.values) for load in loads for n in range(load.first, load.last + 1))
