"""The command that draws concrete patrols from a result, as CSV."""

import sys
from argparse import ArgumentParser

from coevosg.cli.failures import FAILED, reporting_errors
from coevosg.errors import InputError
from coevosg.patrols import draw_patrols, patrols_csv
from coevosg.results import load_result
from coevosg.storage import write_text


def main() -> None:
    parser = ArgumentParser(description="Draw patrols from a result's strategy, as CSV.")
    parser.add_argument("result", help="a result.json")
    parser.add_argument("--count", type=int, default=1, help="how many patrols (default: 1)")
    parser.add_argument(
        "--seed", type=int, required=True, help="keep it secret: it fixes the patrols"
    )
    parser.add_argument("--output", help="a file to write instead of the standard output")
    arguments = parser.parse_args()
    with reporting_errors():
        result = load_result(arguments.result)
        table = patrols_csv(result, draw_patrols(result, arguments.count, seed=arguments.seed))
        if arguments.output:
            write_text(arguments.output, table)
        else:
            _print_table(table)
        return
    sys.exit(FAILED)


def _print_table(table: str) -> None:
    try:
        sys.stdout.write(table)
    except UnicodeEncodeError:  # an escaped name would be another name
        cause = f"the output's encoding, {sys.stdout.encoding}, lacks letters of the vertex names"
        raise InputError(f"{cause}; add --output FILE, which is UTF-8") from None
