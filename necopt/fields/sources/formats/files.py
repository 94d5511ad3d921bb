"""Which reader a file needs, and the limits on what is read."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from necopt.errors import InputError
from necopt.fields.sources.formats import cst, feko, grasp, hfss, measured
from necopt.fields.sources.formats.block import Block, Contents, NetworkFile
from necopt.fields.sources.formats.npz import read_npz
from necopt.fields.sources.formats.text import PACKED, read_unpacked, suffix_of, unpacked_name
from necopt.fields.sources.formats.touchstone import read_touchstone
from necopt.fields.tabulated.patterns import PatternSet

MAX_PORTS = 1024
MAX_SAMPLES = 32_000_000
"""Ports times frequencies times directions. They take 32 bytes each while they are put together."""

READERS: dict[str, Callable[[str, str], list[Block]]] = {
    ".ffd": hfss.read_ffd,
    ".ffs": cst.read_ffs,
    ".txt": cst.read_ascii,
    ".ffe": feko.read_ffe,
    ".cut": grasp.read_cut,
    ".csv": measured.read_csv,
}
INDEX_READERS: dict[str, Callable[[str, str], hfss.Index]] = {
    ".txt": hfss.read_text_index,
    ".xml": hfss.read_xml_index,
    ".json": hfss.read_json_index,
}


def read_file(path: Path) -> Contents | PatternSet:
    """A file of patterns, or an index and all the files that it lists."""
    suffix = suffix_of(path)
    if suffix == ".npz":
        return read_npz(path)
    if suffix not in READERS | INDEX_READERS:
        known = ", ".join([*READERS | INDEX_READERS, ".npz"])
        raise InputError(f"{path}: is not named as a file of patterns, which ends in one of {known}")
    text = read_unpacked(path)
    if suffix not in READERS or (suffix == ".txt" and hfss.INDEX_HEADER.search(text[:20_000])):
        return _listed(path, INDEX_READERS[suffix](text, str(path)))
    return Contents(READERS[suffix](text, str(path)))


def read_network(path: Path) -> NetworkFile:
    return read_touchstone(read_unpacked(path), str(unpacked_name(path)))


def refuse_too_many(blocks: list[Block]) -> None:
    samples = sum(block.field.size for block in blocks) // 2
    if samples > MAX_SAMPLES or len({block.port for block in blocks}) > MAX_PORTS:
        raise InputError(
            f"{blocks[-1].place}: the patterns pass the limit of {MAX_PORTS:,} ports, or that of "
            f"{MAX_SAMPLES:,} samples in all. Export fewer frequencies, or a coarser grid"
        )


def _existing(path: Path) -> Path | None:
    """The file, or its compressed copy."""
    try:
        return next(filter(Path.is_file, (Path(f"{path}{suffix}") for suffix in ("", *PACKED))), None)
    except (OSError, ValueError):
        return None


def _listed(path: Path, index: hfss.Index) -> Contents:
    files = {}
    for source in index.sources:
        if (file := _existing(hfss.named_file(path, source.file))) is None:
            raise InputError(
                f"{source.place}: names {source.file!r}, which is not beside it. Copy that file too, or take "
                "the port out of the index"
            )
        files[source] = file
    blocks: list[Block] = []
    for source, file in files.items():
        stated_mhz = list(source.powers_w.get("incident", {}))
        for block in hfss.read_ffd(read_unpacked(file), str(file)):
            if block.frequency_mhz is None and len(stated_mhz) == 1 and stated_mhz[0] > 0:
                block = replace(block, frequency_mhz=stated_mhz[0])
            blocks.append(source.completed(block))
        refuse_too_many(blocks)
    network = hfss.named_file(path, index.touchstone) if index.touchstone else None
    positions_m = {source.name: source.position_m for source in index.sources}
    return Contents(blocks, positions_m, network and (_existing(network) or network))
