"""Compare solvers: `python -m src.study study=desktop workers=2`."""

from coevosg.cli.entry import study as main

if __name__ == "__main__":
    main()
