"""The primal heuristic: change the attacks of a few types, and solve the LP that induces all."""

import math
from collections.abc import Sequence

import numpy as np

from coevosg.arrays import Ints
from coevosg.games.packing import PackedStrategy
from coevosg.solvers.attacker_types.generation import Generation
from coevosg.solvers.attacker_types.incumbent import Scored, TypesIncumbent
from coevosg.solvers.attacker_types.master import Choice, Choices, TypesMaster
from coevosg.solvers.branch_price.separation import Separation
from coevosg.solvers.control import Control

PENALTY = 30.0  # low, so that choices which conflict still give a useful strategy
ROUNDS, MOST_SPLITS = 25, 12  # of pricing, and of a robust type, for one profile: others wait
FOLLOW_UPS = 4  # profiles in a row, each made of the responses to the last one's strategy
WIDTH, CANDIDATES = 64, 6  # of the search for a type's next attack
FREE_CHANCE, BORROW_CHANCE = 0.2, 0.15  # that changed types are left free, or answer a start
TEMPERATURE, RETURN_CHANCE = 0.003, 0.05  # of the Defender's scale; to the incumbent


class ResponseSearch:
    """Use it with `closing`. It begins with the `starts`, and later borrows attacks from them."""

    is_open = True

    def __init__(
        self,
        generation: Generation,
        separations: Sequence[Separation],
        best: TypesIncumbent,
        starts: Sequence[PackedStrategy],
        control: Control,
        random: np.random.Generator,
    ) -> None:
        self._generation, self._separations, self._best = generation, separations, best
        self._starts, self._waiting = list(starts), list(starts)
        self._control, self._random, self._current = control, random, best.scored
        self._master, self._earlier_solves = self._new_master(), 0
        self._tried: set[bytes] = set()
        self._followed: Scored | None = None
        self._suggested: tuple[dict[int, Ints], Ints] | None = None
        self._takes_suggestion = False  # never twice running

    @property
    def programs(self) -> int:
        return self._earlier_solves + self._master.solves

    def close(self) -> None:
        self._master.close()

    def suggest(self, induced: dict[int, Ints], plans: Ints) -> None:
        """An attack of each type, and plans that may suit them. It replaces any that waits."""
        if _key(induced) not in self._tried:
            self._suggested = induced, plans

    def step(self) -> None:
        if self._generation.separations and self._generation.pools.evict():
            self._earlier_solves = self.programs
            self._master.close()
            self._master = self._new_master()
        self._takes_suggestion = bool(self._suggested) and not self._takes_suggestion
        if self._suggested and self._takes_suggestion:
            (induced, plans), self._suggested = self._suggested, None
            self._master.add_plans(self._generation.pools.add_plans(plans))
        elif self._followed is not self._best.scored:
            self._current = self._best.scored
            induced = self._responses(self._current)
        elif self._waiting:
            induced = self._best_attacks(self._waiting.pop())
        else:
            induced = self._neighbour()
        self._followed, found = self._best.scored, None
        for _ in range(FOLLOW_UPS):
            last, found = found, self._induce(induced)
            if found is None or (last and found.payoff <= last.payoff + self._best.tolerance):
                break
            leeway = TEMPERATURE * self._generation.terms.defender_scale
            if found.payoff > self._current.payoff - leeway * self._random.exponential():
                self._current = found
            induced = self._responses(found)

    def _new_master(self) -> TypesMaster:
        return TypesMaster(self._generation.pools, self._generation.terms, PENALTY, self._control)

    def _best_attacks(self, strategy: PackedStrategy) -> dict[int, Ints]:
        found = {}
        for index, (attacks, _, attacker, control) in enumerate(self._separations):
            walk = attacker.respond(strategy, control.should_stop).attacker_response
            found[index] = attacks.completed(walk)
        return found

    def _responses(self, scored: Scored) -> dict[int, Ints]:
        if self._generation.terms.slacks.any():  # a robust type's response is not its best attack
            return self._best_attacks(scored.strategy)
        pairs = zip(self._separations, scored.scores, strict=True)
        return dict(enumerate(s.all_attacks.completed(own.attacker_response) for s, own in pairs))

    def _neighbour(self) -> dict[int, Ints]:
        """Some types care a little for the Defender, answer another strategy, or are left free."""
        random, terms, types = self._random, self._generation.terms, len(self._separations)
        if random.random() < RETURN_CHANCE:
            self._current = self._best.scored
        strategy, move = self._current.strategy, random.random()
        induced = self._responses(self._current)
        changed = random.permutation(types)[: random.geometric(0.55)].tolist()
        other = self._starts[random.integers(len(self._starts))]
        for index in changed:
            if move < FREE_CHANCE and len(induced) > 1:
                del induced[index]
                continue
            weight = terms.scales[index] / terms.defender_scale * 10 ** random.uniform(-2, 0.5)
            faced = other if move > 1 - BORROW_CHANCE else strategy
            found = self._separations[index].search(faced, WIDTH, CANDIDATES, -math.inf, weight)
            if found:
                induced[index] = found[min(random.geometric(0.5), len(found)) - 1]
        return induced

    def _induce(self, induced: dict[int, Ints]) -> Scored | None:
        """None if these attacks have been tried, or promise too little."""
        if (key := _key(induced)) in self._tried:
            return None
        pools, terms, *_ = generation = self._generation
        self._master.add_plans(pools.add_plans(self._current.strategy.plans))
        choices: Choices = {
            i: Choice(pools.each[i].add_attacks([a])[0]) for i, a in induced.items()
        }
        optimum, _, has_converged = generation.solve(self._master, choices, -math.inf, ROUNDS)
        if has_converged:
            self._tried.add(key)
        for _ in range(MOST_SPLITS if terms.slacks.any() else 0):
            if not (halves := generation.split(choices, optimum)):
                found = self._best.offer(pools.strategy(*optimum[1:3]))
                for (attacks, pool, *_), score in zip(self._separations, found.scores, strict=True):
                    pool.add_attacks([attacks.completed(score.attacker_response)])
                if not (halves := generation.split(choices, optimum)):
                    return found
            optima = [generation.solve(self._master, half, -math.inf, ROUNDS)[0] for half in halves]
            choices, optimum = max(zip(halves, optima, strict=True), key=lambda pair: pair[1].value)
        pools.use_plans(optimum.plans.tolist())
        return self._best.offer(pools.strategy(*optimum[1:3]))


def _key(induced: dict[int, Ints]) -> bytes:
    return b"".join(bytes([index % 256]) + attack.tobytes() for index, attack in induced.items())
