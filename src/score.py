"""Score a strategy: `python -m src.score GAME STRATEGY`."""

from coevosg.cli.score import main

if __name__ == "__main__":
    main()
