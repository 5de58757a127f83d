import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from selenium.webdriver.common.by import By

from support.browser import chromium
from support.needs import LEUKEMIA, ROOT
from support.studies import results, succeeds, three_answers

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


@pytest.mark.long
def test_the_leukemia_report(page):
    succeeds("run", LEUKEMIA / "config.toml", "--out", "out")
    table, driver = results("out"), page("out")
    assert f"{table['significant'].sum():,} of 5,030 sets" in find(driver, "h1").text
    # Most sets differ, so those with the largest share of differing genes are listed.
    listed = table.set_index("name").loc[texts(driver, "#themes td.name")]
    assert (listed["differing_at_least"] / listed["size"]).is_monotonic_decreasing
    assert "No set is enriched" in find(driver, "#enriched").text
    assert "at least 4 of 110" in texts(driver, "#themes tbody tr")[1]
    assert find(driver, "#up tbody tr").location["y"] < 600
    assert "Benjamini and Yekutieli, 2001" in find(driver, "#methods").text
    assert "Annals of Statistics 29" in find(driver, "#references").text

    sort_by(driver, "Size")
    assert texts(driver, "#sets tbody tr:first-child td")[2] == "8,286"
    sort_by(driver, "Size")
    assert texts(driver, "#sets tbody tr:first-child td")[2] == "20"

    find(driver, "#search").send_keys("GO:0051017")
    assert texts(driver, "#sets td.name") == ["actin filament bundle assembly"]
    find(driver, "#sets td.name button").click()
    assert find(driver, "#detail-name").text == "actin filament bundle assembly"
    assert "ABL1" in find(driver, "#drivers").text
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
    study.samples["<b>batch</b>"] = ["<u>", "</script>"] * 8
    study.matrix.iloc[:, 0] += np.random.default_rng(0).normal(0, 4, 60)
    study.matrix = study.matrix.rename(columns={"s00": "<i>s00"})
    study.samples = study.samples.rename(index={"s00": "<i>s00"})
    study.sets = {
        HOSTILE: ["<b>G0</b>", *study.sets["hit"][1:]],
        "<!--<script>": study.sets["dull"],
        "<u>": ["G1"],
    }
    study.write()
    study.run("--test", "omnibus", "--test", "cq", "--covariate", "<b>batch</b>")
    driver = page("out")
    assert texts(driver, "#sets td.name") == [HOSTILE, "<!--<script>"]
    assert "<i>a</i>{{ 7 }}" in find(driver, "h1").text
    assert "<i>s00 (" in find(driver, "#samples-verdict").text
    assert "<b>batch</b>" in find(driver, "#sample-panels").text
    assert "cq is liberal" in find(driver, "#warnings").text
    assert find(driver, "#agreement").is_displayed()
    find(driver, "#sets td.name button").click()
    assert find(driver, "#detail-name").text == HOSTILE
    assert not driver.find_elements(By.CSS_SELECTOR, "b, i, u, img[src=x]")


def test_enriched_sets_lead_and_comparisons_have_a_heat_map(page, tmp_path):
    three_answers(tmp_path, third=3).run("--test", "omnibus", "--test", "hotelling")
    driver = page("out")
    assert "Up in a: 2 sets in 1 theme" in find(driver, "#up th").text
    assert texts(driver, "#down td.name") == ["low"]
    up, down = (find(driver, f"#{way} .dot circle").location["x"] for way in ("up", "down"))
    assert down < up
    assert "rests on G200 alone" in find(driver, "#sets").text
    assert len(texts(driver, "#across tbody td")) == 3 * 6

    driver.find_element(By.XPATH, "//div[@id='across']//tr[th='low']/td[2]").click()
    assert find(driver, "#contrast").get_property("value") == "a vs c"
    assert find(driver, "#detail dd").text.startswith("Yes, down.")
    bars = driver.execute_script(
        "return [...document.querySelectorAll('#barcode .bars rect')].map((r) => r.x.baseVal.value)"
    )
    assert np.median(bars) < find(driver, "#barcode").size["width"] / 4
    find(driver, "#detail form button").click()

    find(driver, "#only-enriched").click()
    assert set(texts(driver, "#sets td.name")) == {"hit", "most of hit", "low"}
    find(driver, "#test option:last-child").click()
    assert "low" not in texts(driver, "#sets td.name")
    assert texts(driver, "#down td.name") == ["low"]
    narrow = {"width": 380, "height": 800, "deviceScaleFactor": 1, "mobile": False}
    driver.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", narrow)
    driver.execute_script("dispatchEvent(new Event('resize'))")
    width = driver.execute_script("return document.documentElement.scrollWidth")
    driver.execute_cdp_cmd("Emulation.clearDeviceMetricsOverride", {})
    assert width <= 380


def test_a_folder_of_format_1_gets_a_working_page(page):
    succeeds("report", shutil.copytree(ROOT / "tests/data/format-1/genes/run", "old"))
    driver = page("old")
    assert "an earlier setsweep made this run" in find(driver, "#enriched").text
    assert "Goeman" not in find(driver, "#methods").text
    find(driver, "#sets td.name button").click()
    assert "ranked by t" in find(driver, "#barcode").text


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


def test_a_term_of_several_columns_names_its_part(page, tmp_path):
    three_answers(tmp_path, third=3).run("--design", "~ group")
    driver = page("out")
    assert "any difference among the 3 levels of group" in find(driver, "#tested").text
    driver.find_element(By.XPATH, "//div[@id='down']//button[.='low']").click()
    assert find(driver, "#detail dd").text.startswith("Yes, down in a.")
    assert "Down in a" in find(driver, "#barcode").text


def test_a_screen_shows_its_best_rows_and_counts_all(page, tmp_path, monkeypatch):
    for name, rows in (("_MOST_ROWS", 1), ("_ROWS_SHOWN", 1), ("_FEWEST_ROWS_A_VIEW", 1)):
        monkeypatch.setattr(f"setsweep.report.page_data.{name}", rows)
    study = three_answers(tmp_path, third=3)
    study.sets |= {f"dull {n}": list(study.matrix.index[300 + n : 310 + n]) for n in range(30)}
    study.write()
    found = study.run("--reference", "b").query("contrast == 'a vs b'")["significant"].sum()
    driver = page("out")
    assert "of this comparison's 36 sets" in find(driver, "#cut").text
    assert 0 < len(texts(driver, "#sets td.name")) < 25
    assert find(driver, "#themes-hint").text.startswith(f"{found} sets")


def test_a_report_without_a_finding_shows_the_nearest_sets(page, tmp_path):
    study = three_answers(tmp_path)
    study.sets = {name: study.sets[name] for name in ("one", "dull")}
    study.write()
    study.run()
    driver = page("out")
    assert find(driver, "body").text.count("--calibrate") == 1
    assert "the nearest, not significant" in find(driver, "#enriched").text
    assert {text.split()[0] for text in texts(driver, "#enriched tr.set")} == {"one", "dull"}


def test_a_signed_set_shows_its_scores_and_two_rows_of_bars(page, tmp_path):
    study = three_answers(tmp_path)
    lines = [f"TF,G{n},{1 if n < 10 else -1}" for n in (*range(10), *range(100, 130))]
    (tmp_path / "net.csv").write_text("\n".join(["source,target,mor", *lines]))
    study.run(sets="net.csv")
    driver = page("out")
    find(driver, "#up tr.set").click()
    assert len(driver.find_elements(By.CSS_SELECTOR, "#scores circle")) == 16
    bars = driver.find_elements(By.CSS_SELECTOR, "#barcode .bars rect")
    assert len({bar.get_attribute("y") for bar in bars}) == 2


@pytest.mark.parametrize("header", ["gene,z", "gene,z,pvalue"])
def test_the_report_of_a_ranked_list(page, tmp_path, header):
    three_answers(tmp_path)
    z = np.random.default_rng(0).normal(-5 * np.isin(np.arange(900), range(100, 160)))
    cells = ((f"G{n}", str(t), str(np.exp(-t * t / 2))) for n, t in enumerate(z))
    lines = (",".join(line[: header.count(",") + 1]) for line in cells)
    Path("list.csv").write_text("\n".join([header, *lines]))
    succeeds("run", "--ranks", "list.csv", "--sets", "sets.gmt", "--out", "out")
    driver = page("out")
    assert find(driver, "#themes-hint").is_displayed() == ("pvalue" in header)
    find(driver, "#down tr.set").click()
    assert "Yes, down" in find(driver, "#detail").text
    assert not {"NaN", "null", "undefined"} & set(find(driver, "body").text.split())
