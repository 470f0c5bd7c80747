"""Score a strategy: `python -m src.score GAME STRATEGY`."""

from coevosg.cli.entry import score as main

if __name__ == "__main__":
    main()
