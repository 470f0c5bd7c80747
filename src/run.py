"""Solve a game: `python -m src.run game=whg solver=coevosg`."""

from coevosg.cli.run import main

if __name__ == "__main__":
    main()
