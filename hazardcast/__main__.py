"""Where the program starts, as `hazardcast` or as `python -m hazardcast`."""

import gc

from hazardcast.cli import main


def start() -> None:
    # Imports and long tables make many objects and little garbage. Looking for it less often,
    # and not at all on the way out, saves a fifth of a short run.
    gc.set_threshold(1_000_000)
    try:
        main(prog_name="hazardcast")
    finally:
        gc.freeze()


if __name__ == "__main__":
    start()
