"""The set of operators that a run uses: the `operator` config group as a Python object."""

from collections.abc import Callable
from typing import Annotated, Any, Self, get_args

from numpy.random import Generator
from pydantic import BeforeValidator, model_validator

from coevosg.arrays import Floats, Ints, Longs
from coevosg.evolution import crossover, judging, mutation, plain
from coevosg.evolution.configured import read_operator, signature_of
from coevosg.evolution.mixtures import Mixtures
from coevosg.evolution.pool import PlanPool
from coevosg.evolution.selection import binary_tournament
from coevosg.games.base import Game
from coevosg.validation import Count, KeyedError, Probability, Settings

Pruning = Callable[[Floats], Floats]
DefenderCrossover = Callable[[Mixtures, Longs, Pruning, Generator], Mixtures]
AttackerCrossover = Callable[[Ints, Longs, Generator], Ints]
DefenderMutation = Callable[[Mixtures, Longs, PlanPool, Generator], None]
AttackerMutation = Callable[[Ints, Longs, Game, Generator], None]
Selection = Callable[[Floats, int, float, Generator], Longs]
AttackerFitness = Callable[[Floats, int], Floats]
AttackerSurvival = Callable[[Floats], Longs]

_OR_NAME = BeforeValidator(read_operator)


class Operators(Settings):
    """The operators and rates of an evolutionary solver. The defaults are the paper's.

    A function may also be given by its dotted name, or as a mapping with Hydra's `_target_`.
    A wrong value, or a function with the wrong number of arguments, raises `InputError`.

    Attributes:
        crossover_rate: The chance that an individual takes part in a crossover.
        mutation_rate: The chance that an individual is mutated.
        selection_pressure: The chance that the fitter of two wins a tournament.
        elite: How many of the best pass to the next generation unchanged.
        archive_size: How many of the latest picks of `attacker_survival` Defenders also face.
        defender_crossover: Makes children from pairs of Defenders.
        pruning: Gives each plan of a child its chance of being dropped.
        attacker_crossover: Makes children from pairs of attacks.
        defender_mutation: Changes Defenders.
        attacker_mutation: Changes attacks.
        selection: Picks the individuals of the next generation.
        attacker_fitness: Rates attacks by their payoffs against a sample of Defenders.
        attacker_survival: Picks the attacks that pass without a tournament.

    Examples:
        >>> from coevosg.evolution.operators import Operators
        >>> from coevosg.solvers.coevosg import CoEvoSG
        >>> CoEvoSG(operator=Operators(mutation_rate=0.2)).operator.mutation_rate
        0.2
    """

    crossover_rate: Probability = 0.8
    mutation_rate: Probability = 0.5
    selection_pressure: Probability = 0.9
    elite: Count = 2
    archive_size: Count = 0
    defender_crossover: Annotated[DefenderCrossover, _OR_NAME] = crossover.pool_plans
    pruning: Annotated[Pruning, _OR_NAME] = crossover.squared_complement
    attacker_crossover: Annotated[AttackerCrossover, _OR_NAME] = crossover.swap_tails
    defender_mutation: Annotated[DefenderMutation, _OR_NAME] = mutation.redraw_plan
    attacker_mutation: Annotated[AttackerMutation, _OR_NAME] = mutation.redraw_attack
    selection: Annotated[Selection, _OR_NAME] = binary_tournament
    attacker_fitness: Annotated[AttackerFitness, _OR_NAME] = judging.best_over_panel
    attacker_survival: Annotated[AttackerSurvival, _OR_NAME] = judging.no_survivors

    @model_validator(mode="after")
    def _check_roles(self) -> Self:
        for role, field in Operators.model_fields.items():
            if callable(function := getattr(self, role)):
                _check_arguments(role, function, len(get_args(field.annotation)[0]))
        return self


def _check_arguments(role: str, function: Callable[..., Any], count: int) -> None:
    signature, names = signature_of(function), plain.ARGUMENTS.get(role)
    if plain.is_plain(function):
        if names is None:
            raise KeyedError(role, "is marked on_plain_plans, which is for crossover and mutation")
        count = len(names)
    try:
        if signature:
            signature.bind(*range(count))
    except TypeError as error:
        takes = ", ".join(signature.parameters if signature else ())
        cause = f"takes ({takes}), but the number of arguments is {count}: {error}"
        if names:
            cause += f"; one that is marked on_plain_plans gets ({', '.join(names)})"
        raise KeyedError(role, cause) from None
