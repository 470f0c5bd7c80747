"""Scoring the rota that a site walks now, with a result and a report like a solver's."""

import json
from argparse import Namespace
from dataclasses import asdict
from functools import partial
from pathlib import Path

from coevosg.cli.earlier_runs import REPORT, second_name, set_aside
from coevosg.cli.outputs import try_writing, write_result
from coevosg.cli.site_summary import print_site
from coevosg.cli.terminal import say_row, warn
from coevosg.errors import InputError
from coevosg.exports.roster import start_time
from coevosg.files.storage import is_input
from coevosg.games.attackers import base_of
from coevosg.games.base import Game
from coevosg.games.files import save_game
from coevosg.games.sites.game import SiteGame
from coevosg.games.sites.habits import packed
from coevosg.games.sites.rota.reading import Rota, read_rota
from coevosg.reports.sites.assessment import assess
from coevosg.reports.sites.intruders import sites_of
from coevosg.results import GameSummary, Result
from coevosg.scoring.behaviours.attacker_types import MeanScore
from coevosg.scoring.behaviours.sites import watched_by_types
from coevosg.scoring.models import best_response
from coevosg.scoring.response import Score
from coevosg.scoring.sites.watching import Watched
from coevosg.version import __version__


def score_rota(game: Game, arguments: Namespace, max_states: int) -> None:
    if not isinstance(site := base_of(game), SiteGame):
        raise InputError(f"{arguments.strategy} is a rota, but {arguments.game} is no site")
    start = None if arguments.start is None else start_time(arguments.start)
    rota = read_rota(site, arguments.strategy, start)
    found = best_response(game, strategy := packed(site, rota.strategy), max_states)
    watched = watched_by_types(game, strategy, found, max_states, lambda: False)
    result = _result(game, rota, found, watched)
    folder = None if arguments.output is None else Path(arguments.output)
    if folder:
        _save(game, result, folder)
    if arguments.json:
        print(json.dumps(asdict(found) | _findings(result, rota)), flush=True)
        for line in *rota.faults, *rota.notes:
            warn(f"{rota.name}: {line}")
        if not folder:
            return
    for each in sites_of(game) if start else ():  # only for show, so after the game was saved
        each.file = each.file.model_copy(update={"shift_start": start})
    assessment = assess(game, result, max_states, lambda: False, scored_rota=rota)
    pages = []
    if folder:
        from coevosg.reports.sites.page import write_page

        pages = try_writing(folder / REPORT, partial(write_page, game, result, assessment))
    if not arguments.json:
        print_site(game, result, assessment)
        for page in pages:
            say_row("Report", str(page))


def _result(game: Game, rota: Rota, found: Score, watched: Watched | None) -> Result:
    return Result(
        game=GameSummary.of(game),
        solver="rota",
        seed=0,
        defender_payoff=found.defender_payoff,
        attacker_payoff=found.attacker_payoff,
        payoff_is_exact=found.payoff_is_exact,
        estimated_payoff=None,
        upper_bound=None,
        stop_reason="finished",
        generations=None,
        solve_seconds=0.0,
        response_in_population=None,
        attacker_response=found.attacker_response,
        defender_strategy=rota.strategy,
        coevosg_version=__version__,
        attacker_types=found.attacker_types if isinstance(found, MeanScore) else (),
        guaranteed_payoff=found.guaranteed_payoff,
        watched_payoff=watched.defender_payoff if watched else None,
        watched_is_exact=watched.is_exact if watched else False,
        watched_lookout=watched.lookout if watched else None,
    )


def _findings(result: Result, rota: Rota) -> dict[str, object]:
    return {
        "guaranteed_payoff": result.guaranteed_payoff,
        "watched_payoff": result.watched_payoff,
        "watched_is_exact": result.watched_is_exact,
        "days": rota.days,
        "faults": [fault._asdict() for fault in rota.faults],
        "notes": [*rota.notes, rota.caution],
    }


def _save(game: Game, result: Result, folder: Path) -> None:
    set_aside([folder])  # it may hold a solver's strategy, which took long to find
    write_result(result, folder)
    path = folder / f"game{game.suffix}"
    try_writing(second_name(path) if is_input(path) else path, partial(save_game, game))
