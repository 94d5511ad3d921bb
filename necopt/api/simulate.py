"""`simulate`, and the simulation that it returns."""

import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path

from necopt.files import claim_folder
from necopt.study.simulate import run as study


@dataclass(frozen=True, eq=False, repr=False)
class Simulation(study.Simulation):
    """A solved deck: `runs`, one for each frequency, and `warnings`."""

    def save(self, folder: str | os.PathLike[str], *, force: bool = False) -> None:
        """Write the report, tables, plots and a plain deck. Earlier ones are replaced only with `force`."""
        from necopt.report.export.simulation import FILE_NAMES, save_simulation

        for name in FILE_NAMES:
            claim_folder(Path(folder), name, force)
        save_simulation(self, folder)

    def __repr__(self) -> str:
        return f"<Simulation of {self.deck.name}: {len(self.runs)} runs>"


def simulate(
    deck: str | os.PathLike[str],
    *,
    symbols: Mapping[str, float] | None = None,
    reference_ohms: float | None = None,
    workers: int = 1,
    progress: Callable[[int, int], None] | None = None,
) -> Simulation:
    """Solve the NEC deck in a file, at each of its frequencies. Prints nothing.

    `symbols` replaces values on SY cards. The VSWR is against `reference_ohms`, else the deck's Z0 card,
    else 50 ohms. `progress` is told how many frequencies are done, and of how many.
    """
    found = study.simulate(
        deck, symbols=symbols, reference_ohms=reference_ohms, workers=workers, progress=progress
    )
    return Simulation(found.deck, found.reference_ohms, found.runs, found.warnings)
