import base64
import html
import json
import re
import shutil
import subprocess
import sys
from dataclasses import replace
from html.parser import HTMLParser

import numpy as np
import pytest
from writers.tissues import in_tissue, with_errors

import vasctracer as vt
from vasctracer.flow.synthetic import generate
from vasctracer.writers.appearance import appearance
from vasctracer.writers.report import page, report_simulation
from vasctracer.writers.report.thinning import extremes

MARKUP = """</script><!--<img src=x onerror="document.title=1">&amp; $body 'é'"""

# Works the report's controls from a page around it, and prints what it saw.
DRIVER = """<!DOCTYPE html><pre></pre><iframe src="report.html" width="WIDTH" height="900"></iframe>
<script>onload = () => {
  const page = frames[0].document, find = (selector) => page.querySelector(selector);
  const canvas = find("canvas"), slider = find("input");
  const pixels = () => canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height).data;
  const at = (frame) => {
    slider.value = frame;
    slider.dispatchEvent(new Event("input"));
    const red = pixels().filter((value, i) => i % 4 === 0 && value > 200).length;
    return { red, label: find("output").textContent, cursor: find(".now").x1.baseVal.value };
  };
  const [first, last] = [at(0), at(slider.max)];
  const before = canvas.toDataURL();
  canvas.dispatchEvent(new KeyboardEvent("keydown", { key: "ArrowLeft" }));
  const turned = canvas.toDataURL() !== before;
  const views = [...find("select").options].map((option) => {
    option.selected = true;
    find("select").dispatchEvent(new Event("change"));
    const scale = [find(".low").textContent, find(".peak").textContent];
    return { scale, picture: canvas.toDataURL() };
  });
  document.querySelector("pre").textContent = JSON.stringify({
    first, last, turned, views,
    name: find("header p").textContent,
    methods: [...find("select").options].map((option) => option.text),
    curves: [...page.querySelectorAll(".curve")].map((curve) => curve.points.length),
    overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
  });
};</script>"""

# Reads the slice's pixels, and each chart's labels of time, as the controls are worked.
TISSUE_DRIVER = """<!DOCTYPE html><pre></pre><iframe src="report.html" width="WIDTH"></iframe>
<script>onload = () => {
  const page = frames[0].document, find = (selector) => page.querySelector(selector);
  const texts = (selector) => [...page.querySelectorAll(selector)].map((e) => e.textContent);
  const set = (selector, property, value, event) => {
    find(selector)[property] = value;
    find(selector).dispatchEvent(new Event(event));
    const canvas = find(".slice canvas"), { width, height } = canvas;
    const { data } = canvas.getContext("2d").getImageData(0, 0, width, height);
    const green = [...data.filter((_, i) => i % 4 === 1)];
    return {
      green: Array.from({ length: height }, (_, row) => green.slice(row * width).slice(0, width)),
      aspect: canvas.clientWidth / canvas.clientHeight,
      labels: texts(".slice :is(text, output, .low, .peak)"),
      times: texts(".slice + .chart + .chart text[text-anchor=middle]"),
    };
  };
  document.querySelector("pre").textContent = JSON.stringify({
    frames: [0, 1, 2].map((frame) => set(".network input", "value", frame, "input")),
    planes: [0, 1, 2].map((axis) => set(".slice select", "selectedIndex", axis, "change")),
    scaled: set(".slice input", "checked", true, "change"),
    linear: set(".chart + .chart [name=time]", "checked", false, "change"),
    overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
  });
};</script>"""


class Report(HTMLParser):
    """The tags, the text and the embedded data of a folder's report."""

    def __init__(self, folder):
        super().__init__()
        self.tags, self.text, self.data = [], [], []
        self.source = (folder / "report.html").read_text(encoding="utf-8")
        self.feed(self.source)

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        if data.strip() and self.tags[-1] == ("script", {"type": "application/json"}):
            self.data.append(json.loads(data))
        else:
            self.text.append(data)


def unpacked(text, kind):
    return np.frombuffer(base64.b64decode(text), kind)


@pytest.fixture(scope="module")
def network():
    return generate(300, seed=0)


@pytest.fixture(scope="module")
def result(network):
    named = replace(network, name=MARKUP, notes=(f"note {MARKUP}",), warnings=(f"mind {MARKUP}",))
    return vt.simulate(named, particles=5000, t_end=2.0, frames=10, permeability=1e-7)


@pytest.fixture
def browse(tmp_path):
    chromium = next(filter(None, map(shutil.which, ("chromium", "chromium-browser"))), None)
    if not chromium:
        pytest.skip("needs Chromium")

    def run(width, script=DRIVER):
        driver = tmp_path / "driver.html"
        driver.write_text(script.replace("WIDTH", str(width)))
        flags = ["--headless", "--no-sandbox", "--disable-gpu", "--disable-background-networking"]
        flags += ["--allow-file-access-from-files", "--enable-logging=stderr", "--dump-dom"]
        command = [chromium, *flags, f"--user-data-dir={tmp_path / 'profile'}", driver.as_uri()]
        done = subprocess.run(
            command, capture_output=True, encoding="utf-8", timeout=120, check=True
        )
        assert "Uncaught" not in done.stderr
        assert "Content Security Policy" not in done.stderr
        return json.loads(html.unescape(re.search("<pre>(.*?)</pre>", done.stdout)[1]))

    return run


def test_the_page_holds_the_runs_own_values(result, tmp_path):
    result.save(tmp_path)
    report = Report(tmp_path)
    scene, outlet, transit, residue, breakthrough = report.data
    levels = unpacked(scene["fields"]["concentration"], "u1").reshape(11, -1)
    assert np.abs(levels / 255 * scene["peak"] - result.concentration.clip(0, 1)).max() < 1 / 500
    ends = unpacked(scene["ends"], "<i2").reshape(-1, 2, 3) * scene["step"]
    shift = ends - result.network.points[result.network.segments]
    assert np.ptp(shift, axis=(0, 1)).max() < 1e-8
    assert unpacked(scene["radii"], "<f4") * scene["step"] == pytest.approx(result.network.radius)
    for chart, key, column in (
        (outlet, "value", result.outlet.concentration),
        (outlet, "error", result.outlet.concentration_error),
        (transit, "value", result.transit.density),
        (residue, "value", result.transit.residue),
        (breakthrough, "value", result.breakthrough.iloc[:, 1]),
    ):
        assert chart["curves"][0][key] == pytest.approx(column.tolist(), rel=1e-5)
    assert {"Extraction fraction", result.summary["command"]} <= set(report.text)


def test_names_stay_text_and_nothing_is_fetched(result, tmp_path):
    result.save(tmp_path)
    report = Report(tmp_path)
    assert {MARKUP, f"note {MARKUP}", f"mind {MARKUP}"} <= set(report.text)
    assert not any({"src", "href", "onerror"} & set(given) for _, given in report.tags)
    assert not re.search(r"https?:|url\(|@import", report.source)


def test_embedded_data_stays_text(result, tmp_path):
    data = {"caption": MARKUP, MARKUP: ["</SCRIPT >", "\u2028\udcff"]}
    summary = result.summary | {"command": "undecodable \udcff"}
    page.write(tmp_path / "report.html", "", summary, [page.widget(MARKUP, "chart", data)])
    report = Report(tmp_path)
    assert report.data == [data]
    assert "undecodable ?" in report.text


@pytest.mark.parametrize(("segments", "frames"), [(40_000, 60), (3000, 1000)])
def test_a_large_run_is_thinned_and_says_so(result, tmp_path, segments, frames):
    times = np.linspace(0, 2, frames + 1)
    field = np.broadcast_to(times[:, None] / 2, (frames + 1, segments))
    large = replace(result, network=generate(segments, 0), times=times, concentration=field)
    report_simulation(tmp_path, large)
    scene = Report(tmp_path).data[0]
    assert (tmp_path / "report.html").stat().st_size < 3e6
    assert f"of {frames + 1:,} frames" in scene["caption"]
    assert ("of 40,000 segments" in scene["caption"]) == (segments == 40_000)
    assert (scene["times"][0], scene["times"][-1]) == (0, 2)
    levels = unpacked(scene["fields"]["concentration"], "u1").reshape(len(scene["times"]), -1)
    assert levels[:, -1] / 255 == pytest.approx(np.divide(scene["times"], 2), abs=1 / 500)


def test_thinning_keeps_a_narrow_peak():
    values = np.zeros(100_001)
    values[[777, 99_998]] = 1, -1
    kept = extremes(values, 800)
    assert len(kept) <= 802
    assert {0, 777, 99_998, 100_000} <= set(kept.tolist())


def test_simulate_does_not_pay_for_matplotlib():
    code = "import sys, vasctracer.writers.results; sys.exit('matplotlib' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], timeout=120).returncode == 0


def test_a_study_shows_its_figure_table_and_advice(network, tmp_path):
    study = vt.study(network, dt=[0.01, 0.1], particles=1000, t_end=1.0, frames=2)
    study.save(tmp_path)
    report = Report(tmp_path)
    (source,) = (given["src"] for tag, given in report.tags if tag == "img")
    assert base64.b64decode(source.split(",")[1]) == (tmp_path / "study.png").read_bytes()
    assert sum(tag == "tr" for tag, _ in report.tags) == 1 + len(study.table)
    assert {study.summary["recommendation"], study.summary["command"]} <= set(report.text)


def test_a_comparison_shows_each_method(network, browse, tmp_path):
    comparison = vt.compare(network, particles=1000, t_end=1.0, frames=2)
    comparison.save(tmp_path)
    difference = Report(tmp_path).data[1]["curves"][1]["value"]
    outlet = comparison.outlet
    assert difference == pytest.approx((outlet.fvm - outlet.exact).tolist(), rel=1e-5)
    seen = browse(340)
    assert seen["methods"][:3] == ["particles", "finite volumes", "exact solution"]
    assert len(seen["curves"]) == 5
    assert seen["overflow"] == 0


@pytest.mark.parametrize("width", [1200, 340])
def test_the_slider_moves_the_tracer_in_a_browser(result, browse, tmp_path, width):
    result.save(tmp_path)
    seen = browse(width)
    first, last = seen["first"], seen["last"]
    assert (first["label"], last["label"]) == ("t = 0 s", "t = 2 s")
    assert first["red"] == 0
    assert last["red"] > 1000
    assert last["cursor"] > first["cursor"] + 100
    assert seen["turned"]
    assert seen["curves"] == [len(result.outlet)] * 4
    assert seen["name"] == MARKUP
    assert seen["overflow"] == 0


def test_haematocrit_and_pressure_are_in_the_frames_and_the_report(network, browse, tmp_path):
    haematocrit = np.linspace(0.2, 0.6, len(network.segments))
    pressure = np.where(network.points[:, 0] > np.median(network.points[:, 0]), 3000.0, 1000.0)
    blood = replace(network, haematocrit=haematocrit, pressure=pressure)
    vt.simulate(blood, method="exact", frames=2).save(tmp_path)
    frame = vt.read_network(tmp_path / "frames/concentration_0001.vtp")
    np.testing.assert_array_equal(frame.haematocrit, haematocrit)
    np.testing.assert_array_equal(frame.pressure, pressure)
    assert {"0.2 to 0.6", "1000 to 3000 Pa"} <= set(Report(tmp_path).text)

    seen = browse(1200)
    assert seen["methods"] == ["concentration", "haematocrit", "pressure (Pa)"]
    assert [view["scale"] for view in seen["views"]] == [
        ["0", "1"],
        ["0.2", "0.6"],
        ["1000", "3000"],
    ]
    assert len({view["picture"] for view in seen["views"]}) == 3


@pytest.mark.parametrize("width", [1200, 340])
def test_the_slice_follows_the_slider_in_a_browser(browse, tmp_path, width):
    result = in_tissue("grid", injection="none", initial_tissue=1.0)
    cells = np.random.default_rng(0).random((3, 4, 3, 2)) * np.reshape([1, 0.7, 0.4], (3, 1, 1, 1))
    result = replace(result, tissue_concentration=cells)
    result.save(tmp_path)
    seen = browse(width, TISSUE_DRIVER)
    greens = [green for _, green, _ in appearance(result)["tissue"]["colours"]]

    def assert_shows(view, layer, low=0, high=None):
        levels = np.linspace(low, high or cells.max(), len(greens))
        assert view["green"] == pytest.approx(np.interp(layer.T[::-1], levels, greens), abs=2)

    # The vessel's middle lies in cell (2, 0, 1).
    for view, time, frame in zip(seen["frames"], (0, 50, 100), cells, strict=True):
        assert_shows(view, frame[:, :, 1])
        assert {f"t = {time} s", "x (µm)", "y (µm)"} <= set(view["labels"])
    layers = cells[2, 2], cells[2, :, 0], cells[2, :, :, 1]
    for view, layer, aspect in zip(seen["planes"], layers, (1.5, 2, 4 / 3), strict=True):
        assert_shows(view, layer)
        assert view["aspect"] == pytest.approx(aspect, rel=0.02)
    assert_shows(seen["scaled"], layers[2], layers[2].min(), layers[2].max())
    assert seen["scaled"]["labels"][-2:] == [f"{end(layers[2]):.3g}" for end in (np.min, np.max)]
    # The outlet curve of this long run starts with a logarithmic time.
    assert {"0.01", "1", "100"} <= set(seen["scaled"]["times"])
    assert {"0", "100"} <= set(seen["linear"]["times"])
    assert seen["overflow"] == 0


def test_sleeves_colour_the_network_on_their_own_scale(browse, tmp_path):
    result = with_errors(in_tissue("sleeve", injection="none", initial_tissue=1e3))
    result.save(tmp_path)
    scene, tissue, *_ = Report(tmp_path).data
    levels = unpacked(scene["sleeves"]["tissue concentration"], "u1").reshape(3, -1)
    assert levels / 255 * 1e3 == pytest.approx(result.tissue_concentration, abs=2)
    for key, column in (("value", "concentration"), ("error", "concentration_error")):
        assert tissue["curves"][0][key] == pytest.approx(result.tissue[column].tolist(), rel=1e-5)

    seen = browse(1200)
    assert seen["methods"] == ["concentration", "tissue concentration"]
    assert seen["views"][0]["scale"] == ["0", f"{result.concentration.max():.3g}"]
    assert seen["views"][1]["scale"] == ["0", "1000"]
    assert len(seen["curves"]) == 5


def test_only_a_faint_tail_gets_logarithmic_values(tmp_path):
    in_tissue("sleeve", injection="bolus", bolus_duration=1).save(tmp_path / "bolus")
    in_tissue("sleeve").save(tmp_path / "step")
    for folder, values in (("bolus", True), ("step", False)):
        _, tissue, outlet, transit, *_ = Report(tmp_path / folder).data
        assert tissue["logarithmic"] == {"time": False, "values": False}
        assert outlet["logarithmic"] == {"time": True, "values": values}
        assert transit["curves"][0]["time"][-1] == 100


@pytest.mark.parametrize("shape", [(100, 100, 100), (1000, 250, 1)])
def test_a_large_grid_leaves_the_page_small(tmp_path, shape):
    result, times, segments = in_tissue("grid"), np.linspace(0, 100, 51), 25_000
    along_x = (np.arange(shape[0])[:, None, None] + 0.5) / shape[0]
    cells = np.broadcast_to(times.reshape(-1, 1, 1, 1) / 100 * along_x, (51, *shape))
    large = replace(
        result,
        network=generate(segments, 0),
        summary=result.summary | {"tissue_cells": shape},
        times=times,
        concentration=np.ones((51, segments)),
        tissue_concentration=cells,
    )
    report_simulation(tmp_path, large)
    assert (tmp_path / "report.html").stat().st_size < 3e6
    scene, slices, *_ = Report(tmp_path).data
    assert ("at most 100" in slices["caption"]) == (shape[0] > 100)
    plane = slices["planes"][slices["first"]]
    low, high = np.transpose(plane["ranges"])[..., None]
    shown = low + unpacked(plane["levels"], "u1").reshape(-1, 100, 100)[:, 0] / 255 * (high - low)
    expected = np.outer(scene["times"], np.arange(100) + 0.5) / 100**2
    assert shown == pytest.approx(expected, abs=0.003)
