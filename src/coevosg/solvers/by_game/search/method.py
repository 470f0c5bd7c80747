"""When a game takes the Search path, and the stages that it then gets."""

from contextlib import closing
from functools import partial

from coevosg.solvers.anytime.joint_moves import JointMoves
from coevosg.solvers.anytime.memetic_start import start_from_memetic
from coevosg.solvers.anytime.portfolio import Member
from coevosg.solvers.anytime.setup import Setup
from coevosg.solvers.by_game.search.oracles import SearchPricing, SearchProof
from coevosg.solvers.minimax.double_oracle import DoubleOracle
from coevosg.solvers.minimax.iterations import Iterations
from coevosg.solvers.minimax.level_floor import FloorSearch
from coevosg.solvers.solution import Solution

LONG = 10  # steps; shorter games are proven before the memetic search would end
MEMETIC_PLAYS = 50_000_000  # after so many, the double oracle makes better use of the time
SEPARATION_WIDTH = 40  # of the quick search for attacks, whose states here hold traces too


def has_traces(setup: Setup) -> str | None:
    return "the units can see the Attacker's traces" if setup.game.traces else None


def search(setup: Setup) -> Solution:
    parts, traces = JointMoves(setup), setup.game.traces
    assert traces
    if setup.game.rounds >= LONG:
        start_from_memetic(setup, parts.run, parts.heuristic, MEMETIC_PLAYS)
    pricing = SearchPricing(parts.run, traces, parts.program)
    minimax = DoubleOracle(Iterations(parts.run, pricing, SEPARATION_WIDTH), pricing.floor)
    setup.exits.enter_context(closing(minimax))
    proofs = FloorSearch(minimax, partial(SearchProof, pricing), parts.run)
    return parts.complete(
        [
            Member(proofs, setup.share("floor")),
            Member(minimax, setup.share("double oracle")),
            *parts.trees(),
        ]
    )
