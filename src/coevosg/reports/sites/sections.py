"""The tables of a site's summary and page, each with its title and what it means."""

from typing import NamedTuple

from coevosg.games.behaviours import describe
from coevosg.games.sites.game import Target
from coevosg.reports.sites import coverage
from coevosg.reports.sites.assessment import Assessment, Loss, Outcome, Response
from coevosg.reports.sites.wording import (
    UNPROVEN,
    WATCHED_LABEL,
    Table,
    Wording,
    marked,
    percentage,
)
from coevosg.text import figure


class Section(NamedTuple):
    key: str  # on the page
    title: str
    meaning: str
    table: Table


class Sections:
    """A table without rows has nothing to say on this site."""

    def __init__(self, words: Wording, assessment: Assessment) -> None:
        self._words, self._assessment, self._names = words, assessment, words.names

    def types(self) -> Section:
        words, responses = self._words, self._assessment.solved.responses
        rows = [
            [
                each.intruder.name,
                describe(each.intruder.behaviour),
                percentage(each.intruder.probability),
                marked(each.loss),
                *self._attack_cells(each),
            ]
            for each in (responses if words.has_types else ())
        ]
        header = ["Type", "Behaviour", "Probability", "Loss", *self._attack_header()]
        meaning = "The loss if an intruder of that type comes, and its attack."
        return Section("types", "Types of intruder", meaning, Table(header, rows, (0, 1, 4, 5)))

    def comparison(self) -> Section:
        """With types, each has a column for its loss, in place of the one attack."""
        words, assessment = self._words, self._assessment
        losses = [WATCHED_LABEL] * bool(assessment.solved.watched) + [words.loss_label]
        rows = []
        for outcome in assessment.outcomes if assessment.habits else ():
            cells = [marked(loss) for loss in (outcome.watched, outcome.unwatched) if loss]
            if words.has_types:
                cells += (marked(each.loss) for each in outcome.responses)
            else:
                cells += self._attack_cells(outcome.responses[0])
            rows.append([outcome.name, *cells])
        if words.has_types:
            types = [each.intruder.name for each in assessment.solved.responses]
            table = Table(["", *losses, *types], rows)
        else:
            left = 0, len(losses) + 1, len(losses) + 2
            table = Table(["", *losses, *self._attack_header()], rows, left)
        meaning = "Each faces an intruder who knows it, and picks its attack accordingly."
        return Section("comparison", "Compared with four habits", meaning, table)

    def night(self) -> Section:
        words = self._words
        rows = [
            [
                words.stretch(stretch),
                marked(Loss(loss, is_proven)),
                self._names[target.vertex] if target else "none",
                "" if stretch.is_protectable else "no plan can protect these minutes",
            ]
            for stretch, loss, is_proven, target in self._assessment.night
        ]
        header = ["Time" if words.has_clock else "Minutes", words.loss_label, "Target", ""]
        meaning = (
            "Against an intruder who is confined to each stretch, and does not watch first. "
            "An attack that spans two stretches may cost more."
        )
        title = f"{words.loss_label} by time of night"
        return Section("stretches", title, meaning, Table(header, rows, left=(0, 2, 3)))

    def catches(self) -> Section:
        def cell(outcome: Outcome, target: Target) -> str:
            if not (catch := outcome.catches.get(target.vertex)):
                return "out of reach"
            return percentage(catch.chance) + UNPROVEN * (not catch.is_proven)

        outcomes = self._assessment.outcomes
        rows = [
            [self._names[t.vertex], figure(t.value), *(cell(outcome, t) for outcome in outcomes)]
            for t in self._assessment.targets
        ]
        table = Table(["Target", "Value", *(outcome.name for outcome in outcomes)], rows)
        meaning = "If the intruder goes for that target, by the safest way and at the safest time."
        meaning += " Of all types, the top value and the least chance." * self._words.has_types
        return Section("catches", "Chance of a catch at each target", meaning, table)

    def visits(self) -> Section:
        words, strategy = self._words, self._assessment.solved.strategy
        walks, rows = coverage.walks_of(words.site, strategy), []
        for target in self._assessment.targets:
            visits, fewest, gap = coverage.attendance(walks, strategy.weights, target.vertex)
            cells = figure(round(visits, 1)), str(fewest), words.minutes(gap)
            rows.append([self._names[target.vertex], *cells])
        header = ["Place", "Visits", "Fewest", "Longest unvisited"]
        meaning = (
            "Visits in a shift, on average and in the plan with the fewest. "
            "The longest time unvisited is in minutes, and in the worst plan."
        )
        return Section("visits", "Visits", meaning, Table(header, rows))

    def _attack_header(self) -> list[str]:
        return ["Target", "Entrance", "Time" if self._words.has_clock else "Minute", "Caught"]

    def _attack_cells(self, response: Response) -> list[str]:
        if not (attack := response.attack):
            return ["none", "", "", ""]
        places = (self._names[vertex] for vertex in (attack.target.vertex, attack.route[0]))
        caught = "" if response.catch is None else percentage(response.catch)
        return [*places, self._words.moment(attack.enters), caught]
