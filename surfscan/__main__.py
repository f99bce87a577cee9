"""``python -m surfscan``."""

from surfscan.cli.app import main

main()
