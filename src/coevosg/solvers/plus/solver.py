"""The solver's settings, and where its search starts."""

import math
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Annotated

import numpy as np
from pydantic import Field, StrictBool

from coevosg.evolution.sampling import random_plans
from coevosg.games.base import Game
from coevosg.games.behaviours import MODELS
from coevosg.games.packing import PackedStrategy, unpack
from coevosg.solvers.anytime.setup import Setup
from coevosg.solvers.base import Solution, Solver
from coevosg.solvers.control import Control
from coevosg.solvers.plus.earlier import keeping_orders, load_start
from coevosg.solvers.plus.paths import choose_path
from coevosg.stopping import StoppedError
from coevosg.validation import Positive, Probability


class CoEvoSGPlus(Solver):
    """`evolution` and `pricing` switch parts off, for ablations. A bound needs pricing."""

    name, proves_payoffs, keeps_orders = "coevosg_plus", True, True
    attacker_models = tuple(MODELS)

    patience: Positive = 10_000  # linear programs in which neither payoff nor bound makes progress
    proof_share: Probability = 0.5  # of the work
    max_plans: Positive | None = None
    evolution: StrictBool = True
    pricing: StrictBool = True
    # Left out of a study row's hash at their defaults, so that older rows keep theirs.
    threads: Annotated[Positive, Field(le=2, exclude_if=lambda count: count == 1)] = 1  # unused
    start_from: Annotated[Path | None, Field(exclude_if=lambda path: path is None)] = None
    comfort: Annotated[Probability, Field(exclude_if=lambda share: share == 0)] = 0.0

    def search(self, game: Game, control: Control) -> Solution:
        with ExitStack() as exits:
            setup = self._setup(game, control, exits)
            kept = Solution(setup.earlier and unpack(game, setup.earlier), "interrupted")
            setup.fall_back_on(lambda: kept)
            with suppress(StoppedError):
                choose_path(setup)
                return setup.answer(setup.path.search(setup))
            # It was stopped while its path was being set up.
            any_plan = PackedStrategy(random_plans(game, 1, 1, setup.random), np.ones(1))
            any_plan = keeping_orders(game, any_plan)
            first = unpack(game, setup.earlier or any_plan)
            return setup.answer(Solution(first, control.early_stop_reason))

    def _setup(self, game: Game, control: Control, exits: ExitStack) -> Setup:
        setup = Setup(
            game,
            control,
            exits,
            solve=self.model_copy(update={"start_from": None}).search,
            patience=self.patience,
            proof_share=self.proof_share,
            max_plans=self.max_plans or math.inf,
            may_evolve=self.evolution,
            may_price=self.pricing,
            comfort=self.comfort,
        )
        if self.start_from:
            setup.earlier = setup.trimmed(load_start(game, self.start_from))
        return setup
