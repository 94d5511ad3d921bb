"""Print the table of docs/explanation/performance.md. Run `make bench` on an idle machine.

Name modules of rows/, as in `python benchmarks/speed.py fields scale`, to run only their rows.
"""

import importlib
import os
import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parent / "rows"))

from measure import table

MODULES = (
    "fields",
    "evolution",
    "toolbox",
    "thinning",
    "workers",
    "tuning",
    "networks",
    "scale",
    "large",
    "imported",
)

if __name__ == "__main__":
    os.environ["NECOPT_CACHE"] = "off"
    print(table([]), flush=True)
    for name in sys.argv[1:] or MODULES:
        for row in importlib.import_module(name).ROWS:
            print(table([row()]).splitlines()[-1], flush=True)
