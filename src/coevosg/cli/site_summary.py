"""What a finished run on a site prints: places, times and money."""

from coevosg.cli.entry import command
from coevosg.cli.terminal import say, say_row
from coevosg.games.base import Game
from coevosg.reports.plain_text import aligned
from coevosg.reports.sites.assessment import ROTA, Assessment, Response, solved_outcome
from coevosg.reports.sites.sections import Section, Sections
from coevosg.reports.sites.verdict import Verdict
from coevosg.reports.sites.wording import WATCHED_LABEL, Table, Wording, marked
from coevosg.results import Result

MOST_STOPS, MOST_TYPES, MOST_FAULTS = 14, 8, 5


def print_site(game: Game, result: Result, assessment: Assessment | None) -> None:
    """Without an assessment, as after an interrupt, only what the result itself holds."""
    words = Wording(game)
    assessment = assessment or Assessment(solved_outcome(game, result))
    solved, sections = assessment.solved, Sections(words, assessment)
    source = solved.rota.name if solved.rota else result.solver
    seed = "" if solved.rota else f", seed {result.seed}"
    say(f"{source} on {game.name} ({words.size()}){seed}", "bold")
    say()
    verdict = Verdict(words, result, assessment)
    style = "bold" if solved.unwatched.is_proven else "bold yellow"
    say(f"{words.loss_label}: {verdict.loss}, {verdict.proof()}", style)
    say(verdict.distance())
    for caution in verdict.cautions():
        say(caution, "yellow")
    say()
    first, *advice = verdict.watching()
    say_row(WATCHED_LABEL, f"Loss {verdict.watched_loss}. {first}", "bold")
    for line in advice:
        say_row("", line)
    if assessment.late:
        say_row("If guards are late", f"Loss {marked(assessment.late)}. {words.lateness()}")
    for response in solved.responses[:MOST_TYPES]:
        say_row("Best attack", words.who(response) + words.attack(response))
        _print_route("Route" if words.has_clock else "Route (minute)", words, response)
    if not solved.rota:
        plans = len(result.defender_strategy)
        say_row("Plans", f"{plans}; {command('patrols')} draws a roster from them")
    for index, line in enumerate(words.certain_losses()):
        say_row("" if index else "Not preventable", line, "yellow")
    _print_rota(verdict, assessment)
    print_section(sections.types())
    print_section(sections.comparison())
    if assessment.habits and not words.has_types:
        say()
        for other in assessment.outcomes[1:]:
            _print_route(other.name, words, other.responses[0], "intruder: ")
    for section in sections.night(), *sections.by_place():
        print_section(section)
    say()
    if words.site.orders and not solved.rota:
        say(f"{command('staffing')} with lift_orders=true tells what each order costs.", "dim")
    for note in words.notes(assessment):
        say(note, "dim")


def print_section(section: Section) -> None:
    if section.table.rows:
        say()
        say(section.title, "bold")
        say(section.meaning, "dim")
        print_table(section.table, gap=False)


def print_table(table: Table, gap: bool = True) -> None:
    if gap:
        say()
    for number, line in enumerate(aligned([table.header, *table.rows], table.left)):
        say(line, None if number else "dim")


def _print_rota(verdict: Verdict, assessment: Assessment) -> None:
    if not (rota := assessment.rota):
        return
    say()
    first, *others = verdict.rota()
    loss = f"Loss {marked(assessment.in_use.unwatched)}. " if assessment.in_use else ""
    say_row(ROTA, loss + first, "bold")
    for line in others:
        say_row("", line)
    for fault in rota.faults[:MOST_FAULTS]:
        say_row("", str(fault), "dim")
    if more := rota.faults[MOST_FAULTS:]:
        say_row("", f"and {len(more):,} more in the report", "dim")


def _print_route(label: str, words: Wording, response: Response, lead: str = "") -> None:
    stops = [f"{place} ({times})" for place, times in words.attack_route(response)]
    if len(stops) > MOST_STOPS:
        stops[2 : 3 - MOST_STOPS] = ["..."]
    if stops:
        say_row(label, lead + " > ".join(stops))
