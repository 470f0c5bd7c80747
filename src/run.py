"""Solve a game: `python -m src.run game=whg solver=coevosg`."""

from coevosg.cli.entry import run as main

if __name__ == "__main__":
    main()
