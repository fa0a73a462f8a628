"""`python -m sbo_simulators.waterflood CASE.DATA` writes CASE.SMSPEC and CASE.UNSMRY."""

import argparse
import sys
from pathlib import Path

from sbo_core.errors import InputError, SboError
from sbo_simulators.waterflood.deck import read_deck
from sbo_simulators.waterflood.simulation import simulate
from sbo_simulators.waterflood.summary import write_summary


def main() -> int:
    parser = argparse.ArgumentParser(
        prog="python -m sbo_simulators.waterflood",
        description="Simulate an oil-water deck and write its summary files beside it.",
    )
    parser.add_argument("deck", type=Path, help="a deck in Eclipse format, such as CASE.DATA")
    deck = parser.parse_args().deck
    try:
        model = read_deck(deck)
        steps = list(simulate(model))
        write_summary(deck, model, steps)
    except (SboError, OSError) as error:
        print(error, file=sys.stderr)
        return 2 if isinstance(error, InputError) else 1
    print(f"Simulated {steps[-1].day:g} days in {len(steps)} steps.")
    return 0


if __name__ == "__main__":
    sys.exit(main())
