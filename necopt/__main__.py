"""`python -m necopt`."""

from necopt.cli import main

main()
