"""Whatever happens to a valid file, a reader accepts it or refuses it in one line."""

import json
from contextlib import contextmanager
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from tests.games.small import FILES
from tests.games.tiny import random_plan

import coevosg
from coevosg.games.files import game_from_json

FIXTURES = Path(__file__).parents[1] / "fixtures"
ODD_VALUES = [
    *(None, True, "", "3", "=1\n", "\ud800", [], {}, [[]], [None], {"from": 0}),
    *(-1, 0, 1, 2, 5, 0.5, 2**31, 2**64, 10**400, 1e308, -1e-320, float("nan"), float("inf")),
]


def places(content):
    """Every (container, key) in a JSON value."""
    for key in list(content) if isinstance(content, dict) else range(len(content)):
        yield content, key
        if isinstance(content[key], dict | list):
            yield from places(content[key])


def mutated(content, random):
    content = json.loads(json.dumps(content))
    container, key = random.choice(list(places(content)))
    match random.randrange(8):
        case 0:
            del container[key]
        case 1 if isinstance(key, int):
            container.append(container[key])
        case 1:
            container[key[:-1]] = container.pop(key)
        case 2:
            data = bytearray(json.dumps(content).encode())
            at = random.randrange(len(data))
            data[at : at + random.choice([0, 1, 5, len(data)])] = random.randbytes(1)
            return bytes(data)
        case _:
            container[key] = random.choice(ODD_VALUES)
    return json.dumps(content).encode()


@contextmanager
def accepted_or_refused_in_one_line():
    try:
        yield
    except coevosg.InputError as error:
        message = str(error)
    else:
        return
    assert message.isprintable()
    assert len(message) < 400


@pytest.mark.parametrize("kind", FILES)
@settings(max_examples=150)
@given(random=st.randoms(use_true_random=True))
def test_a_mutated_game(kind, random, tmp_path):
    path = tmp_path / "game.json"
    path.write_bytes(mutated(FILES[kind](), random))
    game = None
    with accepted_or_refused_in_one_line():
        game = coevosg.load_game(path)
    if game:
        assert coevosg.score(game, [random_plan(game, random)]).payoff_is_exact
        coevosg.save_game(game, path)
        assert coevosg.load_game(path).content_hash == game.content_hash


@settings(max_examples=250)
@given(random=st.randoms(use_true_random=True))
def test_a_mutated_result(random, tmp_path):
    path = tmp_path / "result.json"
    path.write_bytes(mutated(json.loads((FIXTURES / "result-v1.json").read_bytes()), random))
    with accepted_or_refused_in_one_line():
        coevosg.score(game_from_json(FILES["seg"]()), coevosg.load_strategy(path))
    with accepted_or_refused_in_one_line():
        result = coevosg.load_result(path)
        result.save(path)
        assert coevosg.load_result(path) == result
        coevosg.patrols_csv(result, coevosg.draw_patrols(result, 5, seed=0)).encode()
