"""Arguments and terminal output."""

from necopt.cli.app import main

__all__ = ["main"]
