"""Site games: the intruder picks the entrance, the moment and the route."""

from collections.abc import Iterable, Mapping
from copy import copy
from typing import Any, NamedTuple

import numpy as np

from coevosg.arrays import Floats, Ints
from coevosg.games.base import Game, Landmarks
from coevosg.games.routes import HEADER, blank_plans
from coevosg.games.rules import MoveTable
from coevosg.games.sites.duty import Duty
from coevosg.games.sites.file import GuardEntry, SiteFile, TargetEntry
from coevosg.games.sites.ground import FAR, Ground
from coevosg.games.sites.meeting import Alarms
from coevosg.games.sites.orders.model import Order, Orders
from coevosg.games.sites.rules import OUTSIDE, SiteRules, play_from_entry, site_ceilings
from coevosg.validation import KeyedError, one_line_errors


class Target(NamedTuple):
    vertex: int
    value: float  # what the Defender loses
    intruder_value: float
    steps: int  # that the intruder must stay after the step of its arrival


class Guard(NamedTuple):
    name: str
    duty: Duty
    detection: float

    @property
    def starts(self) -> tuple[int, ...]:
        return self.duty.starts

    @property
    def ends(self) -> tuple[int, ...]:
        return self.duty.ends

    @property
    def steps_home(self) -> Ints:
        return self.duty.steps_home


class SiteGame(Game):
    """Built from a site with all tables written out. Each guard is a unit.

    The intruder starts at `OUTSIDE`, and so does a guard who has a choice of starts.
    """

    kind = "site"
    rules: SiteRules

    def __init__(self, content: Mapping[str, Any]) -> None:
        with one_line_errors():
            self.file = file = SiteFile.model_validate(content)
        self.ground = ground = Ground(file)
        self.vertex_count, self.vertex_names = len(ground.names), ground.names
        self.rounds, self.step_minutes = file.rounds, file.step_minutes
        since, until = file.intruder_window or (0, file.shift_minutes)
        self.opens = file.first_step_from(since)  # the first step that may end on an entrance
        self.closes = min(file.last_step_by(until), self.rounds)  # the last step that counts
        self.entrances = tuple(sorted(ground.vertex_of[name] for name in file.entrances))
        self.lookouts = tuple(sorted(ground.vertex_of[name] for name in file.lookouts or ()))
        self.watch_steps = file.first_step_from(file.watch_minutes)
        self.targets = tuple(map(self._target, file.targets))
        duties: dict[Duty, Duty] = {}  # equal ones share their distances
        self.guards = tuple(self._guard(entry, duties) for entry in file.guards)
        self.duties = tuple(guard.duty for guard in self.guards)
        self.orders, self.alarms = Orders.of(file, ground.vertex_of), self._alarms()
        self._set_guard_moves()
        self._set_intruder_moves()
        self._set_rules()

    @property
    def has_alarms(self) -> bool:
        return len(self.alarms.chances) > 1

    @property
    def is_plain(self) -> bool:
        """Whether any guard may take any of its legal walks, and only meetings catch."""
        return not (self.orders.bind_plans or self.has_alarms)

    def walks(self, plans: Ints) -> Ints:
        """`[plans, rounds + 1, guards]`: a view of where the guards stand after each step."""
        return plans[:, 0, HEADER:].reshape(len(plans), self.rounds + 1, self.units)

    def plans(self, walks: Ints) -> Ints:
        """The reverse of `walks`. It does not read step 0."""
        plans = blank_plans(len(walks), 1, self.rounds, self.defender.start)
        self.walks(plans)[:, 1:] = walks[:, 1:]
        return plans

    def with_starts(self, walks: Ints) -> Ints:
        """One plan's walks, with a real vertex at step 0 for a guard who has a choice of starts."""
        walks = walks.copy()
        for unit in np.flatnonzero(walks[0] == OUTSIDE).tolist():
            duty = self.duties[unit]
            walks[0, unit] = duty.ground.way_from(duty.steps_out, [walks[1, unit]])[0]
        return walks

    def without_orders(self, lifted: Iterable[Order] | None = None) -> SiteGame:
        """The same site without these orders, or without any."""
        keys = {order.key for order in (self.orders if lifted is None else lifted)}
        content = self.to_json()
        for kind in "posts", "checkpoints", "breaks":
            entries = enumerate(content.get(kind, ()))
            content[kind] = [entry for n, entry in entries if f"{kind}[{n}]" not in keys]
        for unit, guard in enumerate(content["guards"]):
            if f"guards[{unit}].avoid" in keys:
                del guard["avoid"]
        return SiteGame(content)

    def to_json(self) -> dict[str, Any]:
        return self.file.to_json()

    def landmarks(self) -> Landmarks:
        targets = [target.vertex for target in self.targets]
        return Landmarks(list(self.ground.arcs), targets, list(self.entrances))

    def play_into(self, plans: Ints, attacks: Ints, defender: Floats, attacker: Floats) -> None:
        world = np.empty(self.world_words, np.int64)
        play_from_entry(self.rules, plans, attacks, world, defender, attacker)

    def attack_ends(self) -> tuple[Ints, int]:
        stays = self.rules.attack_steps
        return np.where(stays > 0, stays, np.int32(-1)), self.closes

    def confined(self, first: int, last: int) -> SiteGame:
        """The same site and shift, with only these steps left of the intruder's window."""
        game = copy(self)
        game.opens, game.closes = max(first, self.opens), min(last, self.closes)
        minutes = game.opens * self.step_minutes, game.closes * self.step_minutes
        game.file = self.file.model_copy(update={"intruder_window": minutes})
        vars(game).pop("content_hash", None)
        game._set_intruder_moves()
        game._set_rules()
        return game

    def window(self, first: int, last: int) -> SiteGame:
        """The site in which the intruder has only these steps of its own window.

        Where that shortens the window, the shift is cut off too, and there the guards may stand
        anywhere. This favours them, so the intruder gets no more than on the whole site.
        A cut at the start moves step `first` to step 1. All orders are lifted, for the same reason.
        """
        content = (self.without_orders() if self.orders else self).to_json()
        cuts = {"start": first > self.opens, "end": last < self.closes}
        dropped, minutes = (first - 1) * cuts["start"], self.step_minutes
        rounds = (last if cuts["end"] else self.rounds) - dropped
        content["shift_minutes"] = (rounds + 0.5) * minutes
        content["intruder_window"] = [(step - dropped) * minutes for step in (first, last)]
        content["guards"] = [
            {key: value for key, value in guard.items() if not cuts.get(key)}
            for guard in content["guards"]
        ]
        return SiteGame(content)

    def _target(self, entry: TargetEntry) -> Target:
        gain = entry.value if entry.intruder_value is None else entry.intruder_value
        steps = min(self.file.steps(entry.attack_minutes or 0), FAR)
        return Target(self.ground.vertex_of[entry.place], entry.value, gain, steps)

    def _alarms(self) -> Alarms:
        file, positions = self.file, self.vertex_count + 1
        delay = file.first_step_from(file.alarm_delay_minutes) if file.alarm_delay_minutes else 0
        numbers, chances, ranges = np.zeros(positions, np.int32), [0.0], [np.zeros(positions, bool)]
        for entry, target in zip(file.targets, self.targets, strict=True):
            if entry.alarm and target.steps >= delay:
                numbers[target.vertex] = len(chances)
                chances.append(entry.alarm)
                steps = self.ground.steps_to([target.vertex], target.steps - delay)
                ranges.append(np.append(steps < FAR, False))
        return Alarms(numbers, np.array(chances), np.array(ranges))

    def _guard(self, entry: GuardEntry, duties: dict[Duty, Duty]) -> Guard:
        avoided = frozenset(self.ground.vertex_of[name] for name in entry.avoid)
        anywhere = [vertex for vertex in range(self.vertex_count) if vertex not in avoided]
        starts, ends = (
            tuple(sorted(self.ground.vertex_of[name] for name in names) if names else anywhere)
            for names in (entry.start, entry.end)
        )
        if not (ends := tuple(end for end in ends if end not in avoided)):
            raise KeyedError("guards", f"{entry.name} must avoid every place where it may end")
        duty = Duty(starts, ends, self.rounds, self.ground, avoided)
        duty = duties.setdefault(duty, duty)
        if (steps := int(duty.steps_home[list(starts)].min())) > self.rounds:
            walk = f"from {' or '.join(entry.start or ())} to {' or '.join(entry.end or ())}"
            shift = self.rounds * self.step_minutes
            why = f"in time: that takes {steps * self.step_minutes:g} minutes, of {shift:g}"
            why = "at all: no path leads there" if steps == FAR else f"{why} in the shift"
            why += ", if it keeps off the places to avoid" * bool(avoided)
            raise KeyedError("guards", f"{entry.name} cannot get {walk} {why}")
        detection = self.file.detection if entry.detection is None else entry.detection
        return Guard(entry.name, duty, detection)

    def _set_guard_moves(self) -> None:
        """Moves that bring a guard nearer its end come first: they stay open the longest."""
        shared: dict[Duty, list[list[int]]] = {}
        self.defender_windows = np.zeros((len(self.guards), self.vertex_count + 1, 2), np.int32)
        for unit, guard in enumerate(self.guards):
            self.defender_windows[unit, :OUTSIDE, 1] = guard.duty.last_steps
            if guard.duty not in shared:
                # A table needs some move from everywhere. The windows close it if it is avoided.
                moves = [own or [at] for at, own in enumerate(guard.duty.ground.moves)]
                first = sorted({to for at in guard.starts for to in guard.duty.ground.moves[at]})
                nearest = guard.steps_home.tolist().__getitem__
                lists = [sorted(options, key=nearest) for options in (*moves, first)]
                shared[guard.duty] = lists
        self.defender = MoveTable.from_lists(
            [guard.starts[0] if len(guard.starts) == 1 else OUTSIDE for guard in self.guards],
            [shared[guard.duty] for guard in self.guards],
        )

    def _set_intruder_moves(self) -> None:
        moves = [*self.ground.moves, [OUTSIDE, *self.entrances]]
        self.attacker = MoveTable.from_lists([OUTSIDE], [moves])
        self.attacker_windows = np.full((1, len(moves), 2), self.rounds, np.int32)
        self.attacker_windows[0, :, 0] = min(self.opens, self.rounds + 1)
        self.attacker_windows[0, OUTSIDE, 0] = 0

    def _set_rules(self) -> None:
        file, positions = self.file, self.vertex_count + 1
        attack_steps, prizes = np.zeros(positions, np.int32), np.zeros((positions, 2))
        for vertex, value, gain, steps in self.targets:
            attack_steps[vertex], prizes[vertex] = steps, (-value, gain)
        misses = np.array([1 - guard.detection for guard in self.guards])
        self.world_words = 1 + bool(((misses > 0) & (misses < 1)).any())
        self.rules = SiteRules(
            misses,
            attack_steps,
            prizes,
            file.catch_reward,
            file.catch_penalty,
            self.closes,
            self.rounds - self.closes,
            site_ceilings(self.attacker, attack_steps, prizes[:, 1], self.opens, self.closes),
            self.alarms,
        )
        self.attacker_stake = max(file.catch_penalty, float(prizes[:, 1].max()))
