"""How far a site's loss can be trusted: its proof, its bound, a watcher, and the habits."""

from collections.abc import Iterator

from coevosg.games.sites.warnings import listed
from coevosg.reports.sites.assessment import Assessment, Loss, watched_loss
from coevosg.reports.sites.intruders import can_watch
from coevosg.reports.sites.orders import broken_nights, order_name
from coevosg.reports.sites.wording import Wording, counted, marked, percentage
from coevosg.results import Result
from coevosg.solvers.plus.solver import CoEvoSGPlus
from coevosg.text import figure


class Verdict:
    """In sentences, for the terminal and the page alike."""

    def __init__(self, words: Wording, result: Result, assessment: Assessment) -> None:
        self._game, self._result, self._assessment = words.site, result, assessment
        self._solved, self._habits = assessment.solved, assessment.habits
        self._words, self._is_plus = words, result.solver == CoEvoSGPlus.name
        self._least = None if result.upper_bound is None else -result.upper_bound
        self._most = None if result.guaranteed_payoff is None else -result.guaranteed_payoff
        self._watched = watched_loss(result)
        self.loss = marked(self._solved.unwatched)
        self.watched_loss = marked(self._watched) if self._watched else "not known"

    def proof(self) -> str:
        """It follows the loss."""
        if self._solved.unwatched.is_proven:
            return f"proven against every {'type' if self._words.has_types else 'attack'}."
        if self._most is None:
            return "against the best attack found. What another might cost is not known."
        return f"against the best attack found. It is proven to be at most {figure(self._most)}."

    def distance(self) -> str:
        least, most = self._least, self._most
        if rota := self._solved.rota:
            return rota.caution
        if least is not None and most is not None and not Loss(most, True).is_above(least):
            return "No strategy does better."
        if least is None or least == -self._game.file.catch_reward or least == 0:
            return "How far this is from the best strategy is not known."
        floor = f"No strategy brings it below {figure(least)}"
        if most is None:
            return f"{floor}, but how far this one is from that is not known."
        share = f" ({percentage(1 - least / most)})" if least > 0 else ""
        return f"{floor}, so the best would save at most {figure(most - least)}{share}."

    def watching(self) -> Iterator[str]:
        """It follows the watched loss."""
        game, result, names = self._game, self._result, self._game.ground.names
        if not can_watch(self._words.game):
            ignored = ", so the lookouts are ignored" * bool(game.lookouts)
            yield f"Only a rational intruder is modelled as watching{ignored}."
            return
        places = listed([names[at] for at in game.lookouts]) or "a target"
        watch = f"for {self._words.duration(game.watch_steps)}"
        if not self._watched:
            yield "The search for an intruder who watches first was cut short."
        elif result.watched_lookout is not None:
            doubt = "" if self._watched.is_proven else " It may have a still better way."
            lookout = names[result.watched_lookout]
            yield f"The intruder watches {lookout} {watch}, then attacks.{doubt}"
        elif self._watched.is_proven:
            yield f"Watching {places} {watch} gains the intruder nothing."
        else:
            yield f"No gain was found for an intruder who first watches {places} {watch}."
        if self._solved.rota:
            return
        if game.lookouts and not self._is_plus:
            yield f"{result.solver} ignores the lookouts. solver=coevosg_plus plans against them."
        elif not game.lookouts and (result.watched_lookout is not None or not self._watched):
            yield (
                "For a strategy against this, list the places that can be seen from outside as "
                f"the site's lookouts{'' if self._is_plus else ', and use solver=coevosg_plus'}."
            )

    def rota(self) -> Iterator[str]:
        """On the rota in use. Beside a strategy, it follows the rota's loss."""
        words, in_use = self._words, self._assessment.in_use
        if not (rota := self._assessment.rota):
            return
        watched = in_use and in_use.watched
        if_watched = f" If the intruder watches: {marked(watched)}." if watched else ""
        yield f"From {rota.name}, with {counted(rota.days, 'night')}.{if_watched}"
        if in_use:
            yield from (words.who(each) + words.attack(each) for each in in_use.responses)
        if broken := [order_name(words, order) for order in broken_nights(words.site, rota)]:
            yield f"It breaks {counted(len(broken), 'order')}: {'; '.join(broken)}."
        elif words.site.orders:
            yield "It keeps all orders."
        yield from rota.notes
        if in_use:
            yield rota.caution

    def cautions(self) -> Iterator[str]:
        loss, night = self._solved.unwatched.amount, self._assessment.night
        if not self._habits:
            yield "The strategy was not compared with the habits, and may be no better than one."
        elif not self._solved.rota and (caution := self._unbeaten_habit()):
            yield caution
        if ends := self._words.ends_of_night(self._assessment):
            yield ends
        worst = Loss(max((part.loss for part in night), default=loss), False)
        if self._words.is_zero_sum and worst.is_above(loss):
            yield f"The search by time of night found a better attack, which costs {marked(worst)}."

    def _unbeaten_habit(self) -> str | None:
        own, habit = self._solved.aim, min(self._habits, key=lambda habit: habit.aim.amount)
        if habit.aim.is_above(own.amount):
            return None
        is_worse = own.is_above(habit.aim.amount)
        if own.is_proven and self._least is not None and not own.is_above(self._least):
            if is_worse:
                return None  # the habit's best attack was missed
            return f"The habit {habit.name} does as well by this figure, and nothing does better."
        loses = f"less, {marked(habit.aim)}" if is_worse else "the same"
        advice = "a longer time_limit, longer steps or fewer places"
        return (
            f"The search did not beat the habit {habit.name}, which loses {loses}. "
            f"Try {advice if self._is_plus else 'solver=coevosg_plus'}."
        )
