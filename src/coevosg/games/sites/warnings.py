"""What makes a legal site differ from the one that its planner probably meant."""

from collections.abc import Iterator, Sequence

import numpy as np

from coevosg.games.sites.attacks import quickest_attacks
from coevosg.games.sites.clock import moment
from coevosg.games.sites.file import SiteFile
from coevosg.games.sites.game import SiteGame
from coevosg.games.sites.ground import FAR
from coevosg.games.spec import MAX_ROUNDS, MAX_VERTICES

MOST_NAMES = 5
MOST_ROUNDING = 0.25 + 1e-9  # of a walk or an attack
_ROUND_STEPS = [
    float(f"{digits}e{power}") for power in range(9, -7, -1) for digits in (5, 3, 2.5, 2, 1.5, 1)
]


def site_warnings(game: SiteGame, has_map: bool = False) -> Iterator[str]:
    """Each in plain words, with the places that it concerns."""
    ground, names = game.ground, game.ground.names
    inside = ground.steps_from(game.entrances)
    walks = [ground.steps_from(guard.starts) + guard.steps_home for guard in game.guards]
    shortest_round = np.min(walks, axis=0)
    found: dict[str, list[str]] = {}
    for vertex, _, _, steps in game.targets:
        name, ready = names[vertex], game.opens + int(inside[vertex]) + steps
        if inside[vertex] == FAR:
            found.setdefault(_NO_WAY_IN, []).append(name)
        elif ready > game.closes:
            when = moment(game.file, ready, worded=True)
            found.setdefault(_NO_TIME, []).append(f"{name} ({when} at the earliest)")
        if shortest_round[vertex] > game.rounds:
            found.setdefault(_UNGUARDED, []).append(name)
    used = {vertex for arc in ground.arcs for vertex in arc} | {t.vertex for t in game.targets}
    if lonely := [name for vertex, name in enumerate(ground.places) if vertex not in used]:
        found[_NO_PATH] = lonely
    if game.file.detection < 1 and all(guard.detection is not None for guard in game.file.guards):
        yield "detection has no effect: every guard has its own"
    for message, places in found.items():
        yield message.format(
            places=listed(places), until=moment(game.file, game.closes, worded=True)
        )
    yield from _long_watch(game)
    # A map's streets are rounded together, and its reader checks the walks between its places.
    is_map = has_map or any(place.is_junction for place in game.file.places)
    yield from _coarse_step(game.file, checks_paths=not is_map)


def _long_watch(game: SiteGame) -> Iterator[str]:
    if game.lookouts and (attacks := quickest_attacks(game)):
        spare = game.closes + 1 - game.opens - min(attacks.values())
        if game.watch_steps > spare:
            cure = f"{spare * game.step_minutes:g} minutes or less would" if spare else "none would"
            yield (
                f"a watch of {game.file.watch_minutes:g} minutes leaves the intruder no time to "
                f"attack, so the lookouts have no effect; for watch_minutes, {cure} do"
            )


def _coarse_step(file: SiteFile, checks_paths: bool) -> Iterator[str]:
    paths = file.paths if checks_paths else []
    times = [(path.minutes, f"the walk from {path.source} to {path.to}") for path in paths]
    times += [
        (target.attack_minutes or 0, f"the attack on {target.place}") for target in file.targets
    ]
    times = sorted(time for time in times if time[0])
    if changed := [time for time in times if _rounding(file, time[0]) > MOST_ROUNDING]:
        minutes, what = max(changed, key=lambda time: _rounding(file, time[0]))
        step, others = file.step_minutes, len(changed) - 1
        yield (
            f"with steps of {step:g} minutes, {what} takes {file.steps(minutes) * step:g} minutes "
            f"in place of {minutes:g}"
            + f", and rounding changes {others:,} more by over a quarter" * bool(others)
            + f"; {_finer_step(file, [minutes for minutes, _ in times])}"
        )


def _rounding(file: SiteFile, minutes: float) -> float:
    return abs(file.steps(minutes) * file.step_minutes - minutes) / minutes


def _finer_step(file: SiteFile, times: Sequence[float]) -> str:
    for step in (step for step in _ROUND_STEPS if step < file.step_minutes):
        finer = file.model_copy(update={"step_minutes": step})
        if all(_rounding(finer, minutes) <= MOST_ROUNDING for minutes in times):
            if (
                len(file.places) + sum(finer.steps(p.minutes) - 1 for p in file.paths)
                > MAX_VERTICES
            ):
                break
            longest = f", in a shift of up to {step * MAX_ROUNDS:g} minutes"
            return f"step_minutes: {step:g} would do{longest * (finer.rounds > MAX_ROUNDS)}"
    return "no step within the limits would do, so merge places that lie close together"


def listed(names: Sequence[str]) -> str:
    more = f" and {len(names) - MOST_NAMES} more" * (len(names) > MOST_NAMES)
    return ", ".join(names[:MOST_NAMES]) + more


_NO_WAY_IN = "the intruder cannot reach {places}: no path leads there from an entrance"
_NO_TIME = "the intruder's time ends at {until}, too soon to finish an attack on {places}"
_UNGUARDED = "no guard can reach {places} and still get to its end within the shift"
_NO_PATH = "no path leads to or from {places}"
