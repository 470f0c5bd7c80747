"""Small sites with orders, and a slow check of those that shares no code with the package."""

import math
from itertools import product
from random import Random

from tests.sites.cases import Reference


def ordered_site(seed, guards=2, steps=5):
    """A line of three places. Its orders often clash."""
    random, names = Random(seed), list("ABC")

    def between():
        return random.choice([None, [0, steps - 1], [1.5, steps], [2, 3.5], [2, 99]])

    def some(chance, make):
        return [make() for _ in range(2) if random.random() < chance]

    def guard(name):
        start, end = random.choice([None, *names]), random.choice([None, None, "B"])
        avoid = random.choice([[]] * 5 + ["A", "C"])
        return {"name": name, "start": start, "end": end, "avoid": avoid}

    def rest():
        rooms = random.sample(names, random.choice([1, 2]))
        return {"minutes": random.choice([0.5, 1, 1, 2]), "between": between(), "at": rooms}

    return {
        "step_minutes": 1,
        "shift_minutes": steps,
        "places": [{"name": name} for name in names],
        "paths": [{"from": "A", "to": "B", "minutes": 1}, {"from": "B", "to": "C", "minutes": 1}],
        "targets": [
            {"place": name, "value": value, "intruder_value": value, "attack_minutes": 1}
            for name, value in zip(names, random.sample(range(1, 10), 3), strict=True)
        ],
        "entrances": random.sample(names, 2),
        "guards": [guard(name) for name in "PQR"[:guards]],
        "detection": random.choice([1, 0.6]),
        "catch_reward": 0,
        "catch_penalty": random.choice([0, 3]),
        "posts": some(0.3, lambda: {"place": random.choice(names), "between": between()}),
        "checkpoints": some(
            0.25, lambda: {"place": random.choice(names), "every_minutes": random.choice([2, 3.5])}
        ),
        "breaks": some(0.45, rest),
        "breaks_at_once": random.choice([1, 2]),
    }


class OrderedReference(Reference):
    def span(self, order):
        since, until = order.get("between") or (0, self.site["shift_minutes"])
        return [t for t in range(1, self.rounds + 1) if since <= t * self.tick <= until]

    def plans(self):
        """All that the guards can walk, whatever the orders."""
        teams = product(*(sorted(self.routes(guard)) for guard in self.site["guards"]))
        return [tuple(zip(*team, strict=True)) for team in teams]

    def keeps_orders(self, moves):
        site, at = self.site, dict(enumerate(moves, start=1))
        for unit, guard in enumerate(site["guards"]):
            if any(move[unit] in self.vertices(guard.get("avoid", [])) for move in moves):
                return False
        for order in site.get("checkpoints", ()):
            steps, place = int(order["every_minutes"] / self.tick), self.number[order["place"]]
            for first in range(self.rounds + 1 - steps):
                if all(place not in move for move in moves[first : first + steps]):
                    return False
        choices = []
        for order, unit in product(site.get("breaks", ()), range(len(site["guards"]))):
            steps, span = math.ceil(order["minutes"] / self.tick), self.span(order)
            stays = [
                {at[t][unit] for t in span[i : i + steps + 1]} for i in range(len(span) - steps)
            ]
            fitting = (len(stay) == 1 and stay <= self.vertices(order["at"]) for stay in stays)
            choices.append(
                [(unit, t, t + steps) for t, fits in zip(span, fitting, strict=False) if fits]
            )
        return any(self.allows(at, breaks) for breaks in product(*choices))

    def allows(self, at, breaks):
        for step in at:
            resting = [unit for unit, first, last in breaks if first <= step < last]
            if len(resting) > min(len(set(resting)), self.site.get("breaks_at_once", 1)):
                return False
        for order in self.site.get("posts", ()):
            for step in self.span(order):
                resting = {unit for unit, first, last in breaks if first <= step <= last}
                manning = [place for unit, place in enumerate(at[step]) if unit not in resting]
                if manning.count(self.number[order["place"]]) < order.get("guards", 1):
                    return False
        return True
