"""A site's figures in places, times and money, for the terminal and the page alike.

Nothing is escaped here: that is left to whoever shows the text.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from coevosg.games.attackers import types_of
from coevosg.games.base import Game
from coevosg.games.behaviours import Quantal, Rational
from coevosg.games.sites.certain_losses import CertainLoss, certain_losses
from coevosg.games.sites.clock import moment
from coevosg.games.sites.game import SiteGame, Target
from coevosg.games.sites.itineraries import Itineraries
from coevosg.games.sites.warnings import MOST_NAMES, listed
from coevosg.reports.sites.assessment import Assessment, Loss, Response
from coevosg.reports.sites.catches import Catch
from coevosg.reports.sites.intruders import has_types, shown_site, site_of, sites_of
from coevosg.reports.sites.night import Stretch, StretchLoss
from coevosg.text import figure

UNPROVEN, WATCHED_LABEL = "*", "If it watches"
UNPROVEN_NOTE = (
    f"{UNPROVEN} Not proven: against the best attack found, and a better one may exist. "
    "A higher scoring.max_states searches further."
)


class Table(NamedTuple):
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    left: Sequence[int] = (0,)  # the columns of text; the others are aligned to the right


class Wording:
    def __init__(self, game: Game) -> None:
        self.game, self.site, self.has_types = game, shown_site(game), has_types(game)
        self.names, self.itineraries = self.site.ground.names, Itineraries(self.site)
        self.has_clock = self.site.file.shift_start is not None
        self.is_zero_sum = all(map(_is_zero_sum, sites_of(game))) and all(
            isinstance(each.behaviour, Rational) for each in types_of(game)
        )
        self.loss_label = "Worst expected loss" if self.is_zero_sum else "Expected loss"

    def size(self) -> str:
        site = self.site
        places = sum(not place.is_junction for place in site.file.places)
        counts = {"place": places, "target": len(site.targets), "guard": site.units}
        counts |= {"type": len(types_of(self.game))} if self.has_types else {}
        parts = [counted(count, noun) for noun, count in counts.items()]
        parts[-1] += " of intruder" * self.has_types
        length = self.span(0, site.rounds) if self.has_clock else self.duration(site.rounds)
        step = self.duration(1) if self.has_clock else self.minutes(1)
        return ", ".join([*parts, f"{length} in steps of {step}"])

    def minutes(self, steps: int) -> str:
        return figure(steps * self.site.step_minutes)

    def duration(self, steps: int) -> str:
        return counted(steps * self.site.step_minutes, "minute")

    def moment(self, step: float, *, worded: bool = False) -> str:
        return moment(self.site.file, step, worded=worded)

    def span(self, first: float, last: float) -> str:
        return "-".join(map(self.moment, dict.fromkeys((first, last))))

    def attack(self, response: Response) -> str:
        if not (attack := response.attack):
            if isinstance(response.intruder.behaviour, Quantal):
                return "Its likeliest walk completes no break-in."
            return (
                "No break-in pays the intruder." if response.loss.is_proven else "None was found."
            )
        entry = f"{self.names[attack.route[0]]} at {self.moment(attack.enters, worded=True)}"
        robbery = f"{self._priced(attack.target)} {self._from_to(attack.arrives, attack.ends)}"
        verb = "Most often enters" if isinstance(response.intruder.behaviour, Quantal) else "Enters"
        chance = response.catch
        caught = "" if chance is None else f" Chance of a catch: {percentage(chance)}."
        if response.covered is not None:
            near = f"in {percentage(response.covered)} of shifts"
            caught += f" At that time a guard is near enough to answer the alarm {near}."
        return f"{verb} by {entry}, and robs {robbery}.{caught}"

    def attack_route(self, response: Response) -> list[tuple[str, str]]:
        """Each stop with its times."""
        stops = self.itineraries.of(response.attack.walk) if response.attack else []
        return [(stop.place, self.span(stop.first, stop.last)) for stop in stops]

    def who(self, response: Response) -> str:
        """It leads a sentence about an Attacker type. Empty on a plain site."""
        return f"{response.intruder.name}: " * self.has_types

    def lateness(self) -> str:
        """It follows the loss of late guards."""
        late = f"In half of the shifts all guards run {self.duration(1)} late"
        return f"{late}. The intruder knows of that, but does not watch."

    def stretch(self, stretch: Stretch) -> str:
        return self.span(stretch.first, stretch.last)

    def ends_of_night(self, assessment: Assessment) -> str | None:
        ends = [self.stretch(s.stretch) for s in assessment.night if not s.stretch.is_protectable]
        if not ends:
            return None
        rest = [part for part in assessment.night if part.stretch.is_protectable]
        worst = Loss(max(part.loss for part in rest), all(part.is_proven for part in rest))
        unprotected = (
            f"No plan can protect {'minutes ' * (not self.has_clock)}{' and '.join(ends)}."
        )
        return f"{unprotected} The worst of the other stretches loses {marked(worst)}."

    def notes(self, assessment: Assessment) -> Iterator[str]:
        outcomes = assessment.outcomes
        catches = (catch for outcome in outcomes for catch in outcome.catches.values())
        figures: list[Loss | Catch | StretchLoss | None] = [*catches, *assessment.night]
        figures += (loss for outcome in outcomes for loss in (outcome.unwatched, outcome.aim))
        if not all(each.is_proven for each in (*figures, assessment.late) if each):
            yield UNPROVEN_NOTE
        if self.has_types:
            yield "Each type of intruder picks its own attack. A loss is the mean over the types."
        elif not self.is_zero_sum:
            yield "The intruder picks the attack that pays it best, which need not cost the most."
        if any(site.file.catch_reward for site in sites_of(self.game)):
            yield "The reward for a catch is taken off each loss."
        if assessment.habits and (left_out := len(self.site.targets) - len(assessment.targets)):
            yield f"{left_out:,} of the less valuable targets are not listed."

    def certain_losses(self) -> list[str]:
        """What holds for only some types of intruder is led by their names."""
        types, causes = types_of(self.game), dict[tuple[Target, str], list[str]]()
        for each in types:
            for loss in certain_losses(site := site_of(each)):
                causes.setdefault((loss.target, self._why(site, loss)), []).append(each.name)
        ranked, lines = sorted(causes, key=lambda cause: -cause[0].value), []
        for target, why in ranked[:MOST_NAMES]:
            names = causes[target, why]
            whom = f", against {listed(names)}" * (len(names) < len(types))
            lines.append(f"{self._priced(target)}{whom}: {why}.")
        if others := dict.fromkeys(self.names[t.vertex] for t, _ in ranked[MOST_NAMES:]):
            lines.append(f"Likewise {listed(list(others))}.")
        return lines

    def _why(self, site: SiteGame, loss: CertainLoss) -> str:
        if loss.guarded is None:
            if not any(guard.detection for guard in site.guards):
                return "no guard ever notices the intruder, since detection is 0"
            return "no guard who could notice it can get there and to its end within the shift"
        (first, last), begins = loss.guarded, loss.ends - loss.target.steps
        if loss.ends < first:
            done = f"the intruder can be done by {self.moment(loss.ends, worded=True)}"
            return f"{done}, and no guard can be there before {self.moment(first, worded=True)}"
        span = self._from_to(begins, loss.ends)
        if begins > last:
            leave = f"every guard must leave it by {self.moment(last, worded=True)}"
            return f"{leave} to end the shift, and the intruder can rob it {span}"
        return f"no guard can be there {span}, when the intruder can rob it"

    def _from_to(self, first: int, last: int) -> str:
        return f"from {self.moment(first, worded=True)} to {self.moment(last)}"

    def _priced(self, target: Target) -> str:
        return f"{self.names[target.vertex]} ({figure(target.value)})"


def marked(loss: Loss) -> str:
    return figure(loss.amount) + UNPROVEN * (not loss.is_proven)


def counted(count: float, noun: str) -> str:
    return f"{figure(count)} {noun}{'s' * (count != 1)}"


def percentage(chance: float) -> str:
    """0% and 100% stand for never and always, not for nearly so."""
    if 0 < chance < 0.001:
        return "<0.1%"
    return ">99.9%" if 0.999 < chance < 1 - 1e-9 else f"{100 * chance:.1f}".removesuffix(".0") + "%"


def _is_zero_sum(site: SiteGame) -> bool:
    is_even = site.file.catch_reward == site.file.catch_penalty
    return is_even and all(target.value == target.intruder_value for target in site.targets)
