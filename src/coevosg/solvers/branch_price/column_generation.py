"""Column and row generation (Desrosiers and Lübbecke, 2005) on one subproblem at a time.

Each round solves the master LP. *Separation* then adds rows: attacks that the Attacker prefers.
If there are none, *pricing* adds columns: plans that would raise the LP's value. A subproblem is
*cut off* once it is clear that it cannot beat the best strategy so far, the *incumbent*.
"""

import numpy as np

from coevosg.scoring.ties import margin_of
from coevosg.solvers.branch_price.master import MasterSolution, RestrictedMaster
from coevosg.solvers.branch_price.pricing.oracle import ROUNDING, Duals
from coevosg.solvers.branch_price.search_run import SearchRun
from coevosg.solvers.branch_price.separation import largest
from coevosg.solvers.branch_price.subproblem import Outcome, StoredSolution, Subproblem, WarmStart

COLUMNS_AT_ONCE = 6  # from the pool in one round; further ones are much alike
WIDTHS, LAST_WIDTH = (6, 40), 320  # separation's beams: in each round, and before scoring
SLICE = 30_000_000  # of work, after which a subproblem lets others have a turn
SPARE_COLUMNS = 120  # once a master has gained more, it is rebuilt without the unused ones


class ColumnGeneration:
    """A subclass may replace `generate`, and build its own rounds from the public methods."""

    is_dense = False  # whether masters start on the dense simplex

    def __init__(self, run: SearchRun) -> None:
        self.instance, self.pool, self.separation = run.instance, run.pool, run.separation
        self.primal, self.meter, self.control = run.primal, run.meter, run.control
        self.search_run = run

    def run(self, problem: Subproblem, work: float) -> Outcome:
        """Generate until the incumbent cuts it off, nothing is missing, or `work` is done."""
        pool, scales = self.pool, (self.instance.defender_scale, self.instance.attacker_scale)
        limit, outcome, spare = self.meter.work + work, None, SPARE_COLUMNS
        while outcome is None:
            pool.evict()
            plans, attacks, deviations, penalty = problem.start
            with RestrictedMaster(pool, scales, self.control, penalty, self.is_dense) as master:
                master.add_columns(pool.add_plans(plans), pool.add_attacks(attacks))
                master.add_deviations(pool.add_attacks(deviations))
                outcome = self.generate(problem, master, limit, len(master.columns) + spare)
            spare += spare // 8  # so that dropped columns cannot come back for ever
        return outcome

    def generate(
        self, problem: Subproblem, master: RestrictedMaster, work_limit: float, most_columns: int
    ) -> Outcome | None:
        """Add rows and columns, round by round. None if the master has grown too large."""
        while True:
            solution = master.solve()
            self.meter.count_solve(master.work)
            # More rows only lower the value, so none are sought while the incumbent beats it.
            is_open = solution.value > self.primal.cutoff
            widths = WIDTHS if problem.explores else ()
            if is_open and self.separation.add_rows(master, solution, widths):
                continue
            is_full = len(master.columns) > most_columns
            outcome: Outcome | None = None
            if self.meter.work > work_limit:
                outcome = "unfinished"
            elif not (is_full or self._add_pooled_columns(problem, master, solution)):
                outcome = self.add_priced_columns(problem, master, solution)
            is_due = outcome or (solution.is_integral and self.primal.can_afford_offer)
            if is_open and is_due and self._offer(master, solution):
                continue
            if outcome or is_full:
                self.store(problem, master, solution)
                return outcome

    def store(
        self, problem: Subproblem, master: RestrictedMaster, solution: MasterSolution
    ) -> None:
        """Save the solution in `problem`, and a warm start for its next turn.

        That has the columns in use, the newest columns, and the rows that are nearest to binding.
        """
        pool, (plans, weights), (attacks, shares) = self.pool, *map(solution.marginal, (0, 1))
        strategy, induced = pool.strategy(plans, weights), pool.attack_array[attacks]
        problem.solution = StoredSolution(
            solution.value, strategy, induced, shares, self.duals(solution)
        )
        columns = solution.columns.tolist() + list(master.columns)[-COLUMNS_AT_ONCE:]
        rows = np.fromiter(master.deviations, np.int64)
        payoffs = weights @ pool.attacker[plans[:, None], rows]
        tightest = rows[np.argsort(-payoffs, kind="stable")[: 4 + 2 * len(solution.deviations)]]
        problem.start = WarmStart(
            [pool.plans.items[plan] for plan, _ in columns],
            [pool.attacks.items[attack] for _, attack in columns],
            [pool.attacks.items[row] for row in np.union1d(tightest, solution.deviations)],
            master.penalty,
        )

    def duals(self, solution: MasterSolution) -> Duals:
        sizes = self.term_sizes(solution)
        rounding = ROUNDING * self.pool.game.rounds * sizes
        return Duals(self.pool.attack_array[solution.deviations], solution.duals, rounding)

    def term_sizes(self, solution: MasterSolution) -> float:
        """How large the deviations' terms in a column's worth can be, and so their rounding."""
        payoffs = self.pool.attacker[:, solution.deviations]
        return float(np.abs(payoffs).max(axis=0) @ solution.duals)

    def _offer(self, master: RestrictedMaster, solution: MasterSolution) -> bool:
        """Offer the strategy as an incumbent; true if that shows the master to be incomplete."""
        if len(solution.marginal(0)[0]) > self.primal.plan_limit:
            return False
        level = master.level(solution)
        is_missing = self.separation.add_new_rows(master, solution, level, LAST_WIDTH)
        return is_missing or self.score(master, solution)

    def score(self, master: RestrictedMaster, solution: MasterSolution) -> bool:
        """Score it against its best response. True if the master must then be solved again."""
        primal, (plans, weights), level = self.primal, solution.marginal(0), master.level(solution)
        score = primal.offer(self.pool.strategy(plans, weights))
        row = self.pool.add_attacks([self.instance.all_attacks.completed(score.attacker_response)])
        is_short = (
            solution.is_integral and score.defender_payoff < solution.value - primal.tolerance
        )
        if is_short and score.payoff_is_exact:
            return master.add_deviations(row) or master.sharpen()
        return score.attacker_payoff > level + margin_of(level) and master.add_deviations(row)

    def threshold(self, solution: MasterSolution) -> float:
        """The worth that a column must exceed to improve the master."""
        return solution.value + self.instance.tolerance(solution.value) / 10

    def _add_pooled_columns(
        self, problem: Subproblem, master: RestrictedMaster, solution: MasterSolution
    ) -> bool:
        if not problem.explores:
            return False
        pool, induced = self.pool, problem.attacks_in(self.pool)
        worth = pool.attacker[:, induced] * solution.duals.sum() + pool.defender[:, induced]
        self.meter.count(worth.size + len(worth) * len(solution.deviations))
        best = worth.max(axis=1) - pool.attacker[:, solution.deviations] @ solution.duals
        plans = largest(best, self.threshold(solution), COLUMNS_AT_ONCE)
        return master.add_columns(plans, induced[worth[plans].argmax(axis=1)].tolist())

    def add_priced_columns(
        self, problem: Subproblem, master: RestrictedMaster, solution: MasterSolution
    ) -> Outcome | None:
        """Ask the oracles until one finds columns or is exact. None if the master has changed."""
        pool, cutoff, duals = self.pool, self.primal.cutoff, self.duals(solution)
        threshold = max(self.threshold(solution), cutoff)
        for stage, oracle in enumerate(problem.oracles):
            result = oracle.price(problem.attacks, duals, threshold)
            if result is None:
                continue
            if result.is_exact:
                problem.bound = min(problem.bound, result.value)
            if result.value < problem.estimate or stage:
                problem.estimate, problem.best_duals = result.value, duals
            if problem.bound <= cutoff:
                return "cut_off"
            if outcome := problem.early_outcome(solution, cutoff):
                return outcome
            if result.value > threshold and result.plans:
                columns = pool.add_plans(result.plans), pool.add_attacks(result.attacks)
                # A column that the master has, and yet is worth more, shows that the duals are off.
                if master.add_columns(*columns) or master.sharpen():
                    return None
            if result.is_exact:
                break
        if solution.value <= cutoff:
            return "cut_off"
        return None if solution.uses_artificial and master.raise_penalty() else "converged"
