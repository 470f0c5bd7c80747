"""The tables of a site's summary and page, each with its title and what it means."""

from typing import NamedTuple

from coevosg.games.behaviours import describe
from coevosg.games.sites.game import Target
from coevosg.reports.sites import coverage
from coevosg.reports.sites.assessment import ROTA, Assessment, Loss, Outcome, Response
from coevosg.reports.sites.orders import alarmed, broken_nights, order_name, order_terms
from coevosg.reports.sites.wording import (
    UNPROVEN,
    WATCHED_LABEL,
    Table,
    Wording,
    counted,
    marked,
    percentage,
)
from coevosg.text import figure

_ROTA_VISITS = "Rota: visits", "Rota: unvisited"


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
        title = f"Compared with {'the rota in use and ' * bool(assessment.in_use)}four habits"
        return Section("comparison", title, meaning, table)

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

    def by_place(self) -> list[Section]:
        return [self._catches(), self._visits(), self._alarms(), self._orders()]

    def _catches(self) -> Section:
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

    def _visits(self) -> Section:
        words, assessment = self._words, self._assessment
        checkpoints = (order.vertex for order in words.site.orders.checkpoints)
        vertices = dict.fromkeys([*(target.vertex for target in assessment.targets), *checkpoints])
        header, rows = ["Place"], [[self._names[vertex]] for vertex in vertices]
        for outcome in filter(None, [assessment.solved, assessment.in_use]):
            walks = coverage.walks_of(words.site, outcome.strategy)
            for vertex, row in zip(vertices, rows, strict=True):
                visits, fewest, gap = coverage.attendance(walks, outcome.strategy.weights, vertex)
                row += f"{figure(round(visits, 1))} ({fewest})", words.minutes(gap)
            is_beside = outcome is assessment.in_use
            header += _ROTA_VISITS if is_beside else ("Visits", "Longest unvisited")
        meaning = (
            "Visits in a shift on average, with the fewest of any plan in brackets. "
            "The longest time unvisited is in minutes, and in the worst plan."
        )
        return Section("visits", "Visits to targets and checkpoints", meaning, Table(header, rows))

    def _orders(self) -> Section:
        words, assessment = self._words, self._assessment
        orders, header = words.site.orders, ["Order", "Terms"]
        rows = [[order_name(words, order), order_terms(words, order)] for order in orders]
        if rota := assessment.rota:
            header.append(ROTA)
            broken, nights = broken_nights(words.site, rota), counted(rota.days, "night")
            for order, row in zip(orders, rows, strict=True):
                row.append(f"broken in {broken[order]} of {nights}" if broken[order] else "kept")
        meaning = "Lengths of time are rounded to steps."
        meaning += " Every plan of this strategy keeps them all." * (not assessment.solved.rota)
        if orders.breaks:
            meaning += f" At most {counted(orders.breaks_at_once, 'guard')} on a break at once."
        return Section("orders", "Orders", meaning, Table(header, rows, left=(0, 1, 2)))

    def _alarms(self) -> Section:
        words, site, rows = self._words, self._words.site, []
        outcomes = list(filter(None, [self._assessment.solved, self._assessment.in_use]))
        for target, chance in alarmed(words).items():
            steps = slice(min(site.opens, site.closes), site.closes + 1)
            covered = (coverage.covered_chances(site, o.strategy, target.vertex) for o in outcomes)
            shares = (percentage(float(each[steps].mean())) for each in covered)
            rows.append([self._names[target.vertex], percentage(chance), *shares])
        delay = site.file.alarm_delay_minutes
        when = f"{counted(delay, 'minute')} after an alarm" if delay else "at once"
        meaning = (
            f"A guard sets off {when}. For each strategy, the share of the "
            "intruder's hours in which one is near enough to come before the break-in is done."
        )
        header = ["Target", "Reported", *(outcome.name for outcome in outcomes)]
        return Section("alarms", "Alarms", meaning, Table(header, rows))

    def _attack_header(self) -> list[str]:
        return ["Target", "Entrance", "Time" if self._words.has_clock else "Minute", "Caught"]

    def _attack_cells(self, response: Response) -> list[str]:
        if not (attack := response.attack):
            return ["none", "", "", ""]
        places = (self._names[vertex] for vertex in (attack.target.vertex, attack.route[0]))
        caught = "" if response.catch is None else percentage(response.catch)
        return [*places, self._words.moment(attack.enters), caught]
