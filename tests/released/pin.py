"""Pins the present version as a release: python -m tests.released.pin

It writes released-VERSION.json and stored-VERSION/ in tests/fixtures. The sites that it solves are
in stored-VERSION/site/, and start as a copy of the last release's.
"""

import argparse
import shutil
from importlib import import_module
from pathlib import Path
from tempfile import TemporaryDirectory

from tests.cli.commands import BARE, ROOT, call
from tests.released import surface

from coevosg import __version__

FIXTURES = ROOT / "tests/fixtures"
ROSTER = "--count", "4", "--seed", "1"
STUDY = "study=quick study.only=[coevosg] study.seeds=1 study.anytime=true study.examples=null"
TUNING = "tuning=quick tuning.only=joint tuning.sweeps.joint.trials=3 tuning.games=2"


def store_samples(work, stored):
    """Run the commands in `work`, and copy to `stored` what users would keep."""

    def command(name, *arguments):
        assert call(work, *arguments, main=import_module(f"coevosg.cli.{name}").main) == 0

    def keep(folder, *names):
        (stored / folder).mkdir(exist_ok=True)
        for name in names:
            shutil.copy(work / folder / name, stored / folder / name)

    for site in sorted(shutil.copytree(stored / "site", work / "site").glob("*.yaml")):
        game = "game=file", f"game.path=site/{site.name}", f"hydra.run.dir={site.stem}"
        command("run", *game, "solver=coevosg_plus", "solver.max_plans=8", "time_limit=5", *BARE)
        keep(site.stem, "game.json", "result.json")
    command("patrols", "orders/result.json", *ROSTER, "--output", "orders/roster.csv")
    keep("orders", "roster.csv")
    command("score", "site/logged.yaml", "site/log.csv", "--output", "rota")
    command("patrols", "rota/result.json", *ROSTER, "--output", "rota/roster.csv")
    keep("rota", "game.json", "result.json", "roster.csv")
    command("run", "game=seg", "game.m=4", "evaluation_limit=500000", "hydra.run.dir=run", *BARE)
    keep("run", "game.sgame", "result.json", "config.yaml")
    for name, folder, settings in ("study", "study", STUDY), ("tune", "tuning", TUNING):
        command(name, *settings.split(), f"output_dir={folder}", "tracking=none")
        shutil.copy(work / folder / "runs.csv", stored / f"{folder}-runs.csv")
        shutil.rmtree(stored / folder, ignore_errors=True)
        command(name, f"output_dir={folder}", f"pack={stored / folder}")
        for local in ".lock", "provenance.jsonl":
            (stored / folder / local).unlink()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--again", action="store_true", help="renew an unreleased version's pins")
    names, stored = FIXTURES / f"released-{__version__}.json", FIXTURES / f"stored-{__version__}"
    if not parser.parse_args().again and names.exists():
        parser.error(f"{__version__} is pinned; raise the version, or give --again")
    if not (stored / "site").exists():
        shutil.copytree(max(FIXTURES.glob("stored-*"), key=_version) / "site", stored / "site")
    with TemporaryDirectory() as work:
        store_samples(Path(work), stored)
    names.write_text(surface.describe(), encoding="utf-8")


def _version(folder):
    return [int(part) for part in folder.name.removeprefix("stored-").split(".")]


if __name__ == "__main__":
    main()
