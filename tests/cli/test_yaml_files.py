import pytest
from tests.cli.commands import BARE, call, result_in

OWN = "# für kurze Läufe\r\ndefaults: [coevosg, _self_]\r\nmax_generations: 3\r\n"


def run_with(folder, data):
    (folder / "mine/solver").mkdir(parents=True)
    (folder / "mine/solver/own.yaml").write_bytes(data)
    return call(folder, "--config-dir", "mine", "solver=own", *BARE, "hydra.run.dir=out")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_config_file_may_be_in_any_unicode(tmp_path, encoding):
    assert run_with(tmp_path, OWN.encode(encoding)) == 0
    assert result_in(tmp_path / "out")["generations"] == 3


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (OWN.encode("cp1252"), "own.yaml: line 1: not UTF-8"),
        (b"defaults: [coevosg, _self_]\npatiense: 3", "solver.patiense: unknown key; did you"),
        (b"defaults: coevosg", "own.yaml: defaults: should be a list"),
        (b"defaults: [own]", "the defaults of a config file lead back to it"),
        (b"defaults: [[coevosg]]", "the config cannot be composed"),
        (b"patience: &a [*a]", "own.yaml: is nested too deeply"),
        (b"patience: [1", 'own.yaml", line 1'),
        (b"5", "own.yaml: should hold lines of the form key: value"),
        (b"null: 5", "own.yaml: "),
    ],
)
def test_a_wrong_config_file_gets_one_line(tmp_path, capsys, data, message):
    assert run_with(tmp_path, data) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line
