import signal
import subprocess
import sys
import threading
import time

import numpy as np
import polars as pl
import pytest
import tickwalk
from support import AUCTION, assert_same, program, scenario

OBSERVED = scenario(f"{AUCTION}, Trades(), Orders(), Quotes(), LowTraffic()")


def test_a_path_text_and_an_example_give_the_same_frames(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = tickwalk.example("gode-sunder")
    (tmp_path / "é s.ron").write_text(text)
    first = tickwalk.run("gode-sunder", replicates=5)
    assert isinstance(first["efficiency"], pl.DataFrame) and first["efficiency"].height == 5
    for other in (text, "é s.ron", tmp_path / "é s.ron"):
        assert_same(first, tickwalk.run(other, replicates=5))
    assert [path.name for path in tmp_path.iterdir()] == ["é s.ron"]


@pytest.mark.parametrize("format", ["parquet", "csv", "ipc"])
def test_load_gives_what_the_program_wrote(tmp_path, format):
    text = OBSERVED.replace("max_price: 50", 'name: "=a long name, quoted", max_price: 50')
    (tmp_path / "s.ron").write_text(text)
    folder = tmp_path / "out [1]"
    program("run", tmp_path / "s.ron", "--out", folder, "--format", format)
    direct = tickwalk.run(text)
    eager, lazy = tickwalk.load(folder), tickwalk.load(folder, lazy=True)
    assert_same(direct, eager)
    assert_same(direct, {name: frame.collect() for name, frame in lazy.items()})


def test_set_takes_python_values_and_ron():
    text = scenario(
        'ZeroIntelligence(limit_rate: "$rho", market_rate: "$mu", window: 5), Renewal(wait: "$w")',
        'params: {"mu": 1}, sweep: [{"rho": [0.1]}, {"w": [Fixed()]}], stop: (events: 10)',
    )
    waits = ["Gamma(shape: 2)", "Exponential()"]
    values = {"rho": np.array([0.25, 0.5]), "w": waits, "mu": {"buy": 1, "sell": np.int64(2)}}
    results = tickwalk.run(text, set=values, seed=7, replicates=2.0)
    assert results["runs"]["rho"].to_list() == [0.25] * 4 + [0.5] * 4
    assert results["runs"]["w"].unique(maintain_order=True).to_list() == [waits[0], "Exponential"]
    assert_same(results, tickwalk.run(results.scenario))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        ({"scenario": OBSERVED.replace("window", "windw")}, r"scenario:1:\d+: .*`window`\?"),
        ({"scenario": "agnets"}, r"did you mean `agents`\?"),
        ({"scenario": "missing.ron"}, "cannot read missing.ron"),
        ({"scenario": OBSERVED, "set": {"rho": 1}}, "no parameter"),
        ({"scenario": OBSERVED, "replicates": 0}, "replicates is 0"),
        ({"scenario": OBSERVED, "seed": -1}, "seed is -1"),
        ({"scenario": OBSERVED, "format": "xlsx"}, "use parquet, csv or ipc"),
        ({"scenario": OBSERVED, "resume": True}, "needs a results folder"),
    ],
)
def test_bad_input_raises_the_program_s_message(call, message):
    with pytest.raises(ValueError, match=message):
        tickwalk.run(**call)


def test_warnings_are_python_warnings_and_show_in_a_notebook():
    with pytest.warns(tickwalk.TickwalkWarning, match="rho >= 1"):
        results = tickwalk.run("three-regimes", set={"rho": 2})
    assert "grows without end" in repr(results) and "<svg" in results._repr_html_()
    assert list(results.figures()) == ["trade_prices"]
    with pytest.raises(KeyError, match="the tables are runs, trades"):
        results["trade"]


def test_other_threads_run_meanwhile_and_progress_shows(capsys):
    text = scenario(AUCTION, "stop: (events: 4e7)")
    worker = threading.Thread(target=lambda: tickwalk.run(text, threads=1, progress=True))
    worker.start()
    turns = 0
    while worker.is_alive():
        time.sleep(0.001)
        turns += 1
    assert turns > 20
    assert "/1 runs" in capsys.readouterr().err


def test_ctrl_c_stops_an_endless_run(tmp_path):
    text = scenario(AUCTION, "stop: (events: 1e15)")
    code = (
        "import signal, tickwalk; signal.signal(signal.SIGINT, signal.default_int_handler);"
        f"tickwalk.run({text!r}, out={str(tmp_path)!r}, progress=True)"
    )
    with subprocess.Popen([sys.executable, "-c", code], stderr=subprocess.PIPE) as child:
        try:
            assert child.stderr.read(2) == b"\r["
            child.send_signal(signal.SIGINT)
            assert b"KeyboardInterrupt" in child.communicate(timeout=60)[1]
        finally:
            child.kill()
