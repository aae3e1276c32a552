"""Use the pages in a real browser, with names in the data that try to become code."""

import base64
import contextlib
import json
import math
import re
from pathlib import Path

import fit_lists
import polars as pl
import pytest
import shapely
from random_shapes import write_wkb

import soldner
from support import wait_until, write

pytest.importorskip("selenium", reason="needs a browser (selenium)")

import browser
from selenium.webdriver import ActionChains, Keys
from selenium.webdriver.common.by import By

pytestmark = pytest.mark.skipif(
    not (browser.CHROMIUM and browser.DRIVER),
    reason="no browser: install chromium and chromedriver (Debian: chromium, chromium-driver)",
)

ATTACK = "window.attacked=1"
HOSTILE = [
    f"</script><script>{ATTACK}</script>",
    f'<img src=x onerror="{ATTACK}">',
    f"<!--<script>';{ATTACK};//",
    "{{ 7*7 }} &lt; ${1} \\ \" '",
]
NORTH, EAST = [13891.397, 21500.12, 18250.75, 9000.0], [22383.399, 25100.45, 30500.0, 29000.0]
ROUTE = "--from EPSG:3068 --to EPSG:25833"


@pytest.fixture(scope="module")
def chromium():
    with browser.chromium() as driver:
        yield driver


@pytest.fixture
def tab(chromium):
    """The browser, which by the end of a test has seen no error, request or attack."""
    chromium.get("about:blank")
    requests_of(chromium)
    yield chromium
    assert requests_of(chromium) == []
    assert chromium.get_log("browser") == []
    assert chromium.execute_script("return window.attacked") is None
    assert chromium.find_elements(By.CSS_SELECTOR, "img[src=x]") == []


def requests_of(driver):
    """The addresses asked for since the last call, but for a page itself and what it embeds."""
    events = [json.loads(entry["message"])["message"] for entry in driver.get_log("performance")]
    asked = [
        event["params"]["request"]["url"]
        for event in events
        if event["method"] == "Network.requestWillBeSent" and event["params"]["type"] != "Document"
    ]
    return [address for address in asked if not address.startswith("data:")]


def show(driver, path):
    driver.get(Path(path).absolute().as_uri())


def text_of(driver, selector):
    return driver.find_element(By.CSS_SELECTOR, selector).get_attribute("textContent")


def zoom_out(driver):
    before = (
        driver.execute_script("return map.getZoom()"),
        text_of(driver, ".leaflet-control-scale"),
    )
    driver.execute_script("map.once('moveend', () => { window.hasMoved = true })")
    driver.find_element(By.CSS_SELECTOR, ".leaflet-control-zoom-out").click()
    wait_until(lambda: driver.execute_script("return window.hasMoved"), 20)
    assert driver.execute_script("return map.getZoom()") == before[0] - 1
    assert text_of(driver, ".leaflet-control-scale") != before[1]


def click_at(driver, north, east):
    """Click where a place in Soldner Berlin must be, and give the popup's label and values."""
    (lat,), (lon,) = soldner.transform([north], [east], "EPSG:3068", "EPSG:4326")
    x, y = driver.execute_script(
        """map.stop().closePopup();
        document.querySelector(".leaflet-popup")?.remove();
        map.getContainer().scrollIntoView({block: "center"});
        const spot = map.latLngToContainerPoint(arguments[0]).subtract(map.getSize().divideBy(2));
        return [spot.x, spot.y];""",
        [lat, lon],
    )
    frame = driver.find_element(By.ID, "map")
    ActionChains(driver, duration=0).move_to_element_with_offset(frame, x, y).click().perform()
    label, values = driver.execute_script(
        """const popup = document.querySelector(".leaflet-popup-content");
        const rows = [...popup.querySelectorAll("tr")];
        return [popup.querySelector("b").textContent,
                rows.map((row) => [...row.cells].map((cell) => cell.textContent))];"""
    )
    return label, dict(values)


def hostile_list():
    rows = {HOSTILE[1]: [*HOSTILE, HOSTILE[0] + "2"], "north": [*map(str, NORTH), HOSTILE[1]]}
    return write("<i>list.csv", pl.DataFrame(rows | {"east": [*EAST, 1.0]}).write_csv())


def test_a_conversion(cli, tab):
    assert cli(f"convert '{hostile_list()}' out.csv {ROUTE} --report page.html").status == 3
    written = pl.read_csv("out.csv", infer_schema=False)
    show(tab, "page.html")
    assert tab.title == "Conversion of <i>list.csv"
    assert HOSTILE[1] in text_of(tab, "#rows tbody td:nth-child(3)")
    assert text_of(tab, "#rows th") == HOSTILE[1]
    zoom_out(tab)
    for k, name in enumerate(HOSTILE):
        label, values = click_at(tab, NORTH[k], EAST[k])
        assert label == name
        assert (values["line"], values["given north"]) == (str(k + 2), str(NORTH[k]))
        assert values["northing"] == written["northing"][k]
        assert values["easting"] == written["easting"][k]


def test_a_fit(cli, tab):
    north, east = soldner.transform(NORTH, EAST, "EPSG:3068", "EPSG:25833")
    old, new = {"old_north": NORTH, "old_east": EAST}, {"new_north": north, "new_east": east}
    write("both.parquet", pl.DataFrame({"id": HOSTILE} | old | new))
    assert cli(f"fit both.parquet fit.json {ROUTE} --report page.html").status == 0
    show(tab, "page.html")
    assert tab.execute_script("return document.querySelector('#plot img').naturalWidth") > 0
    assert text_of(tab, "#residuals td") == HOSTILE[0]
    zoom_out(tab)
    label, values = click_at(tab, NORTH[1], EAST[1])
    point = json.loads(Path("fit.json").read_text())["points"][1]
    assert label == HOSTILE[1]
    assert values["new northing"] == f"{north[1]:.4f}"
    assert values["redundancy"] == f"{point['redundancy']:.2f}"


def test_a_parcel_opens_but_not_in_its_hole(cli, tab):
    yard = shapely.box(22000, 13000, 22300, 13300) - shapely.box(22100, 13100, 22200, 13200)
    well = shapely.box(22090, 13090, 22210, 13210)
    write_wkb("in.parquet", [well, yard], "EPSG:3068", id=HOSTILE[:2])
    assert cli("convert in.parquet out.parquet --to EPSG:25833 --report page.html").status == 0
    show(tab, "page.html")
    assert click_at(tab, 13040, 22040)[0] == HOSTILE[1]
    assert click_at(tab, 13150, 22150)[0] == HOSTILE[0]


def test_the_street_map_is_asked_for_only_once_it_is_switched_on(cli, tab):
    with browser.tile_server() as (address, asked):
        options = f"--report page.html --tiles {address}/{{z}}/{{x}}/{{y}}.png"
        assert cli(f"convert '{hostile_list()}' out.csv {ROUTE} {options}").status == 3
        show(tab, "page.html")
        zoom_out(tab)
        assert "127.0.0.1, which thereby learns where" in text_of(tab, ".switches")
        assert (asked, requests_of(tab)) == ([], [])

        tab.find_element(By.ID, "streets").click()
        tiles = "return [...document.querySelectorAll('.leaflet-tile')].map((t) => t.naturalWidth)"
        wait_until(lambda: set(tab.execute_script(tiles)) == {256}, 20)
        assert all(request.startswith(address) for request in requests_of(tab))
        assert "/11/1100/672.png" in asked  # the tile of Rauenberg

        tab.find_element(By.ID, "streets").click()
        assert tab.execute_script(tiles) == []


@contextlib.contextmanager
def as_a_phone(driver):
    phone = {"width": 360, "height": 700, "deviceScaleFactor": 1, "mobile": True}
    driver.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", phone)
    try:
        yield
    finally:
        driver.execute_cdp_cmd("Emulation.clearDeviceMetricsOverride", {})


def printed(driver):
    pdf = driver.execute_cdp_cmd("Page.printToPDF", {"preferCSSPageSize": True})["data"]
    return base64.b64decode(pdf)


def test_a_phone_needs_no_scrolling_sideways_and_paper_is_a4(cli, tab):
    assert cli(f"convert '{hostile_list()}' out.csv {ROUTE} --report page.html").status == 3
    with as_a_phone(tab):
        show(tab, "page.html")
        assert tab.execute_script("return document.documentElement.scrollWidth") == 360
        zoom = tab.execute_script("return map.getZoom()")
        assert re.search(rb"/MediaBox \[0 0 59[45]\.\d* 84[12]", printed(tab))
        assert tab.execute_script("return map.getZoom()") == zoom


def deliver(cli, options):
    """Write the page of six identical points and twenty new ones, some outside their hull."""
    points = fit_lists.points(26, side=1500).with_columns(pl.selectors.float().round(3))
    write("both.csv", points[:6].write_csv())
    write("in.csv", points[6:].select("Punkt", north="old_n", east="old_e").write_csv())
    assert cli(f"fit both.csv fit.json --to EPSG:25833 --tolerance 0.03 {options}").status == 0
    remarks = "--remark 'Flurstück 345/6' 'Auftrag 117'"
    assert cli(f"convert in.csv out.csv --fit fit.json --report page.html {remarks}").status == 0


@pytest.mark.parametrize(
    "options", ["--from local --model rigid", "--from EPSG:3068 --model affine --distribute"]
)
def test_a_delivery_fits_on_four_sheets(cli, tab, options):
    deliver(cli, options)
    show(tab, "page.html")
    assert 2 <= len(re.findall(rb"/Type /Page\b", printed(tab))) <= 4

    paper = {"width": 672, "height": 1000, "deviceScaleFactor": 1, "mobile": False}  # 178 mm
    tab.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", paper)
    tab.execute_cdp_cmd("Emulation.setEmulatedMedia", {"media": "print"})
    try:
        cut_off = """return [...document.querySelectorAll(".scrolling")].filter(
          (box) => box.scrollWidth > box.clientWidth || box.scrollHeight > box.clientHeight)"""
        assert tab.execute_script(cut_off) == []
    finally:
        tab.execute_cdp_cmd("Emulation.setEmulatedMedia", {"media": ""})
        tab.execute_cdp_cmd("Emulation.clearDeviceMetricsOverride", {})


def test_the_rows_can_be_read_by_keyboard_on_a_narrow_screen(cli, tab):
    deliver(cli, "--from EPSG:3068 --distribute")
    with as_a_phone(tab):
        show(tab, "page.html")
        assert tab.execute_script("return document.documentElement.scrollWidth") == 360
        reached = []
        while "Rows" not in reached and len(reached) < 15:
            ActionChains(tab).send_keys(Keys.TAB).perform()
            reached.append(tab.switch_to.active_element.get_attribute("aria-label"))
        assert reached[-1] == "Rows"

        ActionChains(tab).send_keys(Keys.ARROW_RIGHT * 20).perform()
        label_and_status_show = """const {cells} = document.querySelector("#rows tbody tr");
          return cells[0].getBoundingClientRect().left >= 0
            && cells[cells.length - 1].getBoundingClientRect().right <= 360"""
        wait_until(lambda: tab.execute_script(label_and_status_show), 20)


def legend_of(driver):
    entries = driver.find_elements(By.CSS_SELECTOR, ".legend li")
    return [entry.text for entry in entries if entry.is_displayed()]


def test_the_legend_lists_only_what_is_in_sight(cli, tab):
    write("in.csv", "north,east\n21012,24010\n21055,24102\n21000,150000\n2100000,24000\n,\n")
    assert cli(f"convert in.csv out.csv {ROUTE} --report page.html").status == 3
    show(tab, "page.html")
    converted = ["ok (2)", "beyond_plane_limit (1)"]
    assert legend_of(tab) == [*converted, "origin", "60 km from the meridian"]
    tab.execute_script("map.setView(spots[0].position, 16, {animate: false})")
    assert legend_of(tab) == ["ok (2)"]
    tab.find_element(By.CSS_SELECTOR, "[data-view='1']").click()
    assert legend_of(tab)[:3] == [*converted, "too_far (1)"]


@pytest.mark.parametrize(
    ("rows", "route"),
    [
        ("52.5,13.39\n52.501,13.392", "--from EPSG:4326 --to EPSG:25833"),
        ("-16.8,179.9\n-16.9,-179.9", "--from EPSG:4326 --to EPSG:3460"),
    ],
)
def test_the_frame_has_coordinates_where_they_hold(cli, tab, rows, route):
    write("in.csv", f"lat,lon\n{rows}\n")
    assert cli(f"convert in.csv out.csv {route} --report page.html").status == 0
    show(tab, "page.html")
    assert tab.find_element(By.ID, "north").is_displayed()
    ticks = tab.execute_script(
        """return [...document.querySelectorAll("#ticks div")].map((tick) => {
          const box = tick.getBoundingClientRect();
          const middle = {clientX: box.x + box.width / 2, clientY: box.y + box.height / 2};
          const {lat, lng} = map.mouseEventToLatLng(middle).wrap();
          return [tick.textContent, tick.className === "north" ? lat : lng];
        })"""
    )
    pixel = 360 / 256 / 2 ** tab.execute_script("return map.getZoom()")
    assert len({text for text, _ in ticks}) == len(ticks) >= 5
    for text, degrees in ticks:
        number, letter = text.split("° ")
        stated = float(number) * (-1 if letter in "SW" else 1)
        assert math.remainder(stated - degrees, 360) == pytest.approx(0, abs=1.5 * pixel)
