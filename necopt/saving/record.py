"""A folder's record of the files that necopt wrote there. No other file is ever replaced or removed."""

import hashlib
import json
import re
from dataclasses import dataclass, field
from pathlib import Path

from necopt.errors import InputError
from necopt.saving.checkpoints import ROW_CHECKPOINT, is_checkpoint
from necopt.saving.migration import unrecorded_files

FORMAT = 1
RECORD_FILE = ".necopt-files.json"
INTERRUPTED_FOLDER = "interrupted"
"""An interrupted run is saved in this subfolder, if the folder itself holds a finished one."""

_DEPENDENT_FOLDER = re.compile(
    rf"failures|feed|point-[0-9]+|(export|point-[0-9]+)(-msi|-hfss|-cst)+|corrected|{INTERRUPTED_FOLDER}"
)
"""What necopt saves in these subfolders belongs to the design above them, and is outdated with it."""


@dataclass(frozen=True)
class Record:
    """What necopt last saved in a folder."""

    digests: dict[str, str | None] = field(default_factory=dict)
    """The SHA-256 of each file, by its path within the folder. It is None where that was never recorded."""
    is_finished: bool = True
    """False if the run was interrupted."""

    def text(self) -> str:
        return json.dumps({"format": FORMAT, "finished": self.is_finished, "files": self.digests}, indent=1)

    def is_edited(self, folder: Path, name: str) -> bool:
        """Has the user changed this file since necopt wrote it?"""
        if self.digests.get(name) is None:
            return False
        with (folder / name).open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest() != self.digests[name]


def is_within(folder: Path, name: str) -> bool:
    """A folder may come from anyone, so a name in it must not lead to a file elsewhere."""
    path = folder / name
    return path.name != ".." and path.parent.resolve().is_relative_to(folder.resolve())


def dependent_folders(folder: Path) -> list[Path]:
    """The subfolders, at any depth, with further studies of the folder's design."""
    named = [each for each in sorted(folder.iterdir()) if _DEPENDENT_FOLDER.fullmatch(each.name)]
    children = [each for each in named if each.is_dir() and not each.is_symlink()]
    return [each for child in children for each in (child, *dependent_folders(child))]


def read_record(folder: Path) -> Record:
    """The files of necopt's that are in the folder now, with those of the studies that depend on them."""
    own = _own_record(folder)
    if not own.digests:
        return own
    digests = dict(own.digests)
    for child in dependent_folders(folder):
        prefix = child.relative_to(folder).as_posix()
        for name, digest in _own_record(child).digests.items():
            digests[f"{prefix}/{name}"] = digest or digests.get(f"{prefix}/{name}")
        if is_checkpoint(child / ROW_CHECKPOINT):
            digests[f"{prefix}/{ROW_CHECKPOINT}"] = None
    return Record(digests, own.is_finished)


def _own_record(folder: Path) -> Record:
    path = folder / RECORD_FILE
    if path.is_file():
        record = _parse(path)
    else:
        names, is_finished = unrecorded_files(folder)
        record = Record(dict.fromkeys(names), is_finished)
    present = {
        name: digest
        for name, digest in (record.digests | {RECORD_FILE: None}).items()
        if is_within(folder, name) and (folder / name).is_file()
    }
    return Record(present, record.is_finished)


def _parse(path: Path) -> Record:
    try:
        data = json.loads(path.read_bytes())
        is_newer = data["format"] > FORMAT
        record = Record() if is_newer else Record({**data["files"]}, data["finished"])
    except (ValueError, KeyError, TypeError):
        raise InputError(f"{path}: is damaged. Delete it, or name another folder.") from None
    if is_newer:
        raise InputError(f"{path}: was written by a newer necopt. Upgrade, or name another folder.")
    return record
