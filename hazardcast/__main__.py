"""`python -m hazardcast`, for machines where pip's scripts are not on the path."""

from hazardcast.cli import main

main(prog_name="hazardcast")
