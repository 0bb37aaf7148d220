"""`python -m bewave`, for machines whose scripts folder is not on the PATH."""

from bewave.cli.main import main

main()
