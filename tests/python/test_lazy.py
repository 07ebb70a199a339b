"""Folders read by polars itself. `.ci/release` runs these with its oldest and newest version."""

import pytest
import tickwalk
from support import AUCTION, scenario

JOB = scenario(
    f"{AUCTION}, Trades(), Quotes(), Accounts()",
    'sweep: [{"=n": [50, 90], "-m": ["=1", "b"]}], stop: (events: "$=n")',
)


@pytest.mark.parametrize("format", ["parquet", "ipc", "csv"])
def test_lazy_tables_are_the_eager_ones(format, tmp_path):
    eager = tickwalk.run(JOB, out=tmp_path / "a[1]*", format=format)
    lazy = tickwalk.load(eager.folder, lazy=True)
    for name in eager:
        for _ in range(2):
            frame = lazy[name].collect()
            assert frame.schema == eager[name].schema and frame.equals(eager[name]), name


@pytest.mark.parametrize("format", ["parquet", "ipc", "csv"])
def test_an_overwritten_folder_never_gives_the_new_rows(format, tmp_path):
    eager = tickwalk.run(JOB, out=tmp_path, format=format)
    lazy = tickwalk.load(tmp_path, lazy=True)
    runs, scan = eager["runs"], lazy["runs"]
    tickwalk.run(JOB, out=tmp_path, format=format, overwrite=True, seed=2)
    assert scan.collect().equals(runs)
    for results in (eager, lazy):
        with pytest.raises(ValueError, match="were replaced"):
            results["trades"]
