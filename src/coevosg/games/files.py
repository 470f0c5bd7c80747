"""Reading and writing game files, and `.set` lists of them."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

from coevosg.errors import InputError
from coevosg.games.base import Game
from coevosg.games.flipit import FlipItFile, FlipItGame
from coevosg.games.search import SearchFile, SearchGame
from coevosg.games.spec import FileObject
from coevosg.games.stray_keys import check_stray_keys
from coevosg.games.warehouse import WarehouseFile, WarehouseGame
from coevosg.storage import StrPath, naming_file, read_json, read_text, write_json
from coevosg.validation import KeyedError, shorten

GameReader = Callable[[dict[str, Any]], Game]

_PLUGIN_KEY = "pluginKind"  # keeps a plug-in game from being read by the rules of a similar one
_READERS: dict[type[FileObject], GameReader] = {
    WarehouseFile: WarehouseGame,
    FlipItFile: FlipItGame,
    SearchFile: SearchGame,
}


def load_game(path: StrPath, *, reader: GameReader | None = None) -> Game:
    """Read a Warehouse, FlipIt or Search game. The file's keys tell which it is.

    A file never chooses the code that runs: for a plug-in game, pass its class as `reader`.
    """
    file = Path(path)
    with naming_file(path):
        if file.suffix.lower() == ".apflip" and reader is None:
            raise InputError("All-Points FlipIt has other rules; only No-Info FlipIt is supported")
        if file.suffix.lower() == ".set":
            raise InputError("is a list of games, not a game; name one of the files that it lists")
        game = game_from_json(read_json(file), reader, f"{path}: ")
    game.name = file.stem
    return game


def save_game(game: Game, path: StrPath) -> None:
    """Write a game in the format that `load_game` reads."""
    mark = {} if type(game) in _READERS.values() else {_PLUGIN_KEY: game.kind}
    write_json(path, mark | game.to_json())


def game_from_json(content: Any, reader: GameReader | None = None, source: str = "") -> Game:
    """`source` stands in front of warnings."""
    if isinstance(content, dict):
        content = content.get("original_game", content)
    if not isinstance(content, dict):
        raise InputError("is no game: it should be a JSON object")
    content = dict(content)
    kind = content.pop(_PLUGIN_KEY, None)
    if reader is None and kind is not None:
        raise InputError(f"holds the plug-in game {shorten(kind)}; give its class as the reader")
    game = (reader or _built_in_reader(content, source))(content)
    if kind is not None and kind != game.kind:
        raise KeyedError(_PLUGIN_KEY, f"is {shorten(kind)}, but the reader made {game.kind!r}")
    return game


def read_game_list(path: StrPath) -> list[Path]:
    """The files that a `.set` file lists, one a line, relative to itself."""
    files = []
    with naming_file(path):
        for number, line in enumerate(read_text(path).splitlines(), start=1):
            if name := line.strip().strip('"').replace("\\", "/"):
                files.append(Path(path).parent / name)
                if not os.path.isfile(files[-1]):  # noqa: PTH113 (Path raises on overlong names)
                    raise InputError(f"line {number}: there is no file {shorten(name)}")
        if not files:
            raise InputError("lists no games")
    return files


def _built_in_reader(content: dict[str, Any], source: str) -> GameReader:
    # The best match, not one telltale key, so that a missing or misspelt key is named as such.
    matches = {file: sum(map(content.__contains__, file.keys())) for file in _READERS}
    best, second, *_ = sorted(matches, key=matches.__getitem__, reverse=True)
    if matches[best] == matches[second]:
        raise InputError("is no game: its keys fit none of Warehouse, FlipIt and Search")
    check_stray_keys(content, best, source)
    return _READERS[best]
