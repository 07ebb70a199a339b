"""Finished results."""

import json
import os
import warnings
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, Literal, TypeVar, overload

import polars as pl

from . import _native
from ._saving import check_version

PathLike = str | os.PathLike[str]
Format = Literal["parquet", "csv", "ipc"]
Frame = TypeVar("Frame", pl.DataFrame, pl.LazyFrame)


class TickwalkWarning(UserWarning):
    """Something that you should know before you trust the results."""


def warn(messages: Iterable[str], depth: int) -> None:
    """`depth` counts the calls up to the user's line, with this one."""
    for message in messages:
        warnings.warn(message, TickwalkWarning, stacklevel=depth)


class Results(Mapping[str, Frame]):
    """The tables of a job, by name. In a notebook it shows its summary and figures."""

    def __init__(self, native: _native.Results, kind: type[Frame], scenario: str = "") -> None:
        self._native = native
        self._kind: type[Frame] = kind
        self._frames: dict[str, Frame] = {}
        self.manifest: dict[str, Any] = json.loads(native.manifest())
        """The contents of `manifest.json`."""
        self.folder: Path | None = native.folder()
        """The results folder, if there is one."""
        self.scenario: str = self.manifest["scenario"] or scenario
        """RON that repeats the run; for a fit, RON that simulates the fitted model."""
        self.seed: int = self.manifest["seed"]
        self.warnings: list[str] = native.warnings()

    def __getitem__(self, name: str) -> Frame:
        if name not in self:
            raise KeyError(f"there is no table {name!r}; the tables are {', '.join(self)}")
        if name not in self._frames:
            read = self._scan if self._kind is pl.LazyFrame else self._read
            frame = read(name)
            assert isinstance(frame, self._kind)
            self._frames[name] = frame
        return self._frames[name]

    def _read(self, name: str, rows: int | None = None) -> pl.DataFrame:
        return pl.DataFrame(self._native.table(name, rows))

    def _scan(self, name: str) -> pl.LazyFrame:
        assert self.folder is not None
        # Each read refuses a file that is missing or replaced: this one before it is opened, and
        # the next one after.
        self._read(name, 0)
        kind = self.manifest["format"]
        # polars keeps the open file, so it reads these rows even if the folder is overwritten.
        with open(self.folder / f"{name}.{'arrow' if kind == 'ipc' else kind}", "rb") as file:
            schema = self._read(name, 0).schema
            if kind == "parquet":
                return pl.scan_parquet(file)
            if kind == "ipc":
                return pl.scan_ipc(file)
            # The header may differ from the columns' names by a leading quote.
            frame = pl.scan_csv(file, schema=schema, has_header=False, skip_rows=1)
        if not any(table["rows"] for table in self.manifest["tables"] if table["name"] == name):
            return pl.LazyFrame(schema=schema)
        return frame.with_columns(pl.col(pl.String).str.strip_prefix("'"))

    def __reduce__(self) -> tuple[object, ...]:
        """Results in a folder stay there, and the pickle names it."""
        native = self._native
        contents = native.manifest(), native.folder(), native.packed()
        return _restored, (_native.__version__, contents, self._kind is pl.LazyFrame, self.scenario)

    def __copy__(self) -> "Results[Frame]":
        return Results(self._native, self._kind, self.scenario)

    def __contains__(self, name: object) -> bool:
        return name in list(self)

    def __iter__(self) -> Iterator[str]:
        return (table["name"] for table in self.manifest["tables"])

    def __len__(self) -> int:
        return len(self.manifest["tables"])

    def figures(self) -> dict[str, str]:
        """Each figure as SVG, by name."""
        return dict(self._native.report()[1])

    def html(self) -> str:
        """The report, as one page."""
        return self._native.report()[0]

    def _repr_html_(self) -> str:
        return self.html()

    def __repr__(self) -> str:
        cautions = "".join(f"warning: {warning}\n" for warning in self.warnings)
        return f"{self._native.summary()}\n{cautions}Tables: {', '.join(self)}"


def _restored(
    version: str, contents: tuple[str, Path | None, list[bytes]], is_lazy: bool, scenario: str
) -> Results[pl.DataFrame] | Results[pl.LazyFrame]:
    check_version(version, "this `Results`")
    native = _native.Results.unpacked(*contents)
    if is_lazy:
        return Results(native, pl.LazyFrame, scenario)
    return Results(native, pl.DataFrame, scenario)


def delivered(native: _native.Results, scenario: str = "") -> Results[pl.DataFrame]:
    """What a public function returns, once its caller has had the warnings."""
    warn(native.warnings(), depth=4)
    return Results(native, pl.DataFrame, scenario)


@overload
def load(folder: PathLike, *, lazy: Literal[False] = False) -> Results[pl.DataFrame]: ...
@overload
def load(folder: PathLike, *, lazy: Literal[True]) -> Results[pl.LazyFrame]: ...
def load(folder: PathLike, *, lazy: bool = False) -> Results[pl.DataFrame] | Results[pl.LazyFrame]:
    """Open a results folder. A table is read when it is first used; with `lazy`, as a LazyFrame."""
    native = _native.Results(Path(folder).absolute())
    warn(native.warnings(), depth=3)
    fitted = Path(folder, "scenario.ron")
    is_fit = "scenario.ron" in json.loads(native.manifest())["files"] and fitted.is_file()
    scenario = fitted.read_text(encoding="utf-8") if is_fit else ""
    if lazy:
        return Results(native, pl.LazyFrame, scenario)
    return Results(native, pl.DataFrame, scenario)
