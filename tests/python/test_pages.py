"""The manual's Python runs, and a report opens in a browser."""

import os
import re
import shutil
import subprocess
import warnings

import numpy as np
import pytest
import tickwalk
from support import ROOT

CHROMIUM = shutil.which("chromium")
# Added to a copy of the page, to report what the browser laid out.
PROBE = """<script>document.title = [...document.querySelectorAll("figure")].map(figure => {
    const all = [...figure.querySelectorAll(".panels svg")];
    const svg = all.find(svg => svg.checkVisibility()), box = svg.getBoundingClientRect();
    const inside = [...svg.querySelectorAll("text")].map(text => text.getBoundingClientRect())
        .every(text => text.left >= box.left - 1 && text.right <= box.right + 1);
    return box.width > 300 && inside ? figure.dataset.name : "broken";
}).join(" ")</script>"""


PAGES = ["README", "docs/tutorial", "docs/python", "docs/python-models", "docs/real-data"]


@pytest.mark.parametrize("page", [*PAGES, "docs/python-stepping", "docs/information"])
def test_the_python_on_a_page_runs(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "agg")
    text = (ROOT / f"{page}.md").read_text(encoding="utf-8")
    for index, block in enumerate(re.findall(r"```ron\n(.*?)```", text, re.DOTALL)):
        (tmp_path / ("scenario.ron" if index == 0 else f"{index}.ron")).write_text(block)
    code = "\n".join(re.findall(r"```python\n(.*?)```", text, re.DOTALL))
    names = {}
    with warnings.catch_warnings():
        warnings.simplefilter("error", tickwalk.TickwalkWarning)
        exec(compile(code, page, "exec"), names)
    assert any(isinstance(value, tickwalk.Results) for value in names.values())
    if page == "docs/python":
        assert abs(names["fit"].fun).max() < 0.03
    elif page == "docs/information":
        maker = names["results"]["welfare_summary"].filter(population="maker").row(0, named=True)
        assert abs(maker["surplus"]) < 4 * maker["std_error"]
        classes = [names["Maker"], names["Taker"]]
        parent, alone = (tickwalk.Simulation(names["scenario"], plugins=classes) for _ in range(2))
        parent.run(trades=5)
        parent.fork(seed=7).finish()
        assert parent.finish()["welfare"].equals(alone.finish()["welfare"])
    elif page == "docs/python-stepping":
        gains = np.array(names["gains"])
        assert gains.mean() < -4 * gains.std() / 10
        assert names["total"] == names["accounts"].filter(trader="me")["wealth_change"].item()


@pytest.mark.skipif(not CHROMIUM and not os.environ.get("CI"), reason="chromium is not installed")
def test_a_browser_finds_the_figures(tmp_path):
    tickwalk.run("mean-passage-times", replicates=100, out=tmp_path / "out")
    page = tmp_path / "page.html"
    page.write_text((tmp_path / "out" / "report.html").read_text(encoding="utf-8") + PROBE, "utf-8")
    flags = "headless disable-gpu disable-quic no-first-run disable-background-networking"
    flags += " disable-component-update disable-sync dump-dom"
    flags += " no-sandbox" if hasattr(os, "geteuid") and os.geteuid() == 0 else ""
    options = [f"--{flag}" for flag in flags.split()] + [f"--user-data-dir={tmp_path / 'profile'}"]
    call = [CHROMIUM, *options, page.as_uri()]
    dom = subprocess.run(call, capture_output=True, text=True, check=True, timeout=120).stdout
    assert re.search("<title>(.*?)</title>", dom)[1].split() == [
        "mean_passage_time",
        "mean_log_passage_time",
        "log_passage_times",
        "passage_time_law",
    ]
