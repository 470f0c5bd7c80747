"""Describes what a release promises: its names, flags, config keys, hashes and seeded results."""

import inspect
import io
import json
import pkgutil
import re
from contextlib import redirect_stdout
from dataclasses import fields, is_dataclass
from importlib import import_module

from hydra import compose, initialize_config_dir
from omegaconf import OmegaConf
from tests.cli.commands import ROOT, call

import coevosg
from coevosg.configs import build_solver, build_source
from coevosg.experiments.methods import Method
from coevosg.experiments.records import Arm
from coevosg.solvers.catalog import SOLVERS

CONF = ROOT / "conf"
# What the manual and the examples import, beside `coevosg.__all__` and what conf/ names.
EXTENSION_NAMES = {
    "arrays": "Bools Floats Ints Longs Records",
    "cli.entry": "run score patrols tune study export staffing attackers repeat",
    "compiled": "kernel game_kernel helper view_helper intrinsic",
    "contract": "check_game",
    "evolution.judging": "best_over_panel mean_of_five_best no_survivors best_replies",
    "evolution.mixtures": "Mixtures",
    "evolution.operators": "Operators",
    "evolution.plain": "on_plain_plans",
    "evolution.pool": "PlanPool",
    "evolution.sampling": "random_plans random_attacks",
    "games.base": "Game Landmarks",
    "games.bits": "has_bit set_bit clear_bit words_for single_bit trailing_zeros",
    "games.generators": "RandomWarehouse",
    "games.packing": "PackedStrategy pack unpack",
    "games.rules": "OVER MoveTable Rules",
    "games.sites.rota.reading": "read_rota Rota",
    "games.sources": "GameGenerator",
    "games.spec": "FileObject Graph Payoff Rounds Vertex graph_json",
    "games.strategy": "Strategy",
    "solvers.base": "Solution Solver",
    "solvers.control": "Control Snapshot",
    "solvers.o2uct.solver": "O2UCT",
    "solvers.plus.solver": "CoEvoSGPlus",
    "validation": "ListOf Positive one_line_errors",
}
ROOTS = {
    "config": "game solver operator tracking",
    "study": "study executor",
    "tune": "tuning",
    "staffing": "tracking",
    "attackers": "tracking",
}
WITH_FLAGS = "score", "patrols", "export", "repeat"
SEEDED = [
    f"solver={solver} operator={operator} game={game} game.n={n} game.m={m} seed={seed}"
    for solver, operator, seed in [
        ("coevosg", "paper", 0),
        ("coevosg", "archive", 1),
        ("coevosg", "authors", 2),
        ("coevosg_star", "paper", 3),
        ("easg", "paper", 4),
    ]
    for game, n, m in [("whg", 15, 4), ("fig", 5, 3), ("seg", 15, 4)]
]


def public_names():
    names = {f"coevosg.{name}" for name in coevosg.__all__} | set(SOLVERS.values())
    for module, members in EXTENSION_NAMES.items():
        names |= {f"coevosg.{module}.{name}" for name in members.split()}
    for file in CONF.rglob("*.yaml"):
        names |= set(re.findall(r": (coevosg\.[\w.]+)", file.read_text(encoding="utf-8")))
    return sorted(names)


def parameters(function):
    """`[name, kind, default]` for each; the default is None if there is none."""
    return [
        [p.name, p.kind.name, None if p.default is p.empty else _plain(p.default)]
        for p in inspect.signature(function).parameters.values()
    ]


def members(name):
    """The parameters of a name and of its methods, and None for each other attribute."""
    item = pkgutil.resolve_name(name)
    if not inspect.isclass(item):
        return {"": parameters(item) if inspect.isfunction(item) else None}
    found = {}
    for base in reversed(item.__mro__):
        if base.__module__.startswith("coevosg"):
            keys = {*vars(base), *inspect.get_annotations(base)}
            for key in sorted(key for key in keys if not key.startswith(("_", "model_"))):
                value = getattr(item, key, None)
                found[key] = (
                    parameters(value) if callable(value) and inspect.isroutine(value) else None
                )
    if is_dataclass(item) or issubclass(item, tuple):
        found[""] = parameters(item)
    if is_dataclass(item):
        found |= {field.name: None for field in fields(item)}
    return found


def flags(command):
    with redirect_stdout(io.StringIO()) as usage:
        call(ROOT, "--help", main=import_module(f"coevosg.cli.{command}").main)
    return " ".join(sorted(set(re.findall(r"^  (--[\w-]+)", usage.getvalue(), re.M))))


def composed(command):
    root, *overrides = command.split()
    with initialize_config_dir(str(CONF), version_base="1.3"):
        return compose(root, overrides)


def config_commands():
    for root, groups in ROOTS.items():
        for group in groups.split():
            for file in sorted((CONF / group).glob("*.yaml")):
                yield f"{root} {group}={file.stem}"


def config_keys(command):
    def keys(node, prefix):
        for key, value in node.items():
            yield prefix + str(key)
            if isinstance(value, dict):
                yield from keys(value, f"{prefix}{key}.")

    return " ".join(sorted(keys(OmegaConf.to_container(composed(command)), "")))


def stored_method(overrides):
    """The hash of a solver's rows, and the settings with the class paths that tunings store."""
    config = OmegaConf.to_container(composed(f"config {overrides}"), resolve=True)
    method = Method.of(config["solver"], {}, 10.0, config["scoring"]["max_states"]).describe()
    return {"key": Arm(label="any", method=method, seeds=1).key, "solver": method["solver"]}


def seeded_result(overrides):
    config = OmegaConf.to_container(composed(f"config {overrides}"), resolve=True)
    game, solver = build_source(config["game"]).build(), build_solver(config["solver"])
    result = coevosg.solve(game, solver, seed=config["seed"])
    return {
        "game": game.content_hash,
        "generations": result.generations,
        "moves": json.dumps([plan.moves for plan in result.defender_strategy]),
        "figures": [
            result.defender_payoff,
            result.attacker_payoff,
            result.estimated_payoff,
            *(plan.probability for plan in result.defender_strategy),
        ],
    }


def _plain(default):
    return repr(default) if isinstance(default, int | float | str | tuple | None) else "..."


def describe():
    """The text of released-VERSION.json."""
    methods = [f"solver={name}" for name in SOLVERS]
    methods += [f"operator={file.stem}" for file in sorted((CONF / "operator").glob("*.yaml"))]
    parts = {
        "names": {name: members(name) for name in public_names()},
        "flags": {command: flags(command) for command in WITH_FLAGS},
        "config_keys": {command: config_keys(command) for command in config_commands()},
        "methods": {overrides: stored_method(overrides) for overrides in methods},
        "seeded": {overrides: seeded_result(overrides) for overrides in SEEDED},
    }
    lines = {
        part: ",\n".join(f"  {json.dumps(key)}: {json.dumps(value)}" for key, value in rows.items())
        for part, rows in parts.items()
    }
    return "{" + ",\n".join(f'"{part}": {{\n{text}\n}}' for part, text in lines.items()) + "}\n"
