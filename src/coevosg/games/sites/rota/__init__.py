"""The rota that a site walks now: from a table of visits to a strategy."""
