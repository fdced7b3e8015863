"""``python -m evworkbench``."""

from evworkbench.cli import main

main()
