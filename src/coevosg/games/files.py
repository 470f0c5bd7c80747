"""Reading and writing game files, and `.set` lists of them."""

import os
import re
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

from coevosg.errors import InputError
from coevosg.files.storage import (
    YAML_SUFFIXES,
    StrPath,
    naming_file,
    parse_json_or_yaml,
    read_text,
    write_json,
)
from coevosg.games.attacker_files import AttackersFile, changed_game, has_types, read_types
from coevosg.games.attackers import AttackersGame, base_of
from coevosg.games.base import Game
from coevosg.games.flipit import FlipItFile, FlipItGame
from coevosg.games.search import SearchFile, SearchGame
from coevosg.games.signs import warn_of_signs
from coevosg.games.sites.changes import name_suffix
from coevosg.games.sites.game import SiteGame
from coevosg.games.sites.reading import TEXT_KEYS, is_site, read_site, warn_of_thousands
from coevosg.games.spec import FileObject
from coevosg.games.stray_keys import check_stray_keys
from coevosg.games.warehouse import WarehouseFile, WarehouseGame
from coevosg.validation import KeyedError, one_line_errors, shorten

GameReader = Callable[[dict[str, Any]], Game]

_PLUGIN_KEY = "pluginKind"  # keeps a plug-in game from being read by the rules of a similar one
_GAME_KEY = r"(vertexCount|shift_minutes)[\"']?\s*:|kind[\"']?\s*:\s*[\"']?attackers"
_READERS: dict[type[FileObject], GameReader] = {
    WarehouseFile: WarehouseGame,
    FlipItFile: FlipItGame,
    SearchFile: SearchGame,
}


def load_game(
    path: StrPath, *, reader: GameReader | None = None, changes: Mapping[str, Any] | None = None
) -> Game:
    """Read a site, or a Warehouse, FlipIt or Search game. The file's keys tell which it is.

    Args:
        path: A JSON or YAML file. It may also list Attacker types.
        reader: The class of a plug-in game. A file never chooses the code that runs.
        changes: For a site only: keys that replace those in the file.

    Returns:
        The game, named after the file.

    Raises:
        InputError: The file cannot be read, or is no valid game. The message names the key or line.

    Examples:
        >>> coevosg.load_game("examples/site/marina.yaml").units
        1
        >>> coevosg.load_game("examples/site/marina.yaml", changes={"guards": 2}).units
        2
    """
    return _load(path, reader, changes, may_have_types=True)


def _load(
    path: StrPath,
    reader: GameReader | None,
    changes: Mapping[str, Any] | None,
    may_have_types: bool = False,
) -> Game:
    file = Path(path)
    with naming_file(path):
        if file.suffix.lower() == ".apflip" and reader is None:
            raise InputError("All-Points FlipIt has other rules; only No-Info FlipIt is supported")
        if file.suffix.lower() == ".set":
            raise InputError("is a list of games, not a game; name one of the files that it lists")
        suffix = file.suffix.lower()
        text = read_text(file, or_windows=suffix in YAML_SUFFIXES)
        content = parse_json_or_yaml(text, suffix, ["vertexNames"])
        if has_types(content):
            if not may_have_types:
                raise InputError("already has Attacker types")
            if is_site(content.get("game")):
                warn_of_thousands(text, f"{path}: ")
            # The names in a site, or in the changes to one, are text; see below.
            as_text = partial(parse_json_or_yaml, text, suffix, TEXT_KEYS)
            typed = _with_types(content, as_text, reader, file.parent, changes or {}, f"{path}: ")
            typed.name = file.stem + name_suffix(changes or {})
            return typed
        if reader in (None, SiteGame) and is_site(content):
            warn_of_thousands(text, f"{path}: ")
            # Parse again: `from: 007` is a name here, and a number in the other games.
            content = parse_json_or_yaml(text, suffix, TEXT_KEYS)
            site = read_site(content, file.parent, changes, f"{path}: ")
            site.name = file.stem + name_suffix(changes or {})
            return site
        if changes:
            raise InputError(f"is no site, so {min(changes)} cannot be changed")
        game = game_from_json(content, reader, f"{path}: ")
    game.name = file.stem
    return game


def save_game(game: Game, path: StrPath) -> None:
    """Write a game as one JSON file that `load_game` reads.

    Args:
        game: Any game. A site is written with all its tables.
        path: The file to write or replace. Missing folders are made.

    Raises:
        OSError: The file cannot be written. An earlier one then stays as it was.

    Examples:
        >>> game = coevosg.load_game("examples/site/marina.yaml")
        >>> coevosg.save_game(game, "marina.json")
        >>> coevosg.load_game("marina.json").content_hash == game.content_hash
        True
    """
    is_built_in = type(base_of(game)) in (*_READERS.values(), SiteGame)
    mark, content = {} if is_built_in else {_PLUGIN_KEY: game.kind}, game.to_json()
    if isinstance(game, AttackersGame):
        write_json(path, content | {"game": mark | content["game"]})
    else:
        write_json(path, mark | content)


def game_from_json(content: Any, reader: GameReader | None = None, source: str = "") -> Game:
    """`source` stands in front of warnings."""
    if isinstance(content, dict):
        content = content.get("original_game", content)
    if not isinstance(content, dict):
        raise InputError("is no game: it should be a JSON object, or YAML lines of key: value")
    if has_types(content):
        return _with_types(content, lambda: content, reader, Path(), {}, source)
    content = dict(content)
    kind = content.pop(_PLUGIN_KEY, None)
    if reader is None and kind is not None:
        raise InputError(f"holds the plug-in game {shorten(kind)}; give its class as the reader")
    game = (reader or _built_in_reader(content, source))(content)
    if kind is not None and kind != game.kind:
        raise KeyedError(_PLUGIN_KEY, f"is {shorten(kind)}, but the reader made {game.kind!r}")
    if isinstance(game, WarehouseGame | FlipItGame | SearchGame):
        warn_of_signs(game._file.signed_figures(), source)
    if isinstance(game, SearchGame):
        game.warn_of_stuck_units(source)
    return game


def read_game_list(path: StrPath) -> list[Path]:
    """The files that a `.set` file lists, one a line, relative to itself."""
    files = []
    with naming_file(path):
        for number, line in enumerate(read_text(path, or_windows=True).splitlines(), start=1):
            names = _readings(line)
            paths = (Path(path).parent / name for name in names)
            if file := next(filter(os.path.isfile, paths), None):  # Path raises on overlong names
                files.append(file)
            elif names[-1]:
                raise InputError(f"line {number}: there is no file {shorten(names[-1])}")
        if not files:
            raise InputError("lists no games")
    return files


def mentions_a_graph(path: Path) -> bool:
    """Tells a game in YAML, even a faulty one, from the configs that may lie beside it."""
    try:
        return bool(re.search(_GAME_KEY, read_text(path, or_windows=True)))
    except InputError:
        return False


def _with_types(
    content: dict[str, Any],
    as_text: Callable[[], dict[str, Any]],
    reader: GameReader | None,
    folder: Path,
    changes: Mapping[str, Any],
    source: str,
) -> Game:
    """`as_text` gives the content as a site needs it, and `changes` are to the inner game."""
    file = AttackersFile(**{str(key): value for key, value in content.items()})
    if has_types(file.game):
        raise KeyedError("game", "already has Attacker types")

    def read(more: Mapping[str, Any]) -> Game:
        if isinstance(file.game, str):
            return _load(folder / file.game, reader, {**changes, **more})
        if reader in (None, SiteGame) and is_site(file.game):
            return read_site(as_text()["game"], folder, {**changes, **more}, source)
        if changes:
            raise InputError(f"is no site, so {min(changes)} cannot be changed")
        return game_from_json(file.game, reader, source)

    with one_line_errors("game"):
        if not isinstance(file.game, str | dict):
            raise KeyedError("", "should be a game, or the name of its file")
        base = read({})
    if isinstance(base, SiteGame):
        return read_types(base, as_text()["types"], read)
    return read_types(base, file.types, partial(changed_game, base))


def _readings(line: str) -> list[str]:
    """The whole line, then the line without each possible comment: a name may hold a # too."""
    comments = [found.start() for found in re.finditer(r'(?<![^\s"])#', line[:1000])]
    names = (line[:end] for end in [len(line), *reversed(comments)])
    return [name.strip().strip('"').replace("\\", "/") for name in names]


def _built_in_reader(content: dict[str, Any], source: str) -> GameReader:
    if is_site(content):
        return partial(read_site, folder=Path(), source=source)
    # The best match, not one telltale key, so that a missing or misspelt key is named as such.
    matches = {file: sum(map(content.__contains__, file.keys())) for file in _READERS}
    best, second, *_ = sorted(matches, key=matches.__getitem__, reverse=True)
    if matches[best] == matches[second]:
        raise InputError(
            "is no game: its keys fit none of Warehouse, FlipIt and Search, nor a site"
        )
    check_stray_keys(content, best, source)
    return _READERS[best]
