"""Users' text stays text: one escape for each place where we write names."""

import math
import re
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from jinja2 import Environment

_LATEX = {
    **{sign: "\\" + sign for sign in "&%$#_{}"},
    **{sign: "{" + sign + "}" for sign in "[]*"},  # else arguments of the \\ that ends a row
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "\N{LESS-THAN OR EQUAL TO}": r"$\leq$",
}
# They choose the shapes of their neighbours in Persian and Indic words, and join emoji.
_JOINERS = "\N{ZERO WIDTH NON-JOINER}\N{ZERO WIDTH JOINER}"
_URI_PASSWORD = re.compile(r"(://[^/:\s]*:)\S*@")
_QUERY_SECRET = re.compile(r"(?i)([?&;]\w*(?:password|pwd|secret|token)=)[^&;\s]*")


def printable(text: str) -> str:
    """One line without terminal escapes: control characters are spelt out, as in `\\x1b`.

    This is all that the terminal and figures need, since both have their markup switched off.
    """
    return "".join(
        sign if sign.isprintable() or sign in _JOINERS else ascii(sign)[1:-1] for sign in text
    )


def clipped(text: str, width: int) -> str:
    """`printable`, and cut to at most `width` characters."""
    line = printable(text)
    return line if len(line) <= width else line[: width - 3] + "..."


def figure(number: float) -> str:
    """Money or minutes, never with an exponent: whole from 1,000 on, and else four digits."""
    decimals = max(0, 3 - math.floor(math.log10(abs(number)))) if number else 0
    text = f"{number:z,.{min(decimals, 9)}f}"
    return text.rstrip("0").rstrip(".") if "." in text else text


def for_markdown(text: str) -> str:
    return re.sub(r"([\\`*_\[\]<>|~&$#!])", r"\\\1", printable(text))


def for_latex(text: str) -> str:
    return "".join(_LATEX.get(sign, sign) for sign in printable(text))


def html_templates(package: str) -> Environment:
    """Those in a package's folder. They escape all text that enters."""
    from jinja2 import Environment, PackageLoader, StrictUndefined

    return Environment(
        loader=PackageLoader(package, "."),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        finalize=lambda value: printable(value) if type(value) is str else value,
    )


def for_csv(text: str) -> str:
    """Keep a spreadsheet from taking text for a formula. Quoting is left to the CSV writer."""
    line = printable(text)
    return "'" + line if line.lstrip().startswith(("=", "+", "-", "@")) else line


def without_passwords(text: str) -> str:
    """Hide the password of every URI in the text."""
    return _QUERY_SECRET.sub(r"\1***", _URI_PASSWORD.sub(r"\1***@", text))
