"""Bring what an earlier release stored up to what this one reads."""

from typing import Any

_IDS_BY_OPENING = {
    "peak sidelobe": "peak_sidelobe",
    "mean level": "mean_level",
    "cross-polar": "cross_polar",
    "active VSWR": "vswr",
    "VSWR": "vswr",
    "taper efficiency": "taper_efficiency",
    "gain": "gain",
    "realised gain": "realised_gain",
    "directivity": "directivity",
    "front-to-back": "front_to_back",
    "axial ratio": "axial_ratio",
    "reactance": "reactance",
    "impedance error": "impedance_error",
    "half-power beamwidth": "beamwidth",
    "mask excess": "mask_excess",
    "elements on": "active",
    "null": "null",
    "flat top": "flat_top",
    "upper mask": "mask",
    "lower mask": "mask",
    "rise above": "template",
    "sag below": "template",
    "peak above": "peak_above_beam",
}
"""How release 1.0 began each name. It stored no ids, so this table is fixed, whatever the labels become."""


def add_ids(result: dict[str, Any]) -> None:
    """Give an id to each figure and requirement in the content of a result.json that lacks one."""
    details = result["details"]
    entries = [result["objective"], *result["requirements"], *details.get("tolerance", {}).get("figures", ())]
    if "band" in details:
        entries += [details["band"]["objective"], *details["band"]["requirements"]]
    for entry in entries:
        if "id" not in entry:
            known = (each for opening, each in _IDS_BY_OPENING.items() if entry["name"].startswith(opening))
            entry["id"] = next(known, "")
