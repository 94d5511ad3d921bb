"""What a comparison found, and its stored form."""

import os
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, Literal

from necopt.study.stored import result_data
from necopt.verification import methods
from necopt.verification.checks.model import ModelChecks
from necopt.verification.result import Requirement, Result

FORMAT = 1
COMPARISON_FILE = "comparison.json"

Fate = Literal["survives", "lost", "never_met", "gained", "met", "unmet"]


@dataclass(frozen=True)
class Finding:
    """One requirement under each model. The analytic model has no ports, so it cannot judge those on VSWR."""

    analytic: Requirement | None
    mom: Requirement
    corrected: Requirement | None = None
    bare: Requirement | None = None
    """Under MoM without the platform, where there is one."""

    @property
    def fate(self) -> Fate:
        if self.analytic is None:
            return "met" if self.mom.met else "unmet"
        if self.analytic.met:
            return "survives" if self.mom.met else "lost"
        return "gained" if self.mom.met else "never_met"


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """A design under the analytic model and under MoM.

    `compare` returns one.

    Attributes
    ----------
    analytic, mom : Result
        The same weights without coupling and with it.
    corrected : Result or None
        The weights that restore the design under MoM, if they were asked for.
    findings : tuple of Finding
        Each requirement as `analytic`, `mom` and `corrected` found it, and its `fate`.
    beams_deg : mapping of str to (float, float)
        Theta and phi of the beam's true peak, by the names in `outcomes`.
    null_shifts : mapping of str to mapping
        For "mom" and "corrected", how far each point null has moved, in the pattern's unit.
    trust : ModelChecks
        The checks of the MoM model.
    warnings : tuple of str
        Reasons to doubt the design or the model.
    bare : Result or None
        The same weights under MoM without the platform, if the problem has one.

    Examples
    --------
    >>> import necopt
    >>> line = {"layout": "linear", "count": 4, "spacing": 0.5}
    >>> problem = necopt.Problem(array=line, pattern={"phi": 0}, goal={"max_sidelobe_db": -8})
    >>> comparison = necopt.compare(problem, dipole={"length": 0.47})
    >>> [finding.fate for finding in comparison.findings]
    ['survives', 'survives']
    """

    analytic: Result
    mom: Result
    corrected: Result | None
    findings: tuple[Finding, ...]
    beams_deg: Mapping[str, tuple[float, float]]
    null_shifts: Mapping[str, Mapping[str, float | None]]
    trust: ModelChecks
    warnings: tuple[str, ...]
    bare: Result | None = None

    @property
    def outcomes(self) -> dict[str, Result]:
        """The results by name: "analytic" and "mom", and "bare" and "corrected" where there are such."""
        named = {"analytic": self.analytic, "bare": self.bare, "mom": self.mom, "corrected": self.corrected}
        return {name: result for name, result in named.items() if result}

    @property
    def status(self) -> Literal["met", "unmet"]:
        """``"met"`` or ``"unmet"`` under MoM, with the corrected weights if there are any."""
        return (self.corrected or self.mom).status

    def to_dict(self) -> dict[str, Any]:
        """The content of comparison.json.

        Returns
        -------
        dict
            The requirements and the figures under each model.

        Examples
        --------
        >>> import necopt
        >>> line = {"layout": "linear", "count": 4, "spacing": 0.5}
        >>> problem = necopt.Problem(array=line, pattern={"phi": 0}, goal={"max_sidelobe_db": -8})
        >>> comparison = necopt.compare(problem, dipole={"length": 0.47})
        >>> list(comparison.to_dict()["models"])
        ['analytic', 'mom']
        """
        stored = {name: result_data(result) for name, result in self.outcomes.items()}
        return {
            "format": FORMAT,
            "status": self.status,
            "requirements": [_finding_data(finding) for finding in self.findings],
            "models": {
                name: {
                    "status": data["status"],
                    "metrics": data["metrics"],
                    "beam_deg": self.beams_deg[name],
                    "null_shifts": dict(self.null_shifts.get(name, {})),
                    "elements": data["elements"],
                }
                for name, data in stored.items()
            },
            "trust": self.trust.to_dict(),
            "warnings": self.warnings,
            "versions": stored["mom"]["versions"],
            "problem": stored["mom"]["problem"],
        }

    def save(self, folder: str | os.PathLike[str], *, force: bool = False) -> None:
        """Write the comparison's folder, with comparison.json and the report.

        Parameters
        ----------
        folder : str or path
            It is made if it does not exist.
        force : bool, optional
            Replace the files of an earlier run in the folder.

        Raises
        ------
        InputError
            If the folder holds such files, and `force` is not set.

        Examples
        --------
        >>> import necopt
        >>> from pathlib import Path
        >>> line = {"layout": "linear", "count": 4, "spacing": 0.5}
        >>> problem = necopt.Problem(array=line, pattern={"phi": 0}, goal={"max_sidelobe_db": -8})
        >>> comparison = necopt.compare(problem, dipole={"length": 0.47})
        >>> comparison.save("out")
        >>> Path("out/comparison.json").exists()
        True
        """
        methods.bound.save_comparison(self, Path(folder), force)

    def _repr_html_(self) -> str:
        return methods.bound.comparison_html(self)

    def __repr__(self) -> str:
        kept = sum(finding.mom.met for finding in self.findings)
        return (
            f"<Comparison {self.status}: MoM meets {kept} of {len(self.findings)} requirements uncorrected>"
        )


def _finding_data(finding: Finding) -> dict[str, Any]:
    asked = {key: getattr(finding.mom, key) for key in ("name", "relation", "wanted", "unit")}
    found = {
        name: each and {key: each[key] for key in ("reached", "met", "where", "fine_reached", "fine_met")}
        for name, each in asdict(finding).items()
        if each or name != "bare"
    }
    return asked | {"fate": finding.fate} | found
