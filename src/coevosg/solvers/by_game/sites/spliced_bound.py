"""Floors from splicing, on the site itself or on one whose guards never miss."""

import math

from coevosg.games.sites.game import SiteGame
from coevosg.solvers.by_game.sites.spliced_oracle import SplicedOracle
from coevosg.solvers.minimax.floor import Floor


def with_sure_detection(game: SiteGame) -> SiteGame:
    """Guards who never miss leave the intruder no more, and are far quicker to route."""
    if not (game.rules.misses % 1).any():
        return game
    content = game.to_json()
    content["guards"] = [
        entry | {"detection": math.ceil(guard.detection)}
        for entry, guard in zip(content["guards"], game.guards, strict=True)
    ]
    return SiteGame(content)


class SplicedBound:
    """A `BoundSearch` that shares the oracle's floor with that of the whole search."""

    def __init__(self, oracle: SplicedOracle, whole: Floor) -> None:
        self._oracle, self._whole, self.is_open = oracle, whole, True

    @property
    def bound(self) -> float:
        return self._whole.bound

    def step(self) -> None:
        """The oracle may have ended in a turn as a heuristic. Its last floor still counts."""
        oracle, whole = self._oracle, self._whole
        oracle.floor.raise_to(whole.level)
        if oracle.is_open:
            oracle.step()
        whole.raise_to(oracle.floor.level)
        self.is_open = oracle.is_open
