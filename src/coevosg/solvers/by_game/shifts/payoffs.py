"""The intruder's payoffs against a tour that is begun at a random phase."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from coevosg.arrays import Floats, Ints, Longs
from coevosg.games.bits import count_bits, has_bit, set_bit, single_bit, trailing_zeros, words_for
from coevosg.kernels.compiled import helper, kernel
from coevosg.scoring.sites.tours.arcs import Arcs
from coevosg.scoring.sites.tours.phases import mark
from coevosg.solvers.by_game.shifts.attacks import Attacks

MOST_PERIOD = 255
QUICK_PERIOD = 63  # up to here, a tour's phases fit one word
_WORDS = 1 + words_for(MOST_PERIOD)  # of a set of phases; the last stays zero


class Play(NamedTuple):
    """What `play_tour` reads, and its work arrays. `marks` is zero between calls."""

    arcs: Arcs
    misses: Floats  # [layers]: one for each guard, or one for all if none ever misses
    attacks: Attacks
    marks: Longs  # [arcs, layers, words]
    covered: Longs  # [alarms, words]: the phases at which a guard is in range
    free: Longs  # [routes, words]: the phases of entry at which it is not met
    alarmed: Longs  # [routes, words]: those of them at which its target is covered
    shown: Longs  # [sights, words]: the phases from which it is seen
    unseen: Floats  # [routes, phases] and
    chances: Floats  # [sights, phases]: as chances, where bits will not do
    payoffs: Floats  # [attacks]

    @classmethod
    def of(cls, arcs: Arcs, misses: Floats, attacks: Attacks) -> Play:
        misses = misses if misses.any() else misses[:1]
        routes, sights = len(attacks.stakes), len(attacks.lookouts)
        return cls(
            arcs,
            misses,
            attacks,
            np.zeros((len(arcs.tails), len(misses), _WORDS), np.int64),
            np.zeros((len(attacks.alarms.chances), _WORDS), np.int64),
            np.zeros((routes, _WORDS), np.int64),
            np.zeros((routes, _WORDS), np.int64),
            np.zeros((sights, _WORDS), np.int64),
            np.empty((routes, MOST_PERIOD)),
            np.empty((sights, MOST_PERIOD)),
            np.empty(len(attacks.parts)),
        )

    def only(self, parts: Ints) -> Play:
        """For these attacks, which are made of the same routes and sights."""
        return self._replace(
            attacks=self.attacks._replace(parts=parts), payoffs=np.empty(len(parts))
        )

    def work(self, tour: Ints) -> int:
        """Of one play."""
        attacks, period = self.attacks, tour.shape[1]
        size = 150 + len(attacks.arcs) + len(attacks.guarded) + 3 * (len(self.payoffs) + tour.size)
        if self.misses.any():
            size += 2 * len(self.misses) * len(attacks.arcs) + 2 * period * len(self.payoffs)
        elif period > QUICK_PERIOD:
            size += 2 * len(attacks.arcs) + 10 * len(self.payoffs)
        return (size + len(attacks.raised) * tour.size) // 16

    def table(self, tours: Sequence[Ints]) -> Floats:
        """`[attacks, tours]`. An attack after a sight counts only the phases that show it."""
        table = np.empty((len(self.payoffs), len(tours)))
        for column, tour in enumerate(tours):
            play_tour(self, tour, tour.shape[1])
            table[:, column] = self.payoffs
        return table


@kernel
def play_tour(play: Play, tour: Ints, period: int) -> None:
    """Fill `play.payoffs`. Only the first `period` columns of the tour count."""
    if len(play.misses) > 1 or play.misses[0]:
        play_chances(play, tour, period)
        return
    _mark(play, tour, period)
    if period <= QUICK_PERIOD:
        _play_word(play, period)
    else:
        _play_words(play, period)
    _clear(play, tour, period)


@kernel
def play_chances(play: Play, tour: Ints, period: int) -> None:
    """Like `play_tour`, and fill `play.unseen` and `play.chances` too."""
    _mark(play, tour, period)
    _play_chances(play, period)
    _clear(play, tour, period)


@helper
def _mark(play: Play, tour: Ints, period: int) -> None:
    for unit in range(len(tour)):
        layer = min(unit, len(play.misses) - 1)
        for phase in range(period):
            mark(play.arcs, tour[unit, phase], layer, phase, play.marks)
    for alarm in play.attacks.raised:
        covered, in_range = play.covered[alarm], play.attacks.alarms.in_range[alarm]
        for word in range(len(covered)):
            covered[word] = 0
        for unit in range(len(tour)):
            for phase in range(period):
                if in_range[play.arcs.tails[tour[unit, phase]]]:
                    set_bit(covered, phase)


@helper
def _clear(play: Play, tour: Ints, period: int) -> None:
    arcs, marks = play.arcs, play.marks
    for unit in range(len(tour)):
        layer = min(unit, len(play.misses) - 1)
        for phase in range(period):
            arc, word = tour[unit, phase], phase >> 6
            marks[arcs.tails[arc], layer, word] = marks[arcs.reverses[arc], layer, word] = 0


@helper
def _play_word(play: Play, period: int) -> None:
    attacks, marks, tails, top = play.attacks, play.marks, play.arcs.tails, period - 1
    every = ~(-1 << period)
    for route in range(len(play.free)):
        met = 0
        for place in range(attacks.route_starts[route], attacks.route_starts[route + 1]):
            arc = np.uint32(attacks.arcs[np.uint32(place)])
            met = (
                met >> 1 | (met & 1) << top | marks[arc, 0, 0] | marks[np.uint32(tails[arc]), 0, 0]
            )
        play.free[route, 0] = every & ~met
        alarm, arrival = attacks.arrivals[route]
        if alarm:
            covered = _turned(play.covered[alarm, 0], arrival, period)
            play.alarmed[route, 0] = every & ~met & covered
    for sight in range(len(play.shown)):
        lookout = attacks.lookouts[sight]
        shown, there = every if lookout >= 0 else 1, marks[lookout, 0, 0]
        for place in range(attacks.sight_starts[sight], attacks.sight_starts[sight + 1]):
            shown = (shown >> 1 | (shown & 1) << top) & (
                there if attacks.guarded[place] else ~there
            )
        play.shown[sight, 0] = shown
    share = 1 / period
    for index in range(len(play.payoffs)):
        route, sight, delay = attacks.parts[index]
        row, shown = np.uint32(route), play.shown[np.uint32(sight), 0]
        unseen = float(count_bits(_turned(play.free[row, 0], delay, period) & shown))
        if attacks.arrivals[row, 0]:
            alarmed = count_bits(_turned(play.alarmed[row, 0], delay, period) & shown)
            unseen -= attacks.alarms.chances[attacks.arrivals[row, 0]] * alarmed
        gained = attacks.stakes[row] * unseen
        play.payoffs[index] = share * (gained - attacks.penalty * count_bits(shown))


@helper
def _turned(phases: int, steps: int, period: int) -> int:
    """The phases so many steps before these. Bits from `period` on are of no use."""
    if steps == 0:
        return phases
    shift = np.int64(np.uint32(steps) % np.uint32(period))
    return int(phases >> shift | phases << period - shift)


@helper
def _play_words(play: Play, period: int) -> None:
    """`_play_word` for longer tours."""
    attacks, marks, words = play.attacks, play.marks, (period + 63) >> 6
    for route in range(len(play.free)):
        free, (alarm, arrival) = play.free[route], attacks.arrivals[route]
        _meet_words(play, route, period, free)
        for word in range(len(free)):
            free[word] = ~free[word] & _every(period, word)
            covered = _turned_word(play.covered[alarm], arrival, period, word) if alarm else 0
            play.alarmed[route, word] = free[word] & covered
    for sight in range(len(play.shown)):
        lookout, end = attacks.lookouts[sight], attacks.sight_starts[sight + 1]
        for word in range(words):
            shown = _every(period, word) if lookout >= 0 else int(word == 0)
            for step in range(end - attacks.sight_starts[sight]):
                there = _turned_word(marks[lookout, 0], step, period, word)
                shown &= there if attacks.guarded[end - 1 - step] else ~there
            play.shown[sight, word] = shown
    for index in range(len(play.payoffs)):
        (route, sight, delay), payoff = attacks.parts[index], 0.0
        chance = attacks.alarms.chances[attacks.arrivals[route, 0]]
        for word in range(words):
            shown = play.shown[sight, word]
            unseen = float(count_bits(_turned_word(play.free[route], delay, period, word) & shown))
            if chance:
                alarmed = _turned_word(play.alarmed[route], delay, period, word)
                unseen -= chance * count_bits(alarmed & shown)
            payoff += attacks.stakes[route] * unseen - attacks.penalty * count_bits(shown)
        play.payoffs[index] = payoff / period


@helper
def _meet_words(play: Play, route: int, period: int, met: Longs) -> None:
    """The phases of entry at which the route is met. Four variables are quicker than an array."""
    attacks, top, last = play.attacks, single_bit((period - 1) & 63), (period - 1) >> 6
    a, b, c, d, rest = 0, 0, 0, 0, ~(-1 << 63)
    for place in range(attacks.route_starts[route], attacks.route_starts[route + 1]):
        arc = np.uint32(attacks.arcs[np.uint32(place)])
        along, at = play.marks[arc, 0], play.marks[np.uint32(play.arcs.tails[arc]), 0]
        wrapped = -(a & 1) & top
        a = a >> 1 & rest | b << 63 | wrapped * (last == 0) | along[0] | at[0]
        b = b >> 1 & rest | c << 63 | wrapped * (last == 1) | along[1] | at[1]
        c = c >> 1 & rest | d << 63 | wrapped * (last == 2) | along[2] | at[2]
        d = d >> 1 & rest | wrapped * (last == 3) | along[3] | at[3]
    met[0], met[1], met[2], met[3] = a, b, c, d


@helper
def _every(period: int, word: int) -> int:
    """One word of the set of all phases."""
    return -1 if period >= 64 * word + 64 else single_bit(max(0, period - 64 * word)) - 1


@helper
def _turned_word(phases: Longs, steps: int, period: int, word: int) -> int:
    """One word of `_turned`, for a period of 64 or more."""
    if steps == 0:
        return int(phases[word])
    first = (64 * word + steps) % period
    low, shift = first >> 6, first & 63
    bits = phases[low]
    if shift:
        bits = bits >> shift & ~(-1 << 64 - shift) | phases[low + 1] << 64 - shift
    return int(bits | phases[0] << period - first if period - first < 64 else bits)


@helper
def _play_chances(play: Play, period: int) -> None:
    """Negative indices wrap, as the tour does."""
    attacks, marks = play.attacks, play.marks
    for route in range(len(play.free)):
        unseen, step = play.unseen[route, :period], 0
        for phase in range(period):
            unseen[phase] = 1.0
        for place in range(
            attacks.route_starts[route + 1] - 1, attacks.route_starts[route] - 1, -1
        ):
            arc = attacks.arcs[place]
            for layer in range(len(play.misses)):
                for word in range((period + 63) >> 6):
                    met = marks[arc, layer, word] | marks[play.arcs.tails[arc], layer, word]
                    while met:
                        unseen[64 * word + trailing_zeros(met) - step] *= play.misses[layer]
                        met &= met - 1
            step = step + 1 if step + 1 < period else 0
        alarm, arrival = attacks.arrivals[route]
        for phase in range(period if alarm else 0):
            if has_bit(play.covered[alarm], (phase + arrival) % period):
                unseen[phase] *= 1 - attacks.alarms.chances[alarm]
    for sight in range(len(play.shown)):
        first, end = attacks.sight_starts[sight], attacks.sight_starts[sight + 1]
        for phase in range(period):
            play.chances[sight, phase] = (attacks.lookouts[sight] >= 0 or phase == 0) / period
            for step in range(end - first):
                is_guarded = False
                for layer in range(len(play.misses)):
                    there = marks[attacks.lookouts[sight], layer]
                    is_guarded |= has_bit(there, (phase + step) % period)
                play.chances[sight, phase] *= is_guarded == attacks.guarded[end - 1 - step]
    for index in range(len(play.payoffs)):
        route, sight, delay = attacks.parts[index]
        unseen, earlier, payoff = play.unseen[route, :period], -delay % period, 0.0
        for phase in range(period):
            gained = attacks.stakes[route] * unseen[phase - earlier]
            payoff += play.chances[sight, phase] * (gained - attacks.penalty)
        play.payoffs[index] = payoff
