"""Commented problem files to start from."""

from importlib.resources import files


def starter_text(name: str) -> str:
    return files(__name__).joinpath(f"{name}.toml").read_text(encoding="utf-8")
