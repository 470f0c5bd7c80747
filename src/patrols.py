"""Draw patrols from a result: `python -m src.patrols RESULT --count 7 --seed 1`."""

from coevosg.cli.entry import patrols as main

if __name__ == "__main__":
    main()
