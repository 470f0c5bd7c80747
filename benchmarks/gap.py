"""How coevosg_plus closes the gap between payoff and bound; draws docs/figures/gap.png.

python -m benchmarks.gap
"""

from pathlib import Path

from matplotlib.figure import Figure

import coevosg
from coevosg.games.generators import RandomFlipIt, RandomSearch, RandomWarehouse

SOURCES = (
    RandomWarehouse(n=20, m=6),
    RandomWarehouse(n=30, m=10),
    RandomFlipIt(n=10, m=5),
    RandomSearch(n=20, m=6),
)
TIME_LIMIT, CLOSED = 15, 1e-6
PICTURE = Path(__file__).parents[1] / "docs" / "figures" / "gap.png"


def main() -> None:
    figure = Figure(figsize=(7, 3.8), layout="constrained")
    axes = figure.subplots()
    print("| Game | CoEvoSG | Payoff | Bound | Stopped | Seconds |\n|---|---|---|---|---|---|")
    for source in SOURCES:
        game, steps = source.build(), []
        result = coevosg.solve(
            game, "coevosg_plus", time_limit=TIME_LIMIT, on_progress=steps.append
        )
        gaps = [step.metrics["upper_bound"] - step.metrics["best_payoff"] for step in steps]
        scaled = [max(gap / game.payoff_scale, CLOSED) for gap in gaps]
        axes.step([step.seconds for step in steps], scaled, where="post", label=game.name)
        figures = steps[0].metrics["best_payoff"], result.defender_payoff, result.upper_bound
        cells = " | ".join(f"{figure:.4f}" for figure in figures)
        print(f"| {game.name} | {cells} | {result.stop_reason} | {result.solve_seconds:.1f} |")
    axes.set(xscale="log", yscale="log", xlabel="Seconds of search")
    axes.set_ylabel("Proven bound less true payoff")
    axes.grid(alpha=0.3)
    axes.legend(frameon=False)
    figure.savefig(PICTURE, dpi=110)


if __name__ == "__main__":
    main()
