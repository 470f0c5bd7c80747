"""What a strategy and the habits are worth on a site, overall and at each target."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from coevosg.games.attackers import AttackerType, base_of, types_of
from coevosg.games.base import Game
from coevosg.games.packing import PackedStrategy, pack
from coevosg.games.sites.attacks import BreakIn
from coevosg.games.sites.game import SiteGame, Target
from coevosg.games.sites.habits import habits, packed
from coevosg.games.sites.rota.reading import Rota, current_rota
from coevosg.games.strategy import Strategy
from coevosg.reports.sites.attacks import attack_of
from coevosg.reports.sites.catches import Catch, catch_of, least_catch, lures
from coevosg.reports.sites.coverage import covered_chances, half_late
from coevosg.reports.sites.intruders import by_value, can_watch, shown_site, site_of, sites_of
from coevosg.reports.sites.night import StretchLoss, losses_by_time
from coevosg.results import Result
from coevosg.scoring.behaviours.attacker_types import MeanScore
from coevosg.scoring.behaviours.sites import has_lookouts, watched_by_types
from coevosg.scoring.models import best_response
from coevosg.scoring.response import Score

SOLVED, ROTA = "This strategy", "The rota in use"
MOST_TARGETS = 60  # each costs a best response for every strategy
_LEAST_STATES = 10_000_000
_WATCHED_PARTS = 4  # a habit is watched within this fraction of `max_states`
_ROUNDING = 1e-6  # of a loss


class Loss(NamedTuple):
    amount: float
    is_proven: bool  # if not, it is that of the best attack found

    @classmethod
    def of(cls, score: Score) -> Loss:
        return cls(-score.defender_payoff, score.payoff_is_exact)

    def is_above(self, amount: float) -> bool:
        return self.amount > amount + _ROUNDING * max(1.0, abs(self.amount))


@dataclass
class Response:
    """One intruder's. A plain site has one intruder, and else each Attacker type is one."""

    intruder: AttackerType
    loss: Loss
    attack: BreakIn | None  # None if it completes none
    catch: float | None = None  # of this attack
    covered: float | None = None  # the chance of a guard in range, if its target has an alarm


@dataclass
class Outcome:
    """One strategy against the intruders' responses."""

    name: str
    strategy: PackedStrategy
    unwatched: Loss
    responses: Sequence[Response]
    watched: Loss | None = None  # to an intruder who watches first, on a site with lookouts
    catches: dict[int, Catch] = field(default_factory=dict)  # of the safest attack, by vertex
    rota: Rota | None = None  # if the strategy is a planner's own

    @property
    def aim(self) -> Loss:
        """The loss by which strategies are compared."""
        return self.watched or self.unwatched


@dataclass(frozen=True)
class Assessment:
    solved: Outcome
    habits: Sequence[Outcome] = ()
    targets: Sequence[Target] = ()  # those that were looked at, the most valuable first
    night: Sequence[StretchLoss] = ()  # of the solved strategy
    late: Loss | None = None  # of the solved strategy, if it runs a step late in half of the shifts
    in_use: Outcome | None = None  # the site's current rota, unless the solved strategy is a rota

    @property
    def outcomes(self) -> list[Outcome]:
        return [self.solved, *filter(None, [self.in_use]), *self.habits]

    @property
    def rota(self) -> Rota | None:
        return (self.in_use or self.solved).rota


def solved_outcome(game: Game, result: Result) -> Outcome:
    """What the result itself says, with no further search."""
    assert result.defender_payoff is not None
    plans, site = result.defender_strategy, sites_of(game)[0]
    strategy = (pack if any(plan.branches for plan in plans) else packed)(site, plans)
    found = MeanScore(
        result.defender_payoff,
        result.attacker_payoff or 0.0,
        result.attacker_response,
        result.payoff_is_exact,
        result.attacker_types,
    )
    outcome = _outcome(SOLVED, game, strategy, found)
    if is_watched(game):
        outcome.watched = watched_loss(result) or Loss(outcome.unwatched.amount, is_proven=False)
    return outcome


def is_watched(game: Game) -> bool:
    """Whether strategies are compared against an intruder who watches first."""
    return has_lookouts(game) and can_watch(game)


def watched_loss(result: Result) -> Loss | None:
    payoff = result.watched_payoff
    return None if payoff is None else Loss(-payoff, result.watched_is_exact)


def rota_in_use(game: Game) -> Rota | None:
    base = base_of(game)
    return current_rota(base) if isinstance(base, SiteGame) else None


def assess(
    game: Game,
    result: Result,
    max_states: int,
    stop: Callable[[], bool],
    scored_rota: Rota | None = None,
) -> Assessment:
    """The targets share `max_states`. Told to stop, it leaves out the remaining ones.

    `scored_rota` is the rota that the result holds, if it is no solver's.
    """
    solved, site, in_use = solved_outcome(game, result), shown_site(game), None
    if scored_rota:
        solved.name, solved.rota = ROTA, scored_rota
    elif rota := rota_in_use(game):
        in_use = _scored(ROTA, game, rota.strategy, max_states, stop)
        in_use.rota = rota
    named = habits(site, result.seed).items()
    usual = [_scored(name, game, plans, max_states, stop) for name, plans in named]
    night = list(losses_by_time(game, solved.strategy, max_states, stop))
    late = Loss.of(best_response(game, half_late(site, solved.strategy), max_states, stop))
    found = Assessment(solved, usual, (), night, late, in_use)
    targets = _add_catches(game, by_value(site), found.outcomes, max_states, stop)
    return replace(found, targets=list(targets))


def _scored(
    name: str, game: Game, plans: Strategy, max_states: int, stop: Callable[[], bool]
) -> Outcome:
    strategy = packed(sites_of(game)[0], plans)
    found = best_response(game, strategy, max_states, stop)
    outcome = _outcome(name, game, strategy, found)
    if is_watched(game) and len(plans) == 1:  # there is nothing to learn by watching
        outcome.watched = outcome.unwatched
    elif is_watched(game):
        lookouts = max(len(site.lookouts) for site in sites_of(game))
        budget = max(1, max_states // (_WATCHED_PARTS * lookouts))
        seen = watched_by_types(game, strategy, found, budget, stop)
        outcome.watched = Loss(-(seen or found).defender_payoff, bool(seen and seen.is_exact))
    return outcome


def _outcome(name: str, game: Game, strategy: PackedStrategy, found: Score) -> Outcome:
    scores: Sequence[Score] = (isinstance(found, MeanScore) and found.attacker_types) or [found]
    responses = []
    for each, own in zip(types_of(game), scores, strict=True):
        attack = attack_of(site := site_of(each), strategy, own.attacker_response)
        responses.append(Response(each, Loss.of(own), attack))
        if attack and site.alarms.numbers[attack.target.vertex]:
            chances = covered_chances(site, strategy, attack.target.vertex)
            responses[-1].covered = float(chances[attack.arrives])
    return Outcome(name, strategy, Loss.of(found), responses)


def _add_catches(
    game: Game,
    ranked: Sequence[Target],
    outcomes: Sequence[Outcome],
    max_states: int,
    stop: Callable[[], bool],
) -> Iterator[Target]:
    """Yields each target once all outcomes have its chance."""
    known: dict[tuple[str, int], float] = {}  # the least, by outcome and attacked vertex
    for outcome in outcomes:
        for response in outcome.responses:
            if response.attack and not stop():
                site, key = (
                    site_of(response.intruder),
                    (outcome.name, response.attack.target.vertex),
                )
                response.catch = catch_of(site, outcome.strategy, response.attack)
                known[key] = min(response.catch, known.get(key, 1.0))
    attacked = {vertex for _, vertex in known}
    targets = [t for rank, t in enumerate(ranked) if rank < MOST_TARGETS or t.vertex in attacked]
    share = min(max_states, max(max_states // len(targets), _LEAST_STATES))
    for target in targets:
        if stop():
            return
        sites = lures(sites_of(game), target.vertex)
        for outcome in outcomes if sites else ():
            found = least_catch(sites, outcome.strategy, max(1, share // len(sites)), stop)
            chance = min(found.chance, known.get((outcome.name, target.vertex), 1.0))
            outcome.catches[target.vertex] = Catch(chance, found.is_proven or chance == 0)
        yield target
