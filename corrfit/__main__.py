"""`python -m corrfit`, for where the `corrfit` command is not on the path."""

from corrfit.cli import main

if __name__ == "__main__":
    main(prog_name="corrfit")
