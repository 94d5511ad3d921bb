"""Replace the files of a result folder together, or not at all.

On Windows, a file that a spreadsheet has open can be neither replaced nor removed. Replacing files one at a
time would then leave parts of two designs in one folder.
"""

import itertools
import os
import shutil
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path

from necopt.errors import EngineError, InputError
from necopt.files import patiently

NEW_FOLDER = "new-result"
"""Files are first written to this subfolder, and they stay there if the earlier ones cannot be replaced."""


def refuse_locked(folder: Path, patterns: Iterable[str]) -> None:
    """Raise InputError if a file that matches one of these globs could not be replaced."""
    for path in _matches(folder, patterns):
        try:
            patiently(partial(_probe, path))
        except OSError as error:
            raise InputError(
                f"{_refusal(path, error)}. Close it in any program that has it open, or name another folder."
            ) from None


@contextmanager
def replacing(folder: Path, marker_name: str, outdated: Iterable[str] = ()) -> Iterator[Path]:
    """Yields an empty folder to write in. Its files then replace their namesakes in `folder`.

    The marker is the file that holds the design. If it was written, the files are moved in even when the work
    inside fails, so that a failed plot loses no design. Earlier files that match the globs `outdated` go too.
    Where one of the earlier files cannot go, all stay, and an EngineError says where the new ones are.
    """
    new = _empty_subfolder(folder)
    try:
        yield new
    finally:
        if (new / marker_name).exists():
            _move_in(new, folder, marker_name, outdated)
            shutil.rmtree(new, ignore_errors=True)
        else:
            with suppress(OSError):
                new.rmdir()


def _matches(folder: Path, patterns: Iterable[str]) -> list[Path]:
    return [path for pattern in patterns for path in sorted(folder.glob(pattern))]


def _probe(path: Path) -> None:
    """Raise the OSError that replacing this file would raise, and change nothing."""
    if path.is_symlink():
        return
    # Windows refuses this while the file is open elsewhere.
    path.replace(path)
    # A share that another system mounts shows the lock only to a writer. A folder fails here too.
    if os.access(path, os.W_OK):
        path.open("r+b").close()


def _refusal(path: Path, error: OSError) -> str:
    return f"{path}: cannot be replaced ({error.strerror or error})"


def _empty_subfolder(folder: Path) -> Path:
    numbered = (f"{NEW_FOLDER}-{number}" for number in itertools.count(2))
    names = itertools.chain([NEW_FOLDER], numbered)
    while True:
        new = folder / next(names)
        with suppress(FileExistsError):
            new.mkdir()
            return new


def _move_in(new: Path, folder: Path, marker_name: str, outdated: Iterable[str]) -> None:
    """Set all earlier files aside, and only then move the new ones in. Undo it all if any step fails.

    The marker is the last to go and the first to come. So even a process that is killed midway leaves the
    files of one design, with the marker that says which.
    """
    names = [path.relative_to(new) for path in sorted(new.rglob("*")) if path.is_file()]
    names.sort(key=lambda name: name != Path(marker_name))
    stale = [path for path in _matches(folder, outdated) if path.is_file()]
    targets = dict.fromkeys([*(folder / name for name in names), *stale])
    earlier = [path for path in reversed(targets) if os.path.lexists(path)]
    aside = folder / f".replaced-{uuid.uuid4().hex[:8]}"
    moves = [(path, aside / str(number)) for number, path in enumerate(earlier)]
    moves += [(new / name, folder / name) for name in names]
    done = []
    path = folder
    try:
        for path in earlier:
            patiently(partial(_probe, path))
        for path, destination in moves:
            destination.parent.mkdir(parents=True, exist_ok=True)
            patiently(partial(path.replace, destination))
            done.append((path, destination))
    except BaseException as error:
        for source, destination in reversed(done):
            patiently(partial(destination.replace, source))
        with suppress(OSError):
            aside.rmdir()
        if not isinstance(error, OSError):
            raise
        raise EngineError(
            f"{_refusal(path, error)}. Another program may have it open. The earlier files are unchanged, "
            f"and the new ones are saved in {new}"
        ) from None
    shutil.rmtree(aside, ignore_errors=True)
    for emptied in {path.parent for path in stale} - {folder}:
        with suppress(OSError):
            emptied.rmdir()
