"""Keys that would pass as foreign, although their writer meant one of the optional keys."""

import logging
import re
from typing import Any

from coevosg.games.spec import FileObject, bare_key
from coevosg.validation import KeyedError, shorten

_STARTS = "defenderStartingPositions"
_LIKE_STARTS = re.compile(r"(defender|unit|guard|patrol).*(start|spawn|position)|^start")
_LIKE_NAMES = re.compile(r"^(vertex|node|room)?(names|labels)$")


def check_stray_keys(content: dict[str, Any], file: type[FileObject], source: str) -> None:
    """Refuse a key whose loss would change the play. The loss of names only gets a warning."""
    graph_key, *game_keys = file.keys()
    graph = content.get(graph_key)
    graph = graph if isinstance(graph, dict) else {}
    for key in "isDirected", "vertexNames":
        if key in content:
            raise KeyedError(key, f"belongs inside {graph_key}")
    for key in game_keys:
        if key in graph and key not in content:
            raise KeyedError(f"{graph_key}.{key}", f"belongs outside {graph_key}")

    lacks_starts = _STARTS in game_keys and _STARTS not in content
    for key, value in (*content.items(), *graph.items()):
        word = bare_key(str(key)[:100])
        if "isDirected" not in graph and _asks_for_two_way_edges(word, value):
            cause = f"for two-way edges, set isDirected to false inside {graph_key}"
            raise KeyedError("", f"unknown key {shorten(key)}; {cause}")
        if lacks_starts and _LIKE_STARTS.search(word) and _names_another_start(value):
            raise KeyedError("", f"unknown key {shorten(key)}; did you mean {_STARTS}?")
        if "vertexNames" not in graph and _LIKE_NAMES.search(word) and isinstance(value, list):
            message = "%sthe key %s is ignored; names go into vertexNames, inside %s"
            logging.getLogger(__name__).warning(message, source, shorten(key), graph_key)


def _asks_for_two_way_edges(word: str, value: object) -> bool:
    if re.search("undirect|bidirect|twoway", word):
        return value is True
    return "direct" in word and value is False


def _names_another_start(value: object) -> bool:
    """Whether it is one vertex or several, and not the default, vertex 0."""
    vertices = value if isinstance(value, list) else [value]
    return all(type(vertex) in (int, float) for vertex in vertices) and any(vertices)
