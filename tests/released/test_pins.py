"""Every release's names, flags, config keys, row hashes and seeded results hold in this one."""

import json
from pathlib import Path

import pytest
from tests.released import surface

from coevosg.configs import build_solver

FILES = sorted((Path(__file__).parents[1] / "fixtures").glob("released-*.json"))
RELEASES = {file.stem: json.loads(file.read_text(encoding="utf-8")) for file in FILES}


def each(part):
    """A promise that several releases made is checked once."""
    cases = {
        json.dumps([key, value]): pytest.param(key, value, id=f"{release}: {key}")
        for release, parts in RELEASES.items()
        for key, value in parts.get(part, {}).items()
    }
    assert cases
    return pytest.mark.parametrize(("key", "released"), list(cases.values()))


@each("names")
def test_a_public_name_takes_the_calls_that_it_took(key, released):
    members = surface.members(key)
    assert members.keys() >= released.keys()
    for member, old in released.items():
        if old is not None:
            new = members[member]
            positional = [parameter for parameter in old if "POSITIONAL" in parameter[1]]
            assert new[: len(positional)] == positional
            assert all(parameter in new for parameter in old)
            assert all(parameter in old or parameter[2] is not None for parameter in new)


@each("flags")
def test_a_command_keeps_its_flags(key, released):
    assert set(surface.flags(key).split()) >= set(released.split()) != set()


@each("config_keys")
def test_a_config_keeps_its_keys(key, released):
    assert set(surface.config_keys(key).split()) >= set(released.split())


@each("methods")
def test_stored_rows_and_tuned_configs_still_name_the_same_solver(key, released):
    assert surface.stored_method(key) == released
    assert build_solver(released["solver"]).name in surface.SOLVERS


@each("seeded")
def test_a_seed_gives_the_result_that_it_gave(key, released):
    figures = pytest.approx(released["figures"], abs=1e-12)
    assert surface.seeded_result(key) == released | {"figures": figures}
