"""Tune a solver: `python -m src.tune tuning=paper workers=2`."""

from coevosg.cli.tune import main

if __name__ == "__main__":
    main()
