"""Four ways in which sites are guarded without a solver, each as a legal strategy."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain, cycle, islice, pairwise, repeat

import numpy as np

from coevosg.arrays import Ints
from coevosg.games.packing import PackedStrategy
from coevosg.games.sites.cuts import Cuts
from coevosg.games.sites.duty import Duty
from coevosg.games.sites.game import Guard, SiteGame
from coevosg.games.sites.ground import FAR
from coevosg.games.sites.orders.keeping import kept
from coevosg.games.strategy import Plan, Strategy, check_probabilities, tidy_strategy

RANDOM_PLANS = 100
MOST_POSTS = 100  # of a larger cut, the others stay open

Walk = list[int]  # one guard's vertices, from its start
Pause = Callable[[], None]  # is called often in long work, and may raise to end it


def habits(game: SiteGame, seed: int = 0) -> dict[str, Strategy]:
    """All four, by the names and in the order that reports give them."""
    posts, tour, cut, walk = each_habit(game, seed=seed)
    return {"Fixed posts": posts, "One round": tour, "Random walk": walk, "Choke points": cut}


def each_habit(game: SiteGame, pause: Pause = lambda: None, seed: int = 0) -> Iterator[Strategy]:
    """The quickest to make and to score come first."""
    yield fixed_posts(game)
    yield one_round(game, pause)
    yield choke_points(game, pause)
    yield random_walk(game, seed, pause)


def packed(game: SiteGame, habit: Strategy) -> PackedStrategy:
    """Like `pack`, without its check of every move, which takes seconds on a huge site."""
    plans = game.plans(np.array([(plan.moves[0], *plan.moves) for plan in habit], np.int32))
    weights = np.array([plan.probability for plan in habit])
    return PackedStrategy(plans, weights / check_probabilities(habit))


def fixed_posts(game: SiteGame) -> Strategy:
    """The guards walk to the most valuable targets, one each, and stay until they must go back.

    A target gets the free guard who can stay longest. Guards who are left over double up.
    """
    detours = [duty.steps_via for duty in game.duties]
    wishes: dict[int, Walk] = {}
    for post in _by_value(game) * game.units:
        free = [u for u in range(game.units) if u not in wishes and detours[u][post] <= game.rounds]
        if free:
            unit = min(free, key=lambda unit: detours[unit][post])
            wishes[unit] = _way_to(game.duties[unit], post) + [post] * game.rounds
    return (_plan(game, [wishes.get(unit, []) for unit in range(game.units)]),)


def one_round(game: SiteGame, pause: Pause = lambda: None) -> Strategy:
    """Each guard keeps walking a short tour of the targets in its reach, evenly spaced."""
    arrivals = [duty.steps_out for duty in game.duties]
    teams: dict[tuple[tuple[int, ...], frozenset[int]], list[int]] = {}
    for unit, duty in enumerate(game.duties):
        pause()
        if near := [v for v in _by_value(game) if duty.steps_via[v] <= game.rounds]:
            apart = duty.steps_to(near[0]) + duty.steps_from(near[0])
            stops = tuple(v for v in near if apart[v] < FAR)
            teams.setdefault((stops, duty.avoided), []).append(unit)
    wishes: list[Iterable[int]] = [[] for _ in game.guards]
    for (targets, _), units in teams.items():
        lap = _lap(game.duties[units[0]], targets, pause)
        nearest = int(arrivals[units[0]][lap].argmin())
        lead = nearest - int(arrivals[units[0]][lap[nearest]])
        for rank, unit in enumerate(units):
            # The guard's slot moves along the lap from step 0 on, and the guard joins it.
            slots = np.roll(lap, -(lead + rank * len(lap) // len(units))).tolist()
            step = next(t for t, at in enumerate(cycle(slots)) if arrivals[unit][at] <= t)
            joined = slots[step % len(slots)]
            way = _way_to(game.duties[unit], joined)
            waiting = repeat(joined, step + 1 - len(way))
            wishes[unit] = chain(way, waiting, islice(cycle(slots), step + 1, None))
    return (_plan(game, wishes),)


def choke_points(game: SiteGame, pause: Pause = lambda: None) -> Strategy:
    """The guards stand on a minimum cut between the entrances and the targets.

    If they are too few, equally likely plans rotate over it. Guards who are left over double up.
    """
    from scipy.optimize import linear_sum_assignment

    cuts = Cuts(game)
    units = [unit for unit, guard in enumerate(game.guards) if guard.detection > 0]
    guards = [game.guards[unit] for unit in units]
    if not (guards and (posts := cuts.posts(guards)[:MOST_POSTS])):
        return fixed_posts(game)
    costs = np.array([cuts.steps_missed(guard) + cuts.walks(guard) / FAR for guard in guards])
    plans = []
    for first in range(len(posts) if len(posts) > len(guards) else 1):
        pause()
        held = list(islice(cycle(posts), first, first + len(guards)))
        wishes: list[Walk] = [[] for _ in game.guards]
        for index, slot in zip(*linear_sum_assignment(costs[:, held]), strict=True):
            if costs[index, post := held[slot]] < FAR:
                wishes[units[index]] = _way_to(guards[index].duty, post) + [post] * game.rounds
        plans.append(_plan(game, wishes))
    return tidy_strategy(plans)


def random_walk(game: SiteGame, seed: int = 0, pause: Pause = lambda: None) -> Strategy:
    """Plans of equal probability, in which each guard keeps picking a neighbouring place."""
    ground, random = game.ground, np.random.default_rng(seed)
    exits: list[list[tuple[int, ...]]] = [[] for _ in ground.places]
    for path, points in zip(game.file.paths, ground.chains, strict=True):
        if points[0] != points[-1]:
            for way in [points] if path.one_way else [points, points[::-1]]:
                exits[way[0]].append(way)

    def wander(guard: Guard) -> Walk:
        pause()
        starts = [v for v in guard.starts if v < len(exits) and guard.steps_home[v] <= game.rounds]
        walk = [starts[random.integers(len(starts))]] if starts else []
        while walk and (left := game.rounds + 1 - len(walk)) > 0:
            ways = [way for way in exits[walk[-1]] if _is_in_time(guard, way, left)]
            if not ways:
                break
            walk += ways[random.integers(len(ways))][1:]
        return walk

    plans = (_plan(game, list(map(wander, game.guards)), random) for _ in range(RANDOM_PLANS))
    return tidy_strategy(plans)


def _is_in_time(guard: Guard, way: Sequence[int], steps_left: int) -> bool:
    steps = min(len(way) - 1, steps_left)
    is_open = guard.duty.avoided.isdisjoint(way[1:])
    return is_open and bool(guard.steps_home[way[steps]] <= steps_left - steps)


def _way_to(duty: Duty, vertex: int) -> Walk:
    return duty.ground.way(duty.starts, duty.steps_to(vertex))


def _by_value(game: SiteGame) -> list[int]:
    return [target.vertex for target in sorted(game.targets, key=lambda target: -target.value)]


def _lap(duty: Duty, targets: Sequence[int], pause: Pause) -> Walk:
    """A closed walk through all targets, by farthest insertion. Its first vertex stands once."""

    def steps_to(vertex: int) -> Ints:
        pause()
        return duty.steps_to(vertex)

    steps = np.array([steps_to(target)[list(targets)] for target in targets]).T  # [from, to]
    tour, apart = [0], steps[0] + steps[:, 0]
    while apart.any():
        new, after = int(apart.argmax()), np.roll(tour, -1)
        tour.insert(
            1 + int((steps[tour, new] + steps[new, after] - steps[tour, after]).argmin()), new
        )
        apart = np.minimum(apart, steps[new] + steps[:, new])
    legs = pairwise(targets[index] for index in [*tour, 0])
    return [at for a, b in legs for at in duty.ground.way([a], steps_to(b))[:-1]] or [targets[0]]


def _plan(
    game: SiteGame, wishes: Sequence[Iterable[int]], random: np.random.Generator | None = None
) -> Plan:
    """Each guard follows its wish while it can still reach its end, and then goes there.

    Guards leave their walks for as long as the orders need them.
    """
    walks = []
    for guard, wish in zip(game.guards, wishes, strict=True):
        walk: Walk = []
        for step, at in enumerate(wish):
            if guard.steps_home[at] > game.rounds - step:
                break
            walk.append(at)
        walk[-1:] = guard.duty.ground.way(walk[-1:] or guard.starts, guard.steps_home)
        walks.append(walk + walk[-1:] * (game.rounds + 1 - len(walk)))
    if game.orders.bind_plans:
        repair = kept(game, np.array(walks, np.int32).T, random or np.random.default_rng(0))
        walks = repair.walks.T.tolist()
    return Plan(1.0, tuple(zip(*walks, strict=True))[1:])
