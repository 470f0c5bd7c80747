"""Suites: the games of a study, from grids of generated games and from files."""

import glob
import os
import pickle
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from itertools import product
from pathlib import Path
from typing import Annotated, Any, NamedTuple

from pydantic import AfterValidator, BeforeValidator, Field

from coevosg.configs import build_source
from coevosg.experiments.folder import is_own_file
from coevosg.experiments.methods import Config
from coevosg.experiments.optima import known_optima
from coevosg.experiments.records import GameRecord
from coevosg.files.storage import YAML_SUFFIXES
from coevosg.games.base import Game
from coevosg.games.files import mentions_a_graph, read_game_list
from coevosg.games.sources import GameFile
from coevosg.validation import Count, KeyedError, Positive, Settings, one_line_errors

# Test games have seeds below this one, and tuning games from it on.
FIRST_TUNING_SEED = 1_000_000
MAX_GAMES = 100_000  # of a grid; with many more, study.json could not be read again
GAME_SUFFIXES = (".ggame", ".niflip", ".sgame", ".json")

# Reads an option of a config group, such as ("game", "whg").
Options = Callable[[str, str], Config]


def _as_list(value: object) -> object:
    return value if isinstance(value, list | tuple) else [value]


def _distinct(values: tuple[Any, ...]) -> tuple[Any, ...]:
    if not values:
        raise ValueError("should not be empty")
    if len(set(values)) < len(values):
        raise ValueError("lists a value twice")
    return values


Sizes = Annotated[tuple[Positive, ...], BeforeValidator(_as_list), AfterValidator(_distinct)]
Names = Annotated[tuple[str, ...], BeforeValidator(_as_list), AfterValidator(_distinct)]
GameCount = Annotated[Positive, Field(le=FIRST_TUNING_SEED)]


class Member(NamedTuple):
    """A game of a suite. It is built once and travels to workers, so they need no files."""

    record: GameRecord
    pickled: bytes


class Grid(Settings):
    """`games` generated games, with consecutive seeds, for each pair of `n` and `m`."""

    game: str
    n: Sizes
    m: Sizes
    games: GameCount = 1
    overrides: dict[str, Any] = Field(default_factory=dict)

    def build(
        self, options: Options, most: int | None = None, first_seed: int = 0
    ) -> Iterator[Game]:
        if clash := self.overrides.keys() & {"n", "m", "seed"}:
            raise KeyedError(f"overrides.{min(clash)}", "is set by the grid")
        config = {**options("game", self.game), **self.overrides}
        seeds = range(first_seed, first_seed + min(self.games, most or self.games))
        if seeds.stop > FIRST_TUNING_SEED:
            cause = f"would reach the seeds of tuning games, which start at {FIRST_TUNING_SEED:,}"
            raise KeyedError("games", f"{cause}; lower suite.first_seed")
        if (count := len(self.n) * len(self.m) * len(seeds)) > MAX_GAMES:
            raise KeyedError("games", f"asks for {count:,} games, and the limit is {MAX_GAMES:,}")
        for n, m, seed in product(self.n, self.m, seeds):
            yield build_source({**config, "n": n, "m": m, "seed": seed}).build()


class Suite(Settings):
    grids: dict[str, Grid | None] = Field(default_factory=dict)
    first_seed: Count = 0  # of each cell's generated games
    path: Names | None = None  # game files, folders, globs or .set files
    reader: str | None = None  # the dotted name of a plug-in game's class, to read them with
    optima: str | None = None  # a CSV file with the columns file, value and kind

    def build(self, options: Options, most: int | None = None) -> list[Member]:
        """The suite's games. Of a grid's cell, no more than `most` are generated."""
        grouped: list[tuple[str, Game]] = []
        for group, grid in self.grids.items():
            with one_line_errors(f"suite.grids.{group}"):
                built = grid.build(options, most, self.first_seed) if grid else ()
                grouped += [(group, game) for game in built]
        try:
            files = load_files(self.path, "suite.path", self.reader) if self.path else {}
        except KeyedError as error:
            raise KeyedError(
                error.key.replace("game.reader", "suite.reader"), error.cause
            ) from None
        grouped += [(game.kind, game) for game in files.values()]
        if not grouped:
            raise KeyedError("suite", "has no games; set suite.path or suite.grids")
        if self.optima is None:
            return enlist(grouped)
        games = (game for _, game in grouped)
        return enlist(grouped, known_optima(_expanded(self.optima), games, files))


def enlist(
    grouped: Iterable[tuple[str, Game]], optima: Mapping[str, float] | None = None
) -> list[Member]:
    members = []
    seen: Counter[tuple[str, int, int]] = Counter()
    for group, game in grouped:
        cell = group, game.vertex_count, game.rounds
        record = GameRecord(
            name=game.name,
            group=group,
            n=game.vertex_count,
            m=game.rounds,
            rank=seen[cell],
            hash=game.content_hash,
            payoff_scale=game.payoff_scale,
            optimum=(optima or {}).get(game.content_hash),
        )
        seen[cell] += 1
        members.append(Member(record, pickle.dumps(game)))
    return members


def load_files(places: Iterable[str], key: str, reader: str | None = None) -> dict[Path, Game]:
    """The games in those places, by their full paths. Each is named by its path among them."""
    paths = list(dict.fromkeys(path.resolve() for place in places for path in _find(place, key)))
    root = os.path.commonpath([path.parent for path in paths])
    games = {path: GameFile(path=path, reader=reader).build() for path in paths}
    for path, game in games.items():
        game.name = os.fsencode(path.relative_to(root).as_posix()).decode(errors="backslashreplace")
    return games


def _find(place: str, key: str) -> list[Path]:
    path = _expanded(place)
    if path.is_dir():
        found = [file for file in path.rglob("*") if file.is_file() and _is_game(file)]
        found = sorted(file for file in found if not _is_bystander(file, path))
    else:
        matches = glob.glob(str(path), recursive=True)  # noqa: PTH207 (the pattern may be absolute)
        found = []
        for file in [path] if path.exists() else sorted(map(Path, matches)):
            found += read_game_list(file) if file.suffix.lower() == ".set" else [file]
    if not found:
        raise KeyedError(key, f"no game files at {place}")
    return found


def _is_game(file: Path) -> bool:
    suffix = file.suffix.lower()
    return suffix in GAME_SUFFIXES or (suffix in YAML_SUFFIXES and mentions_a_graph(file))


def _is_bystander(file: Path, folder: Path) -> bool:
    """Hidden, like an editor's copy in .ipynb_checkpoints; or the output of a study or tuning."""
    is_hidden = any(part.startswith(".") for part in file.relative_to(folder).parts)
    return is_hidden or is_own_file(file)


def _expanded(place: str) -> Path:
    return Path(os.path.expanduser(place))  # noqa: PTH111 (Path's own refuses ~draft.ggame)
