"""report.html in Chromium. `make test-browser` installs what this needs."""

import os
import shutil
from dataclasses import replace
from itertools import combinations, islice, pairwise, product
from pathlib import Path

import pytest
from playwright.sync_api import expect, sync_playwright
from tests.sites.cases import yard
from tests.sites.results import HOSTILE, contract, grid, hostile, plan, result_of

from coevosg import attackers_game, load_game
from coevosg.games.sites.game import SiteGame
from coevosg.games.sites.habits import one_round
from coevosg.reports.sites.assessment import Loss, Outcome, assess
from coevosg.reports.sites.order_costs import OrderCosts
from coevosg.reports.sites.page import write_page
from coevosg.reports.sites.staffing import Level

OFF_THE_NETWORK = """
--disable-gpu --disable-quic --no-first-run --disable-background-networking
--disable-component-update --disable-sync
"""
GATE, HALL, STORE, OFFICE, POINT = range(5)
SPOTS = {"Gate": (0, 0), "Hall": (100, 0), "Store": (300, 0), "Office": (100, 100)}
PLANT = Path(__file__).parents[2] / "examples/site/plant/plant.yaml"
PHONE = {"width": 390, "height": 800}
WHITE, DARKEST = "rgb(255,255,255)", "rgb(8,37,79)"


@pytest.fixture(scope="module")
def browser():
    program = shutil.which(os.environ.get("CHROMIUM", "chromium"))
    assert program, "install Chromium, or name it in the variable CHROMIUM"
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=OFF_THE_NETWORK.split())


@pytest.fixture
def show(browser, tmp_path):
    """Opens a site's report. In the end, it must have asked for nothing else and had no error."""
    page, path = browser.new_page(offline=True, has_touch=True), tmp_path / "report.html"
    requests, errors = [], []
    page.on("request", lambda request: requests.append(request.url))
    page.on("pageerror", lambda error: errors.append(error))
    page.on("console", lambda message: errors.append(message.text))

    def open_report(site, strategy=None, costs=None, **figures):
        game = SiteGame(site) if isinstance(site, dict) else site
        game.name = HOSTILE[0]
        result = result_of(game, strategy or one_round(game), max_states=1_000_000)
        result = replace(result, **figures)
        write_page(game, result, assess(game, result, 100_000, lambda: False), path, costs)
        page.goto(path.as_uri())
        return page

    yield open_report
    page.close()
    assert (requests, errors) == ([path.as_uri()], [])


@pytest.fixture
def page(show):
    places = [{"name": name, "x": x, "y": y} for name, (x, y) in SPOTS.items()]
    site = yard(places=places, guards=[{"name": "Patrol 1", "start": "Office"}])
    to_store = plan(0.75, [HALL, POINT, STORE, STORE, STORE])
    return show(site, [to_store, plan(0.25, [OFFICE] * 5)])


def mark(page, vertex):
    return page.locator(f'.vertex[data-vertex="{vertex}"]')


def boxes(page, selector):
    script = "(all) => all.map((one) => one.getBoundingClientRect().toJSON())"
    return page.eval_on_selector_all(selector, script)


def centre(page, vertex):
    (box,) = boxes(page, f'.vertex[data-vertex="{vertex}"]')
    return complex(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)


def legible_labels(page):
    labels, (frame,) = boxes(page, ".label"), boxes(page, "#map")
    for box in labels:
        assert box["height"] >= 12
        assert frame["left"] <= box["left"] < box["right"] <= frame["right"]
        assert frame["top"] <= box["top"] < box["bottom"] <= frame["bottom"]
    for one, other in combinations(labels, 2):
        across = min(one["right"], other["right"]) - max(one["left"], other["left"])
        assert min(across, one["height"] - abs(one["top"] - other["top"])) < 1
    return page.locator(".label").all_text_contents()


def test_the_site_is_drawn_to_scale_with_north_up(page):
    gate, hall, store, office = (centre(page, vertex) for vertex in range(4))
    assert (store - gate) / (hall - gate) == pytest.approx(3, abs=0.02)
    assert (office - hall) / (hall - gate) == pytest.approx(-1j, abs=0.02)
    assert set(legible_labels(page)) == {"Gate", "Hall", "Store · 25,000", "Office · 8,000"}


def test_the_figures_are_shown(page):
    expect(page.locator("#loss .large")).to_have_text("6,250")
    expect(page.locator("#attack")).to_contain_text("Enters by Gate at minute 2, and robs Store")
    row = page.locator("#catches tbody tr").first.locator("td")
    assert row.all_text_contents()[:3] == ["Store", "25,000", "75%"]
    expect(page.locator("#comparison tbody tr")).to_have_count(5)
    expect(page.locator(".robbed[data-vertex]")).to_have_attribute("data-vertex", str(STORE))


def test_the_slider_moves_coverage_guard_and_intruder(page):
    expect(mark(page, STORE)).to_have_text("Store: guarded 45%")
    page.locator("#time").fill("3")
    expect(page.locator("#clock")).to_have_text("Minute 6")
    expect(mark(page, STORE)).to_have_text("Store: guarded 75%")
    expect(page.locator(".walker.guard")).to_have_attribute("data-vertex", str(STORE))
    expect(page.locator(".walker.intruder")).to_have_attribute("data-vertex", str(POINT))
    page.locator("#time").fill("0")
    assert [mark(page, at).get_attribute("fill") for at in (STORE, OFFICE)] == [WHITE, DARKEST]
    expect(page.locator(".walker.intruder")).to_have_count(0)


def test_a_plan_is_chosen_and_played(page):
    route = page.locator("#walkers .route").first
    expect(route).to_have_text("Office (0) → Hall (2) → Store (6-10)")
    assert boxes(page, ".trail.guard")[0]["width"] > 200
    page.select_option("#plan", label="Plan 2, on 25% of shifts")
    expect(route).to_have_text("Office (0-10)")
    page.click("#play")
    expect(page.locator("#clock")).to_have_text("Minute 10", timeout=30_000)
    expect(page.locator(".walker.guard")).to_have_attribute("data-vertex", str(OFFICE))
    page.get_by_label("Patrol 1").uncheck()
    expect(page.locator(".guard")).to_have_count(0)


def test_hostile_names_stay_text_also_on_a_phone(show):
    page = show(hostile())
    assert page.evaluate("window.broken") is None
    assert page.title() == f"Guarding {HOSTILE[0]}"
    assert (page.locator("img").count(), page.locator("script").count()) == (0, 2)
    assert set(page.locator("#catches td:first-child").all_text_contents()) == set(HOSTILE[:6])
    assert page.locator("#walkers label bdi").all_text_contents()[:3] == list(HOSTILE[:3])
    assert len(legible_labels(page)) == len(HOSTILE)
    page.set_viewport_size(PHONE)
    page.click("#fit")
    assert legible_labels(page)
    assert page.evaluate("document.documentElement.scrollWidth") <= 390


@pytest.mark.parametrize("has_coordinates", [True, False])
def test_a_thousand_places_stay_legible_and_zooming_names_more(show, has_coordinates):
    page = show(grid(32, has_coordinates))
    expect(page.locator(".vertex")).to_have_count(1024)
    assert sum("·" in label for label in legible_labels(page)) >= 15
    for _ in range(5):
        page.click("#closer")
    assert sum("·" not in label for label in legible_labels(page)) >= 5
    page.hover("#map")
    before, (frame,) = centre(page, 0), boxes(page, "#map")
    page.mouse.down()
    page.mouse.move(frame["x"] + frame["width"] / 2 + 50, frame["y"] + frame["height"] / 2)
    assert centre(page, 0) - before == pytest.approx(50, abs=2)


def test_the_night_is_plotted_to_scale_with_its_unprotected_end_apart(show):
    seen = {"watched_payoff": -71000, "watched_lookout": 2, "stop_reason": "time_limit"}
    page = show(load_game(PLANT, changes={"intruder_window": None}).to_json(), **seen)
    expect(page.locator("#watched")).to_contain_text("71,000* The intruder watches Offices")
    expect(page.locator("#loss")).to_contain_text("more time may help")
    cells = page.locator("#stretches td:nth-child(2)").all_text_contents()
    losses, bars = (
        [float(cell.strip("*").replace(",", "")) for cell in cells],
        boxes(page, ".plot rect"),
    )
    scale = bars[-1]["height"] / losses[-1]
    assert [bar["height"] for bar in bars] == pytest.approx([scale * n for n in losses], abs=2)
    assert bars[1]["width"] / bars[-1]["width"] == pytest.approx(60 / 10, rel=0.1)
    expect(page.locator("rect.unprotected")).to_contain_text("Minutes 470-480")


def test_paper_gets_the_whole_map_with_its_time(page):
    page.locator("#time").fill("3")
    page.click("#closer")
    page.emulate_media(media="print")
    # Printing lays the page out anew, and gives no script a turn after that.
    is_whole = page.evaluate("""() => {
        dispatchEvent(new Event("beforeprint"));
        document.body.style.width = "500px";
        const frame = document.getElementById("map").getBoundingClientRect();
        return [...document.querySelectorAll(".vertex")].map((one) => one.getBoundingClientRect())
            .every((box) => box.left >= frame.left && box.right <= frame.right);
    }""")
    assert is_whole
    expect(page.get_by_text("Minute 6", exact=True)).to_be_visible()


def test_a_phone_shows_every_name_and_rows_of_one_line(show):
    page = show(site := load_game(PLANT).to_json())
    page.set_viewport_size(PHONE)
    page.click("#fit")
    names = [label.split(" · ")[0] for label in legible_labels(page)]
    places = [place["name"] for place in site["places"]]
    assert sorted(names) == sorted(places)
    spots = [centre(page, vertex) for vertex in range(len(places))]
    for name, box in zip(names, boxes(page, ".label"), strict=True):
        across, down = (box["left"], box["right"]), (box["top"], box["bottom"])
        gaps = [
            abs(at - complex(sorted([at.real, *across])[1], sorted([at.imag, *down])[1]))
            for at in spots
        ]
        has_line = page.locator(f'.leader[data-for="{places.index(name)}"]').count()
        assert has_line or places[gaps.index(min(gaps))] == name
    assert max(box["height"] for box in boxes(page, "#comparison tbody tr, .unbroken")) < 40


def test_a_finger_drags_the_zoomed_map_up_and_down(page):
    page.set_viewport_size(PHONE)
    page.click("#closer")
    page.locator("#map").scroll_into_view_if_needed()
    (frame,), before = boxes(page, "#map"), centre(page, HALL)
    touch = page.context.new_cdp_session(page)
    for kind, down in ("touchStart", 200), ("touchMove", 240), ("touchMove", 280):
        points = [{"x": 200, "y": frame["y"] + down}]
        touch.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": points})
    touch.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})
    assert boxes(page, "#map") == [frame]
    assert centre(page, HALL) - before == pytest.approx(80j, abs=2)


def test_a_route_is_whole_and_follows_the_bends_of_its_streets(show):
    places = [{"name": name, "x": x, "y": y} for name, (x, y) in SPOTS.items()]
    site = yard(places=places, guards=[{"name": "P"}], shift_minutes=200)
    site["paths"][0]["bends"] = [[50, -80]]
    page = show(site, [plan(1, [GATE, HALL] * 50)])
    (trail,) = boxes(page, ".trail.guard")
    assert trail["height"] / trail["width"] == pytest.approx(0.8, abs=0.05)
    page.get_by_text("The whole route").click()
    route = page.locator("#walkers .route")
    expect(route).to_contain_text("Gate (198) → Hall (200)")
    assert route.evaluate("(route) => route.scrollHeight <= route.clientHeight")


def test_the_picker_says_when_it_offers_only_the_likeliest_plans(show):
    walks = islice(product([GATE, HALL], repeat=8), 186)
    page = show(yard(guards=[{"name": "P"}], shift_minutes=16), [plan(1 / 186, w) for w in walks])
    expect(page.locator("#plan option")).to_have_count(100)
    expect(page.locator("aside")).to_contain_text(
        "one plan of 186, drawn in secret. The list offers the 100"
    )


def test_names_keep_their_order_their_joiners_and_their_ends(show):
    names = ["שער", "מחסן", "می\N{ZERO WIDTH NON-JOINER}روم", "Cold store " * 8 + "North"]
    site = yard(
        places=[{"name": name} for name in names],
        paths=[{"from": names[at], "to": names[at + 1], "minutes": 2} for at in range(3)],
        targets=[{"place": names[1], "value": 5}],
        entrances=names[:1],
        guards=[{"name": "P", "start": names[1]}],
    )
    page = show(site, [plan(1, [2] * 5)])
    for route in "#attack .route bdi", "#walkers .route bdi":
        first, second = boxes(page, route)
        assert first["right"] < second["left"]
    labels = legible_labels(page)
    assert names[2] in labels
    assert any(label.endswith("store North") for label in labels)


def test_orders_alarms_and_the_rota_are_shown_by_the_clock(show, tmp_path):
    kept, lifted = (Level(1, [Outcome("", None, Loss(n, True), [])], n, n) for n in (900, 600))
    costs = OrderCosts(kept, "Loss")
    costs.add(HOSTILE[1], lifted)
    page = show(load_game(contract(tmp_path)), [plan(1, [HALL] * 3 + [OFFICE] * 3)], costs)
    expect(page.locator("#clock")).to_have_text("22:00-22:12")
    page.locator("#time").fill("3")
    expect(page.locator("#clock")).to_have_text("22:06")
    route = page.locator("#walkers .route")
    expect(route).to_have_text("Hall (22:00-22:06) → Office (22:08-22:12)")
    assert {"Hall · post", "Office · 8,000 · alarm, checkpoint"} < set(legible_labels(page))
    expect(page.locator("#rota .large")).to_have_text("12,500")
    page.get_by_text("Its faults").click()
    expect(page.locator("#rota li").first).to_be_visible()
    expect(page.locator("#orders tbody tr").first).to_contain_text("broken in 1 of 2 nights")
    row = page.locator("#costs tbody tr").last.locator("td")
    assert row.all_text_contents()[:3] == [HOSTILE[1], "600", "300"]
    page.set_viewport_size(PHONE)
    assert page.evaluate("document.documentElement.scrollWidth") <= 390


def test_clock_times_under_the_plot_stay_apart_on_a_phone(show):
    page = show(load_game(PLANT, changes={"shift_start": "22:00"}))
    page.set_viewport_size(PHONE)
    ticks = sorted(boxes(page, ".plot .minute"), key=lambda box: box["left"])
    assert len(ticks) > 2
    assert all(one["right"] + 4 < other["left"] for one, other in pairwise(ticks))


def test_each_type_of_intruder_has_its_own_trail(show):
    changes = {"targets": [{"place": "Hall", "value": 400}], "entrances": ["Office"]}
    vandal = {"name": HOSTILE[1], "probability": 0.5, "changes": changes}
    site = SiteGame(yard(guards=[{"name": "P"}], entrances=["Store"]))
    game = attackers_game(site, [{"name": "Thief", "probability": 0.5}, vandal])
    page = show(game, [plan(1, [GATE] * 5)])
    expect(page.locator("#loss .large")).to_have_text("12,700")
    expect(page.locator("#types tbody tr")).to_have_count(2)
    expect(page.locator(".vertex.robbed")).to_have_count(2)
    page.get_by_label("Thief").uncheck()
    expect(page.locator(".trail.intruder")).to_have_count(1)
    assert page.locator("img").count() == 0
