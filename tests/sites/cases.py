"""Small sites, and their rules played slowly, sharing no code with the package."""

import math
from itertools import pairwise
from random import Random

import yaml

from coevosg import load_game


def yard(**changes):
    """Gate - Hall - (a point) - Store, and Hall - Office."""
    return {
        "kind": "site",
        "step_minutes": 2,
        "shift_minutes": 10,
        "places": [{"name": name} for name in ("Gate", "Hall", "Store", "Office")],
        "paths": [
            {"from": "Gate", "to": "Hall", "minutes": 2},
            {"from": "Hall", "to": "Store", "minutes": 3},
            {"from": "Hall", "to": "Office", "minutes": 2.5},
        ],
        "targets": [{"place": "Store", "value": 25000}, {"place": "Office", "value": 8000}],
        "entrances": ["Gate"],
        "guards": [{"name": "Patrol 1", "start": "Office", "end": "Office"}],
    } | changes


def load(folder, site, **changes):
    """`site` is content or YAML text. A key whose value is None is left out."""
    text = site if isinstance(site, str) else yaml.safe_dump(site)
    (folder / "site.yaml").write_text(text, encoding="utf-8")
    return load_game(folder / "site.yaml", changes=changes)


def random_site(seed):
    """A ring with one-way paths, in which any guard can get to its end."""
    random, names = Random(seed), list("ABCD")

    def guard(name):
        start = random.choice([None, *names, random.sample(names, 2)])
        end = random.choice([None, start, random.sample(names, 3)])
        return {"name": name, "start": start, "end": end, "detection": random.choice([1, 0.6, 0])}

    paths = [{"from": a, "to": b} for a, b in pairwise([*names, "A"])]
    for path in paths:
        path.update(minutes=random.choice([0.4, 1, 1.5]), one_way=random.random() < 0.3)
    targets = [{"place": name, "value": random.randint(1, 9)} for name in random.sample(names, 3)]
    for target in targets:
        target.update(attack_minutes=random.choice([1, 2]), intruder_value=random.randint(1, 9))
    return {
        "step_minutes": 1,
        "shift_minutes": 4.5,
        "places": [{"name": name} for name in names],
        "paths": paths,
        "targets": targets,
        "entrances": random.sample(names, 2),
        "guards": [guard(name) for name in "PQ"[: 1 + seed % 2]],
        "intruder_window": random.choice([None, [1.5, 4], [0, 3.5], [2, 9]]),
        "catch_reward": random.choice([0, 2]),
        "catch_penalty": random.choice([0, 3]),
    }


def with_alarms(site, seed):
    random = Random(seed)
    targets = [target | {"alarm": random.choice([0, 0.3, 0.8, 1])} for target in site["targets"]]
    return site | {"targets": targets, "alarm_delay_minutes": random.choice([0, 0.5, 1, 1.5])}


class Reference:
    def __init__(self, site):
        self.site, self.tick = site, site["step_minutes"]
        self.rounds = int(site["shift_minutes"] / self.tick)
        self.number = {place["name"]: at for at, place in enumerate(site["places"])}
        self.size, self.arcs = len(self.number), set()
        for path in site["paths"]:
            points = range(self.size, self.size + self.steps(path["minutes"]) - 1)
            self.size += len(points)
            for arc in pairwise([self.number[path["from"]], *points, self.number[path["to"]]]):
                self.arcs |= {arc} if path.get("one_way") else {arc, arc[::-1]}
        self.arcs |= {(at, at) for at in range(self.size)}
        self.window = site.get("intruder_window") or (0, site["shift_minutes"])

    def steps(self, minutes):
        return max(1, math.floor(minutes / self.tick + 0.5))

    def vertices(self, names):
        names = [names] if isinstance(names, str) else names
        return set(range(self.size)) if names is None else {self.number[name] for name in names}

    def extended(self, walks, arcs):
        return {(*walk, to) for walk in walks for at, to in arcs if at == walk[-1]}

    def routes(self, guard):
        walks = {(start,) for start in self.vertices(guard.get("start"))}
        for _ in range(self.rounds):
            walks = self.extended(walks, self.arcs)
        return {walk[1:] for walk in walks if walk[-1] in self.vertices(guard.get("end"))}

    def attacks(self):
        walks = {(-1,)}
        for step in range(1, self.rounds + 1):
            ways_in = self.vertices(self.site["entrances"])
            ways_in = ways_in if step * self.tick >= self.window[0] else ()
            walks = self.extended(walks, self.arcs | {(-1, to) for to in (-1, *ways_in)})
        return sorted(walks)

    def play(self, moves, attack):
        site, unseen, prize = self.site, 1.0, (0, 0)
        for step in range(1, min(self.rounds, int(self.window[1] / self.tick)) + 1):
            for unit, guard in enumerate(site["guards"]):
                here = moves[step - 1][unit]
                way = step > 1 and (here, moves[step - 2][unit])
                if here == attack[step] or way == attack[step - 1 : step + 1]:
                    unseen *= 1 - guard.get("detection", site.get("detection", 1))
            for target in site["targets"]:
                stay = (self.number[target["place"]],) * (self.steps(target["attack_minutes"]) + 1)
                if attack[: step + 1][-len(stay) :] == stay:
                    prize = -target["value"], target["intruder_value"]
                    alarm, arrival = target.get("alarm"), step - len(stay)
                    if alarm and self.is_in_range(moves[arrival], stay[0], len(stay) - 1):
                        unseen *= 1 - alarm
            if any(prize):
                break
        caught = site["catch_reward"], -site["catch_penalty"]
        return [unseen * won + (1 - unseen) * lost for won, lost in zip(prize, caught, strict=True)]

    def is_in_range(self, guards, target, steps):
        steps -= math.ceil(self.site.get("alarm_delay_minutes", 0) / self.tick)
        reached = set(guards) if steps >= 0 else set()
        for _ in range(steps):
            reached = {to for at, to in self.arcs if at in reached}
        return target in reached

    def true_payoffs(self, strategy):
        def expected(attack):
            plays = [(plan.probability, self.play(plan.moves, attack)) for plan in strategy]
            return tuple(sum(odds * play[side] for odds, play in plays) for side in (0, 1))

        payoffs = list(map(expected, self.attacks()))
        top = max(attacker for _, attacker in payoffs)
        return max(pair for pair in payoffs if pair[1] >= top - 1e-9)
