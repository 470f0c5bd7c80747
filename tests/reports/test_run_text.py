import pytest

from coevosg import text


@pytest.mark.parametrize(
    ("escape", "given", "expected"),
    [
        (text.printable, "é\x1b[2J\n\u202e\udc80", r"é\x1b[2J\n\u202e\udc80"),
        (text.for_markdown, "a|*b* [c](d) <e>", r"a\|\*b\* \[c\](d) \<e\>"),
        (text.for_latex, r"\input{x}_50%", r"\textbackslash{}input\{x\}\_50\%"),
        (text.for_csv, " =1+1", "' =1+1"),
        (text.for_csv, "hall = 1", "hall = 1"),
        (text.without_passwords, "at pg://me:a@b/c@host/db.", "at pg://me:***@host/db."),
        (text.without_passwords, "pg://host/db?password=x&a=1", "pg://host/db?password=***&a=1"),
        (text.without_passwords, "http://host:5000/path", "http://host:5000/path"),
    ],
)
def test_text_stays_text(escape, given, expected):
    assert escape(given) == expected
