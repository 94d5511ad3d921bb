"""The checkpoint of a table that is computed row by row: a JSON line to say which table, and one a row."""

import hashlib
import json
from pathlib import Path
from typing import Any

from necopt.errors import InputError
from necopt.files import write_atomic
from necopt.saving.checkpoints import (
    ROWS_STAMP,
    damaged,
    refuse_absent,
    refuse_unusable,
    too_new,
    warn_unsaved,
)
from necopt.saving.plain import plain_data

FORMAT = 1


class RowCheckpoint:
    """Keeps each row as soon as it is finished. Without a path it keeps nothing.

    `subject` is plain data that changes with whatever would change a row. With `resume`, the rows that the
    file has are taken over, and otherwise it is begun afresh by the first row.
    """

    def __init__(self, path: Path | None, resume: bool, subject: object) -> None:
        self._path = path
        digest = hashlib.sha256(json.dumps(plain_data(subject)).encode()).hexdigest()
        self._header = {ROWS_STAMP: True, "format": FORMAT, "subject": digest}
        self.rows: dict[str, Any] = self._read(path) if path and resume else {}
        """The finished rows, by their keys."""
        self._is_begun = False
        self._has_warned = False
        if path:
            refuse_unusable(path)

    def add(self, key: str, row: object) -> None:
        """A locked file or a full disk costs only the means to resume, so the work goes on."""
        if self._path is None:
            return
        self.rows[key] = plain_data(row)
        try:
            self._write(self._path, key)
        except OSError as error:
            if not self._has_warned:
                warn_unsaved(self._path, error)
            self._has_warned = True
            self._is_begun = False

    def _write(self, path: Path, key: str) -> None:
        if self._is_begun:
            with path.open("a", encoding="utf-8") as file:
                file.write(json.dumps([key, self.rows[key]]) + "\n")
        else:
            lines = [self._header, *self.rows.items()]
            write_atomic(path, "".join(json.dumps(line) + "\n" for line in lines))
            self._is_begun = True

    def _read(self, path: Path) -> dict[str, Any]:
        refuse_absent(path)
        try:
            # A line without its end was cut short when the run was killed.
            header, *rows = map(json.loads, path.read_bytes().split(b"\n")[:-1])
            is_newer = header["format"] > FORMAT
            found = {} if is_newer else dict(rows)
        except (OSError, ValueError, KeyError, TypeError):
            raise damaged(path) from None
        if is_newer:
            raise too_new(path)
        if header != self._header:
            raise InputError(
                f"{path}: is the checkpoint of another design, or of other settings. "
                "Resume with the file and flags of the first run, or name another folder."
            )
        return found
