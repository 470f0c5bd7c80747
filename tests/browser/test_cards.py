"""The guards' cards, printed by Chromium."""

import re

import pytest
from tests.browser.test_report import browser  # noqa: F401 (a fixture)
from tests.sites.results import HOSTILE, grid, hostile

from coevosg.exports.cards import write_cards
from coevosg.exports.roster import Roster
from coevosg.games.sites.game import SiteGame
from coevosg.games.sites.habits import one_round, random_walk


@pytest.fixture
def show(browser, tmp_path):  # noqa: F811
    def open_cards(site, habit):
        game = SiteGame(site | {"guards": site["guards"][:2]})
        write_cards(tmp_path / "cards.html", Roster(game, "22:00"), habit(game)[:1])
        page = browser.new_page(offline=True)
        page.goto((tmp_path / "cards.html").as_uri())
        return page

    return open_cards


@pytest.mark.parametrize("habit", [one_round, random_walk])
@pytest.mark.parametrize(("minutes", "pages"), [(30, 1), (240, 2), (480, 2)])
def test_a_card_takes_one_or_two_pages_of_its_own(show, habit, minutes, pages):
    page = show(grid(6) | {"shift_minutes": minutes}, habit)
    for paper in "A4", "Letter":
        assert len(re.findall(rb"/Type /Page\b", page.pdf(format=paper))) == 2 * pages


def test_names_stay_text(show):
    page = show(hostile() | {"shift_minutes": 120}, one_round)
    assert page.evaluate("window.broken") is None
    assert all(name in page.inner_text("body") for name in HOSTILE)
