"""Reading and writing game files, and `.set` lists of them."""

from pathlib import Path
from typing import Any

from coevosg.errors import InputError
from coevosg.games.base import Game
from coevosg.games.flipit import FlipItFile, FlipItGame
from coevosg.games.search import SearchFile, SearchGame
from coevosg.games.warehouse import WarehouseFile, WarehouseGame
from coevosg.storage import StrPath, naming_file, read_json, read_text, write_json

_FORMATS = (WarehouseFile, WarehouseGame), (FlipItFile, FlipItGame), (SearchFile, SearchGame)


def load_game(path: StrPath) -> Game:
    """Read a Warehouse, FlipIt or Search game. The file's keys tell which it is."""
    file = Path(path)
    with naming_file(path):
        if file.suffix.lower() == ".apflip":
            raise InputError("All-Points FlipIt has other rules; only No-Info FlipIt is supported")
        if file.suffix.lower() == ".set":
            raise InputError("is a list of games, not a game; name one of the files that it lists")
        game = game_from_json(read_json(file))
    game.name = file.stem
    return game


def save_game(game: Game, path: StrPath) -> None:
    """Write a game in the format that `load_game` reads."""
    write_json(path, game.to_json())


def game_from_json(content: Any) -> Game:
    if isinstance(content, dict):
        content = content.get("original_game", content)
    if not isinstance(content, dict):
        raise InputError("is no game: it should be a JSON object")
    # The best match, not one telltale key, so that a missing or misspelt key is named as such.
    matches = [len(content.keys() & set(file.keys())) for file, _ in _FORMATS]
    if matches.count(max(matches)) > 1:
        raise InputError("is no game: its keys fit none of Warehouse, FlipIt and Search")
    return _FORMATS[matches.index(max(matches))][1](content)


def read_game_list(path: StrPath) -> list[Path]:
    """The files that a `.set` file lists, one a line, relative to itself."""
    with naming_file(path):
        lines = [line.strip() for line in read_text(path).splitlines()]
    return [Path(path).parent / line.replace("\\", "/") for line in lines if line]
