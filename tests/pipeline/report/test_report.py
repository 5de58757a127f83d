import json
from pathlib import Path

import pytest
from selenium.webdriver.common.by import By

from support.browser import chromium
from support.needs import LEUKEMIA
from support.studies import results, succeeds

HOSTILE = "</script><img src=x onerror=alert(1)>"


@pytest.fixture(scope="module")
def driver():
    with chromium() as running:
        yield running


@pytest.fixture
def page(driver):
    """Opens a report. Afterwards there must be no console error and no other request."""
    opened = []

    def open_report(folder):
        driver.get("about:blank")
        driver.get_log("performance")
        opened.append((Path(folder) / "report.html").absolute().as_uri())
        driver.get(opened[-1])
        return driver

    yield open_report
    assert driver.get_log("browser") == []
    events = [json.loads(entry["message"])["message"] for entry in driver.get_log("performance")]
    urls = [
        event["params"]["request"]["url"]
        for event in events
        if event["method"] == "Network.requestWillBeSent"
    ]
    assert [url for url in urls if not url.startswith("data:")] == opened


def find(driver, selector):
    return driver.find_element(By.CSS_SELECTOR, selector)


def texts(driver, selector):
    return [element.text for element in driver.find_elements(By.CSS_SELECTOR, selector)]


def sort_by(driver, label):
    driver.find_element(By.XPATH, f"//div[@id='sets']//th/button[text()='{label}']").click()


def test_the_leukemia_report(page):
    succeeds("run", LEUKEMIA / "config.toml", "--out", "out")
    table, driver = results("out"), page("out")
    assert f"{table['significant'].sum():,} of 5,030 sets" in find(driver, "h1").text
    assert texts(driver, "#themes td.name") == list(
        table["name"][table["set"] == table["theme"]][:20]
    )
    assert "Benjamini and Yekutieli, 2001" in find(driver, "#methods").text

    sort_by(driver, "Size")
    assert texts(driver, "#sets tbody tr:first-child td")[2] == "8,286"
    sort_by(driver, "Size")
    assert texts(driver, "#sets tbody tr:first-child td")[2] == "20"

    find(driver, "#search").send_keys("GO:0051017")
    assert texts(driver, "#sets td.name") == ["actin filament bundle assembly"]
    find(driver, "#sets td.name button").click()
    assert find(driver, "#detail-name").text == "actin filament bundle assembly"
    assert "ABL1" in find(driver, "#detail svg").text
    assert (
        driver.execute_script("return document.querySelectorAll('#detail .heat rect').length")
        == 25 * 79
    )

    find(driver, "#detail-body button").click()
    theme = table.set_index("set").loc["GO:0051017", "theme"]
    assert find(driver, "#sets [role=status]").text.endswith(
        f" of {(table['theme'] == theme).sum()}"
    )


def test_users_text_stays_text(page, study):
    study.matrix = study.matrix.rename(index={"G0": "<b>G0</b>"})
    study.samples["group"] = study.samples["group"].replace("a", "<i>a</i>{{ 7 }}")
    study.sets = {
        HOSTILE: ["<b>G0</b>", *study.sets["hit"][1:]],
        "<!--<script>": study.sets["dull"],
        "<u>": ["G1"],
    }
    study.write()
    study.run("--test", "omnibus", "--test", "cq")
    driver = page("out")
    assert texts(driver, "#sets td.name") == [HOSTILE, "<!--<script>"]
    assert "<i>a</i>{{ 7 }}" in find(driver, "h1").text
    assert "cq is liberal" in find(driver, "#warnings").text
    assert find(driver, "#agreement").is_displayed()
    find(driver, "#sets td.name button").click()
    assert find(driver, "#detail-name").text == HOSTILE
    assert not driver.find_elements(By.CSS_SELECTOR, "b, i, u, img[src=x]")


def test_an_atlas_has_slices_for_each_test(page):
    succeeds("example", "fmri")
    driver = page("fmri")
    first = find(driver, "#slices").get_attribute("src")
    assert find(driver, "#slices").get_property("naturalWidth") > 500
    find(driver, "#test option:last-child").click()
    assert find(driver, "#slices").get_attribute("src") != first


def test_the_page_is_rebuilt_from_the_run_folder_alone(study):
    study.run("--test", "hn", "--test", "max")
    page = study.out / "report.html"
    first = page.read_bytes()
    for path in (page, study.folder / "matrix.tsv", study.folder / "sets.gmt"):
        path.unlink()
    succeeds("report", study.out.rename("moved"))
    assert Path("moved/report.html").read_bytes() == first
