"""A strategy's worth against Attacker types, each of which answers by itself."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial

from coevosg.games.attackers import AttackersGame, AttackerType
from coevosg.games.base import Game
from coevosg.games.behaviours import Quantal, Rational, Robust
from coevosg.games.packing import PackedStrategy
from coevosg.games.routes import pad_attacks
from coevosg.scoring.behaviours.sites import worst_on_site
from coevosg.scoring.behaviours.state_graph import tally_attacks
from coevosg.scoring.behaviours.tallies import ProspectTally, QuantalTally, RobustTally
from coevosg.scoring.response import Responder, Score, Stop
from coevosg.scoring.ties import Outcomes, robust_line


@dataclass(frozen=True)
class TypeScore(Score):
    """Against one type. A quantal type's payoffs are means, and its response is its likeliest."""

    name: str
    probability: float
    model: str
    subjective_payoff: float | None = None  # how a prospect type's response feels to it


@dataclass(frozen=True)
class MeanScore(Score):
    """The means over the types. `attacker_response` is that of the most probable one."""

    attacker_types: tuple[TypeScore, ...]

    @classmethod
    def of(cls, types: Iterable[AttackerType], scores: Iterable[Score]) -> MeanScore:
        scores = list(scores)
        parts = tuple(
            TypeScore(
                **{key: value for key, value in vars(score).items() if key != "guaranteed_payoff"},
                name=t.name,
                probability=t.probability,
                model=t.behaviour.model,
            )
            for t, score in zip(types, scores, strict=True)
        )
        mean = cls(
            math.fsum(part.probability * part.defender_payoff for part in parts),
            math.fsum(part.probability * part.attacker_payoff for part in parts),
            max(parts, key=lambda part: part.probability).attacker_response,
            all(part.payoff_is_exact for part in parts),
            parts,
        )
        floors = [score.guaranteed_payoff for score in scores]
        if mean.payoff_is_exact or None in floors:
            return mean
        pairs = zip(parts, floors, strict=True)
        floor = math.fsum(part.probability * (floor or 0) for part, floor in pairs)
        return BracketedMean(**vars(mean), guaranteed_payoff=floor)


@dataclass(frozen=True)
class BracketedMean(MeanScore):
    """One that is not exact, but has a proven floor against each type."""

    guaranteed_payoff: float = -math.inf


class TypesResponder:
    """`Responder` for a game with types. Each type has the whole budget."""

    def __init__(self, game: AttackersGame, max_states: int) -> None:
        self._types, self._max_states = game.types, max_states
        self._responders = [Responder(each.game, max_states) for each in game.types]

    def respond(
        self, strategy: PackedStrategy, should_stop: Stop = None, only_for_proof: bool = False
    ) -> MeanScore:
        rationals = [
            partial(each.respond, strategy, should_stop, only_for_proof)
            for each in self._responders
        ]
        return mean_response(self._types, strategy, rationals, self._max_states, should_stop)

    def can_afford(self, strategy: PackedStrategy) -> bool:
        return all(responder.can_afford(strategy) for responder in self._responders)


def responder_for(game: Game, max_states: int) -> Responder | TypesResponder:
    if isinstance(game, AttackersGame):
        return TypesResponder(game, max_states)
    return Responder(game, max_states)


def mean_response(
    types: Sequence[AttackerType],
    strategy: PackedStrategy,
    best_responses: Sequence[Callable[[], Score]],
    max_states: int,
    stop: Stop = None,
) -> MeanScore:
    """`type_response` for all types."""
    pairs = zip(types, best_responses, strict=True)
    return MeanScore.of(types, [type_response(t, strategy, r, max_states, stop) for t, r in pairs])


def type_response(
    attacker: AttackerType,
    strategy: PackedStrategy,
    best_response: Callable[[], Score],
    max_states: int,
    stop: Stop = None,
) -> Score:
    """How one type answers. `best_response` gives the answer that it would give if rational."""
    game, behaviour, weights = attacker.game, attacker.behaviour, strategy.weights
    is_exact = True
    tally: RobustTally | QuantalTally | ProspectTally
    if isinstance(behaviour, Rational):
        return best_response()
    if isinstance(behaviour, Robust):
        best = best_response()
        attack = pad_attacks([best.attacker_response], game.attacker.start[0], game.rounds)
        margin = float(Outcomes.of(game, strategy, attack).margins[0])
        line = float(robust_line(best.attacker_payoff, margin, behaviour.slack))
        if worst := worst_on_site(game, strategy, best, line, max_states, stop):
            return worst
        start = Score(best.defender_payoff, best.attacker_payoff, best.attacker_response, False)
        tally, is_exact = RobustTally(weights, start, line), best.payoff_is_exact
    elif isinstance(behaviour, Quantal):
        tally = QuantalTally(weights, behaviour.rationality)
    else:
        tally = ProspectTally(weights, behaviour)
    is_exact &= tally_attacks(game, strategy, tally, max_states, stop)
    return replace(tally.response, payoff_is_exact=is_exact)
