from dataclasses import replace

import numpy as np
import pytest
from matplotlib.image import imread

from coevosg import Plan, solve
from coevosg.games.files import game_from_json
from coevosg.games.generators import RandomFlipIt, RandomSearch, RandomWarehouse
from coevosg.reports import run_strategy
from coevosg.reports.canvas import drawing
from coevosg.solvers.coevosg import CoEvoSG

SOLVER = CoEvoSG(max_generations=2, phase_generations=1)


def has_defenders_blue(path):
    pixels = imread(path)[:, :1000]  # the graph, without the colour bar
    return (pixels[..., 2] - pixels[..., 0] > 0.1).any()


@pytest.mark.parametrize(
    "source",
    [RandomFlipIt(n=8, m=3), RandomSearch(n=15, m=5), RandomWarehouse(n=150, m=6, units=2)],
)
def test_a_strategy_is_drawn_on_every_kind_of_game(source, tmp_path):
    game = source.build()
    run_strategy.draw(game, solve(game, SOLVER), tmp_path / "strategy.png")
    assert has_defenders_blue(tmp_path / "strategy.png")


def test_a_graph_without_edges_is_drawn_and_names_are_no_mathtext(tmp_path):
    content = RandomWarehouse(n=8, m=2).build().to_json()
    content["graphConfig"] |= {
        "edges": [],
        "vertexNames": [rf"$\broken{{{v}$ 倉" for v in range(8)],
    }
    game = game_from_json(content)
    game.name = r"$\frac$"
    run_strategy.draw(game, solve(game, SOLVER), tmp_path / "strategy.png")
    assert has_defenders_blue(tmp_path / "strategy.png")


def test_presence_counts_two_units_on_a_vertex_once():
    game = RandomWarehouse(n=8, m=2, units=2).build()
    plans = Plan(0.25, ((1, 1), (2, 3))), Plan(0.75, ((1, 2), (4, 3)))
    result = replace(solve(game, SOLVER), defender_strategy=plans)
    presence = run_strategy.presence_by_step(game, result)
    np.testing.assert_allclose(presence[1:5], [[1, 0], [0.75, 0.25], [0, 1], [0, 0.75]])


def test_a_figure_that_fails_leaves_the_old_file(tmp_path):
    path = tmp_path / "figure.png"
    path.write_text("old")
    with pytest.raises(ValueError, match="frac"), drawing(path) as figure:
        figure.text(0, 0, r"$\frac$", parse_math=True)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]
