"""Draw the plot that the README shows: python benchmarks/figures.py"""

from pathlib import Path

import necopt
from necopt import plots
from necopt.files import write_atomic
from necopt.report import style

ROOT = Path(__file__).parent.parent


def main() -> None:
    problem = necopt.load(ROOT / "examples" / "cases" / "linear-coupled.toml")
    design = necopt.optimize(problem.replace(solve={"model": "analytic"}))
    axes = plots.plot_comparison(necopt.compare(design, correct=True), style.new_axes(None, 8.5, 4.2))
    axes.figure.suptitle("Coupling fills three nulls of 20 dipoles, and the correction restores them")
    folder = ROOT / "docs" / "images"
    folder.mkdir(exist_ok=True)
    write_atomic(folder / "pattern.png", style.image_bytes(axes))


if __name__ == "__main__":
    main()
