"""The line above each of a run's figures."""

from matplotlib.figure import Figure

from coevosg.results import Result
from coevosg.text import clipped


def caption(figure: Figure, result: Result) -> None:
    what = f"{clipped(result.solver, 20)} on {clipped(result.game.name, 36)}, seed {result.seed}"
    payoff = "no strategy"
    if result.defender_payoff is not None:
        kind = "true" if result.payoff_is_exact else "unproven"
        payoff = f"{kind} payoff {result.defender_payoff:.4g}"
    figure.suptitle(f"{what}: {payoff}", x=0.004, ha="left", size=10, weight="bold")
