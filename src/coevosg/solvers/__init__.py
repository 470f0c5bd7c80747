"""The solvers. Each knows games only through `coevosg.games.base.Game`."""
