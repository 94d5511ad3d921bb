"""A run's state on disk: an .npz file of plain arrays, with its facts as JSON in `header`."""

import hashlib
import io
import json
import math
import time
import zipfile
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from necopt.errors import InputError
from necopt.files import write_atomic
from necopt.problem.assembly.imported import used_frequencies_mhz
from necopt.problem.problem import Problem
from necopt.problem.sizes import changed
from necopt.saving.checkpoints import damaged, refuse_absent, refuse_unusable, too_new, warn_unsaved
from necopt.search.loop import Snapshot
from necopt.search.proof import Found, Proof
from necopt.search.ranking import Best

FORMAT = 2
MAIN_SEARCH = "search 1"
"""The name of the step that searches for the problem's own goal. Format 1 holds only that."""
_SEARCH_PER_SAVING = 50
"""The search runs at least this many times as long as saving its checkpoints takes."""
_FREE_KEYS: dict[str, Any] = {
    "title": True,
    "solve": {"workers", "seconds"},
    "array": {"file", "encoding"},
    "element": {"file"},
    "start": {"file"},
}


class Step(NamedTuple):
    """One search, or one round of a refinement, under its name in the run."""

    name: str
    snapshot: Snapshot
    is_finished: bool
    seconds: float | None
    """The time that it was allowed. Given another, a finished search goes on."""


class Stored(NamedTuple):
    """All that a checkpoint holds: the run's steps in their order, and the time that it has taken."""

    steps: list[Step]
    seconds: float


def fingerprint(problem: Problem) -> str:
    """A hash of all that decides the search's course. Defaults are left out, so new keys change nothing."""
    data = problem.model_dump(mode="json", by_alias=True, exclude_defaults=True, exclude=_FREE_KEYS)
    if patterns := problem.imported_patterns:
        data["patterns"] = patterns.digest(used_frequencies_mhz(problem))
    text = json.dumps({key: value for key, value in data.items() if value}, sort_keys=True)
    return hashlib.sha256(text.encode()).hexdigest()


def _as_first_read(problem: Problem) -> Problem:
    """The problem as it is in a checkpoint of release 1.0, which read every code page as Western."""
    array = problem.array
    if array.text is None or array.encoding.startswith("utf"):
        return problem
    return changed(
        problem, array={"text": array.text.encode(array.encoding, "replace").decode("cp1252", "replace")}
    )


def save_checkpoint(path: Path, problem: Problem, stored: Stored) -> None:
    steps = list(map(_step_data, stored.steps))
    header = {"format": FORMAT, "problem": fingerprint(problem), "seconds": stored.seconds, "steps": steps}
    arrays: dict[str, Any] = {}
    for number, step in enumerate(stored.steps):
        arrays[f"{number}.best"] = step.snapshot.found.best.genome
        arrays |= {f"{number}.state.{name}": values for name, values in step.snapshot.state.items()}
    buffer = io.BytesIO()
    np.savez(buffer, header=json.dumps(header, default=int), **arrays)
    write_atomic(path, buffer.getvalue())


def _step_data(step: Step) -> dict[str, Any]:
    snapshot = step.snapshot
    return {
        "name": step.name,
        "finished": step.is_finished,
        "allowed_s": step.seconds,
        "generation": snapshot.generation,
        "objective": snapshot.found.best.objective,
        "violation": snapshot.found.best.violation,
        "evaluations": snapshot.evaluations,
        "seconds": snapshot.seconds,
        "history": snapshot.history,
        "proof": snapshot.found.proof.kind,
        "bound": snapshot.found.proof.bound,
    }


def _step(data: dict[str, Any], arrays: dict[str, Any], prefix: str) -> Step:
    """A step from its part of the header, and from the arrays whose names begin with `prefix`."""
    of_state = f"{prefix}state."
    state = {name.removeprefix(of_state): each for name, each in arrays.items() if name.startswith(of_state)}
    best = Best(arrays[f"{prefix}best"], data["objective"], data["violation"])
    found = Found(best, Proof(data["proof"], data["bound"]))
    history = tuple(tuple(row) for row in data["history"])
    snapshot = Snapshot(data["generation"], state, found, data["evaluations"], data["seconds"], history)
    return Step(data["name"], snapshot, data["finished"], data["allowed_s"])


class Checkpoints:
    """Saves a run's steps to one file, `every_s` apart or more.

    A path that cannot be written is refused at once. Later, a locked file or a full disk costs only that
    checkpoint, since the run is worth more than the means to resume it.
    """

    def __init__(self, path: Path, problem: Problem, every_s: float) -> None:
        refuse_unusable(path)
        self._path = path
        self._problem = problem
        self._every_s = every_s
        self._due_s = -math.inf
        self._has_warned = False

    def is_due(self, seconds: float) -> bool:
        return seconds >= self._due_s

    def save(self, stored: Stored) -> None:
        began = time.monotonic()
        try:
            save_checkpoint(self._path, self._problem, stored)
        except OSError as error:
            if not self._has_warned:
                warn_unsaved(self._path, error)
            self._has_warned = True
        saving_s = time.monotonic() - began
        self._due_s = stored.seconds + max(self._every_s, _SEARCH_PER_SAVING * saving_s)


def load_checkpoint(path: Path, problem: Problem) -> Stored:
    refuse_absent(path)
    try:
        with path.open("rb") as file, np.load(file, allow_pickle=False) as archive:
            arrays = dict(archive)
        header = json.loads(str(arrays["header"]))
        if header["format"] > FORMAT:
            raise too_new(path)
        if header["problem"] not in (fingerprint(problem), fingerprint(_as_first_read(problem))):
            raise InputError(
                f"{path}: is the checkpoint of another problem, or of other [solve] settings. "
                "Resume with the file and flags of the first run, or name another folder."
            )
        if header["format"] == 1:
            only = header | {"name": MAIN_SEARCH, "finished": False, "allowed_s": None}
            return Stored([_step(only, arrays, "")], header["seconds"])
        steps = [_step(data, arrays, f"{number}.") for number, data in enumerate(header["steps"])]
        return Stored(steps, float(header["seconds"]))
    except InputError:
        raise
    except (OSError, ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile):
        raise damaged(path) from None
