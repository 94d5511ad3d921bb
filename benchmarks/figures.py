"""Redraw the manual's pictures by running the gallery's scripts: python benchmarks/figures.py [NAME ...]"""

import io
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from PIL import Image

from necopt.files import write_atomic

ROOT = Path(__file__).resolve().parent.parent
SCRIPTS = {path.stem: path for path in sorted((ROOT / "examples" / "gallery").glob("*.py"))}
PICTURES = ROOT / "docs" / "images" / "gallery"


def redraw(name: str) -> None:
    """Run one script, and keep its picture in 256 colours, which makes the file smaller."""
    packed = io.BytesIO()
    with TemporaryDirectory() as folder:
        subprocess.run([sys.executable, SCRIPTS[name]], cwd=folder, check=True)
        with Image.open(Path(folder) / f"{name}.png") as picture:
            palette = picture.convert("RGB").quantize(method=Image.Quantize.MAXCOVERAGE)
    palette.save(packed, "png", optimize=True)
    write_atomic(PICTURES / f"{name}.png", packed.getvalue())


def main() -> None:
    names = sys.argv[1:] or list(SCRIPTS)
    if unknown := [name for name in names if name not in SCRIPTS]:
        sys.exit(f"The gallery has no script {unknown[0]}. Choose from {', '.join(SCRIPTS)}.")
    for name in names:
        redraw(name)
        print(f"Drew {name}.png", flush=True)


if __name__ == "__main__":
    main()
