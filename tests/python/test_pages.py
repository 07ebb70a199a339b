"""The manual's Python runs."""

import re
import warnings

import numpy as np
import pytest
import tickwalk
from support import ROOT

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
