"""What `import coevosg` offers. Programs rely on these names, so none may go."""

import subprocess
import sys

import pytest

import coevosg

RELEASED = """
Branch CoevosgError Game InputError NormalForm Plan Progress RefusalError Result Score SolverError
draw_patrols flipit_game load_game load_result load_strategy normal_form patrols_csv save_game score
search_game solve warehouse_game
"""


def modules_after(statement):
    code = f"import sys, coevosg; {statement}; print(*sys.modules)"
    return set(subprocess.check_output([sys.executable, "-c", code], text=True).split())


def test_every_released_name_is_offered():
    for name in RELEASED.split():
        assert name in set(coevosg.__all__) & set(dir(coevosg))
        assert getattr(coevosg, name).__name__ == name


def test_an_unknown_name_is_an_attribute_error():
    with pytest.raises(AttributeError, match="no attribute 'slove'"):
        _ = coevosg.slove


def test_the_package_loads_on_first_use_and_without_the_commands_libraries():
    assert "numpy" not in modules_after("import coevosg.cli.entry")
    loaded = modules_after("coevosg.games.files.load_game")
    assert "coevosg.solving" in loaded
    assert not loaded & {"hydra", "omegaconf", "mlflow", "matplotlib", "networkx"}
