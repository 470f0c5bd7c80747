import shutil
from collections import Counter

import pytest
from hydra import compose, initialize_config_dir
from omegaconf import OmegaConf
from tests.cli.commands import ROOT

from coevosg import InputError, save_game
from coevosg.cli.hydra_support.launch import CONF
from coevosg.cli.study import StudyConfig
from coevosg.cli.tune import TuneConfig
from coevosg.experiments.folder import Folder
from coevosg.experiments.study import Study
from coevosg.experiments.suites import Grid, Suite
from coevosg.experiments.tuning import Tuning
from coevosg.games.generators import RandomWarehouse


def composed(name, *overrides):
    with initialize_config_dir(str(CONF), version_base="1.3"):
        return OmegaConf.to_container(compose(name, list(overrides)), resolve="/" not in name)


def options(group, name):
    return composed(f"{group}/{name}")[group]


def test_the_papers_grids_have_its_sizes_and_no_game_of_the_tuning():
    grids = StudyConfig(**composed("study", "study=paper", "output_dir=x")).suite.grids
    counts = {name: len(grid.n) * len(grid.m) * grid.games for name, grid in grids.items()}
    assert counts == {"fig": 280, "whg": 240, "seg": 294}

    config = TuneConfig(**composed("tune", "tuning=joint", "output_dir=x"))
    tuned_on, fresh = config.tuning.build_games(config.game)
    hashes = [game.content_hash for game in grids["whg"].build(options)]
    assert len({*hashes, *(member.record.hash for member in tuned_on + fresh)}) == 240 + 50 + 50
    assert len({(record.n, record.m) for record, _ in tuned_on}) == 48
    with pytest.raises(InputError, match="games: should be less than or equal to 1000000"):
        Grid(game="whg", n=10, m=3, games=1_000_001)


def test_a_suite_starts_at_its_first_seed_and_never_reaches_the_tuning_games():
    grids = {"whg": Grid(game="whg", n=10, m=3, games=2)}
    members = Suite(grids=grids, first_seed=7).build(options)
    assert [member.record.name for member in members] == ["whg-n10-m3-s7", "whg-n10-m3-s8"]
    with pytest.raises(InputError, match=r"whg\.games: would reach the seeds of tuning games"):
        Suite(grids=grids, first_seed=999_999).build(options)


def test_the_flat_grid_follows_the_warehouse_grid_and_stands_without_it():
    def flat(*overrides):
        config = StudyConfig(**composed("study", "output_dir=x", *overrides))
        return config.suite.grids["whg_flat"]

    assert flat("suite.grids.whg.n=8").n == (8,)
    assert flat("suite.grids.whg=null") == flat()


def test_the_papers_tuning_has_its_points():
    config = TuneConfig(**composed("tune", "tuning.games=1", "output_dir=x"))
    tuning = Tuning(config.tuning, config.game, config.solver, 1, options)
    spaces = [tuning._variants[name].space for name in tuning.chosen]
    assert [len(space.points()) for space in spaces] == [8, 7, 16, 7]


def test_the_desktop_study_gives_every_solver_every_cell():
    config = StudyConfig(**composed("study", "study.games=1", "output_dir=x"))
    design = Study.prepare(config.study, config.suite, 1, options).plan.design
    cells = {(arm.label, game.group, game.n, game.m) for arm, game, _ in design.runs()}
    assert list(Counter(label for label, *_ in cells).values()) == [56 + 48 + 42 + 48] * 8


@pytest.fixture
def games(tmp_path):
    for seed, name in enumerate(["a.ggame", "b.ggame", "deep/a.ggame"]):
        save_game(RandomWarehouse(n=8, m=3, seed=seed).build(), tmp_path / name)
    (tmp_path / "two.SET").write_text("b.ggame\n\ndeep/a.ggame\n")
    return tmp_path


@pytest.mark.parametrize(
    ("places", "names"),
    [
        (["."], ["a.ggame", "b.ggame", "deep/a.ggame"]),
        (["*.ggame"], ["a.ggame", "b.ggame"]),
        (["two.SET", "b.ggame"], ["b.ggame", "deep/a.ggame"]),
    ],
)
def test_a_suite_of_files(games, places, names):
    members = Suite(path=[str(games / place) for place in places]).build(options)
    assert [member.record.name for member in members] == names


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("file,value\n", "line 1: the column kind is missing"),
        ("file,value,kind\na.ggame,nan,optimum", "line 2: value should be a number"),
        ("file,value,kind\na.ggame,1,optimum\na.ggame,2,optimum", "line 3: 'a.ggame' stands twice"),
        ("file,value,kind\na.ggame,1,5,optimum", "line 2: has more fields than the header"),
        ("file,value,kind\nc.ggame,1,optimum", "gives the optimum of no game in the suite"),
    ],
)
def test_a_bad_file_of_optima_is_refused(games, text, message):
    (games / "values.csv").write_text(text)
    with pytest.raises(InputError, match=f"values.csv: {message}"):
        Suite(path=str(games), optima=str(games / "values.csv")).build(options)


def test_lines_of_optima_that_are_left_out_get_a_warning(games, caplog):
    lines = "File,Value,Kind", "a.ggame,1,optimum", "deep/a.ggame,2,optimal", "c.ggame,3,optimum"
    (games / "values.csv").write_text("\n".join(lines))
    members = Suite(path=str(games), optima=str(games / "values.csv")).build(options)
    assert {member.record.optimum for member in members} == {1, None}
    assert "line 3: the kind 'optimal' is left out" in caplog.text
    assert "name no file and no game of the suite, such as 'c.ggame'" in caplog.text


def test_an_optimum_never_reaches_a_namesake(games):
    (games / "values.csv").write_text(
        "file, value, kind\ndeep/a.ggame,2,optimum\na.ggame,1,optimum"
    )
    (member,) = Suite(path=str(games / "deep"), optima=str(games / "values.csv")).build(options)
    assert (member.record.name, member.record.optimum) == ("a.ggame", 2)


def test_a_folder_of_games_may_hold_hidden_copies_and_a_studys_output(games):
    shutil.copytree(games / "deep", games / ".ipynb_checkpoints")
    shutil.copytree(ROOT / "tests/fixtures/study-v1", games / "out")
    with Folder.locked(games / "out", "study", pytest.fail):
        assert len(Suite(path=str(games)).build(options)) == 3


def test_a_folder_gives_its_games_in_yaml_but_not_its_configs(games):
    (games / "b.ggame").rename(games / "b.YML")
    (games / "config.yaml").write_text("seed: 1")
    names = [member.record.name for member in Suite(path=str(games)).build(options)]
    assert names == ["a.ggame", "b.YML", "deep/a.ggame"]
