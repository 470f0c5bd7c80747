"""The three games played slowly from their JSON, sharing no code with the package."""

from itertools import product
from typing import NamedTuple


class Outcome(NamedTuple):
    defender: float
    attacker: float
    steps: int  # until the play ended


def reference_for(game):
    return {"whg": Warehouse, "fig": FlipIt, "seg": Search}[game.kind](game.to_json())


class Reference:
    def __init__(self, content):
        self.content, self.rounds = content, content["rounds"]
        graph = content.get("graphConfig") or content["graph"]
        self.vertices = range(graph["vertexCount"])
        self.arcs = {(edge["from"], edge["to"]) for edge in graph["edges"]}

    def walks(self):
        """Every legal walk of the Attacker over all steps, without its start."""
        walks = [(self.start,)]
        for _ in range(self.rounds):
            walks = [(*walk, move) for walk in walks for move in self.options(walk[-1])]
        return [walk[1:] for walk in walks]

    def is_legal(self, walk):
        steps = zip((self.start, *walk), walk, strict=False)
        return len(walk) <= self.rounds and all(to in self.options(at) for at, to in steps)

    def play(self, plan, walk):
        """Fails if the walk stops while the play is still going on."""
        ahead, branches = list(plan.moves), plan.branches
        units, at, memory, defender, attacker = self.units, self.start, set(), 0.0, 0.0
        for step in range(1, self.rounds + 1):
            moved, to = ahead.pop(0), walk[step - 1]
            gains, seen = self.step(memory, units, moved, at, to)
            defender, attacker, units, at = defender + gains[0], attacker + gains[1], moved, to
            if seen is None:
                break
            for branch in branches:
                if branch.after_step == step and set(branch.observed) == seen:
                    ahead, branches = list(branch.moves), branch.branches
                    break
        return Outcome(defender, attacker, step)

    def expected(self, strategy, walk):
        outcomes = [(plan.probability, self.play(plan, walk)) for plan in strategy]
        return tuple(sum(p * outcome[side] for p, outcome in outcomes) for side in (0, 1))

    def best_response(self, strategy):
        """Both true payoffs, by trying every walk. Meant for payoffs that tie or clearly differ."""
        payoffs = [self.expected(strategy, walk) for walk in self.walks()]
        top = max(attacker for _, attacker in payoffs)
        return max(pair for pair in payoffs if pair[1] >= top - 1e-9)


class Warehouse(Reference):
    def __init__(self, content):
        super().__init__(content)
        self.start, self.units = content["spawn"], content["defenderStartingPositions"]

    def options(self, at):
        return [to for to in self.vertices if to == at or (at, to) in self.arcs]

    def step(self, memory, units, moved, at, to):
        file = self.content
        if to in moved:
            return (file["vertexDefenderRewards"][to], file["vertexAttackerPenalties"][to]), None
        for k, target in enumerate(file["targets"]):
            if target == to:
                return (file["targetDefenderPenalties"][k], file["targetAttackerRewards"][k]), None
        return (0, 0), set()


class Search(Reference):
    def __init__(self, content):
        super().__init__(content)
        self.start = content["attackerStartingPosition"]
        self.units = content["defenderStartingPositions"]

    def options(self, at):
        return [to for to in self.vertices if (at, to) in self.arcs] or [at]

    def step(self, traces, units, moved, at, to):
        for before, after in zip(units, moved, strict=True):
            if after == to or (before, after) == (to, at):
                return (1, -1), None
        for target in self.content["targets"]:
            if target["position"] == to:
                return (-1, target["payoff"]), None
        if to == at:
            traces -= {to} if self.content["coveringUpTracksPossible"] else set()
        else:
            traces |= {to} & set(self.content["trackVertices"])
        return (0, 0), traces & set(moved)


class FlipIt(Reference):
    start, units = -1, (-1,)

    def options(self, at):
        return [-1, *self.vertices]

    def step(self, stolen, units, moved, at, to):
        file, flips = self.content, {"defender": moved[0], "attacker": to}
        owner = {vertex: "attacker" if vertex in stolen else "defender" for vertex in self.vertices}
        after, gains = dict(owner), dict.fromkeys(flips, 0.0)
        for player, vertex in flips.items():
            if vertex != -1:
                gains[player] -= file[f"{player}Costs"][vertex]
                has_foothold = any(owner[u] == player for u, v in self.arcs if v == vertex)
                is_blocked = flips[owner[vertex]] == vertex
                if (vertex in file["entryNodes"] or has_foothold) and not is_blocked:
                    after[vertex] = player
        for player, vertex in product(flips, self.vertices):
            gains[player] += file[f"{player}Rewards"][vertex] if after[vertex] == player else 0
        stolen.clear()
        stolen |= {vertex for vertex in self.vertices if after[vertex] == "attacker"}
        return tuple(gains.values()), set()
