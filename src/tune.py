"""Tune a solver: `python -m src.tune tuning=paper workers=2`."""

from coevosg.cli.entry import tune as main

if __name__ == "__main__":
    main()
