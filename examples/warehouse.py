"""A warehouse with named rooms: build it, solve it, and draw a week of patrols.

Run `python -m examples.warehouse FOLDER`; the game, the result and the patrols go to FOLDER.
"""

import sys
from pathlib import Path

import networkx as nx

import coevosg


def build_game() -> coevosg.Game:
    floor = nx.Graph(name="warehouse")
    nx.add_path(floor, ["Loading dock", "West aisle", "Guard room", "East aisle", "Loading dock"])
    nx.add_path(floor, ["West aisle", "Electronics", "Back corridor", "Medicines", "East aisle"])
    return coevosg.warehouse_game(
        floor,
        rounds=4,
        attacker_start="Loading dock",
        defender_starts=["Guard room"],
        # Each pair is the Defender's payoff, then the Attacker's.
        targets={"Electronics": (-6, 5), "Medicines": (-4, 3)},
        catch=(1, -2),
    )


def main(folder: Path) -> None:
    game = build_game()
    result = coevosg.solve(game, "coevosg_plus", seed=0)
    for plan in result.defender_strategy:
        rooms = (result.game.label(room) for (room,) in plan.moves)
        print(f"{plan.probability:6.1%}  {' > '.join(rooms)}")
    print(f"The Defender expects {result.defender_payoff:.3f}.")

    coevosg.save_game(game, folder / "warehouse.ggame")
    result.save(folder / "result.json")
    week = coevosg.draw_patrols(result, 7, seed=2024)
    (folder / "patrols.csv").write_text(coevosg.patrols_csv(result, week), encoding="utf-8-sig")


if __name__ == "__main__":
    main(Path(sys.argv[1] if len(sys.argv) > 1 else "outputs/warehouse"))
