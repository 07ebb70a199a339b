//! Results, and the hand-over of their tables through Arrow's PyCapsule interface, with no copy.

use std::path::PathBuf;

use polars_arrow::array::{Array, StructArray};
use polars_arrow::datatypes::{ArrowDataType, Field};
use pyo3::prelude::*;
use pyo3::types::PyCapsule;
use tickwalk::polars::prelude::{CompatLevel, DataFrame, SchemaExt};

use crate::errors::{raised, shown};
use crate::forked::{prepare_polars, with_polars};

#[pyclass(frozen)]
pub(crate) struct Results(pub tickwalk::Results);

#[pymethods]
impl Results {
    #[new]
    fn load(folder: PathBuf) -> PyResult<Results> {
        tickwalk::Results::load(folder).map(Results).map_err(raised)
    }

    fn packed(&self, py: Python<'_>) -> PyResult<Vec<Vec<u8>>> {
        with_polars(py, || self.0.packed()).map_err(raised)
    }

    #[staticmethod]
    fn unpacked(
        py: Python<'_>,
        manifest: &str,
        folder: Option<PathBuf>,
        tables: Vec<Vec<u8>>,
    ) -> PyResult<Results> {
        with_polars(py, || tickwalk::Results::unpacked(manifest, folder, &tables))
            .map(Results)
            .map_err(raised)
    }

    fn manifest(&self) -> String {
        self.0.manifest().to_json()
    }

    fn warnings(&self) -> Vec<String> {
        shown(&self.0.manifest().warnings)
    }

    fn folder(&self) -> Option<PathBuf> {
        self.0.folder().map(Into::into)
    }

    fn table(&self, py: Python<'_>, name: &str, rows: Option<usize>) -> PyResult<Frame> {
        with_polars(py, || self.0.slice(name, 0, rows.unwrap_or(usize::MAX)))
            .map(Frame)
            .map_err(raised)
    }

    fn summary(&self, py: Python<'_>) -> PyResult<String> {
        with_polars(py, || tickwalk::summary(&self.0)).map_err(raised)
    }

    /// The page, and each figure's SVG by name.
    fn report(&self, py: Python<'_>) -> PyResult<(String, Vec<(String, String)>)> {
        let report = || {
            let drawings = tickwalk_report::drawings(&self.0)?;
            let page = tickwalk_report::html(&self.0, &drawings)?;
            let figures = drawings.into_iter().map(|drawing| (drawing.name, drawing.svg));
            Ok::<_, tickwalk::Failure>((page, figures.collect()))
        };
        with_polars(py, report).map_err(raised)
    }

    #[allow(clippy::too_many_arguments)]
    fn export(
        &self,
        py: Python<'_>,
        folder: PathBuf,
        point: i64,
        replicate: i64,
        market: Option<String>,
        levels: usize,
        cut: bool,
        tick: u32,
        overwrite: bool,
    ) -> PyResult<(PathBuf, PathBuf)> {
        let mut options = tickwalk::Export::default();
        (options.point, options.replicate, options.market) = (point, replicate, market);
        (options.levels, options.tick, options.overwrite) = (levels, tick, overwrite);
        options.cut = cut;
        with_polars(py, || tickwalk::export(&self.0, &options, &folder))
            .map(Into::into)
            .map_err(raised)
    }
}

#[pyclass(frozen)]
pub(crate) struct Frame(DataFrame);

#[pymethods]
impl Frame {
    #[pyo3(signature = (requested_schema = None))]
    fn __arrow_c_stream__<'py>(
        &self,
        py: Python<'py>,
        requested_schema: Option<Bound<'py, PyAny>>,
    ) -> PyResult<Bound<'py, PyCapsule>> {
        // The protocol lets a producer keep its own schema.
        drop(requested_schema);
        prepare_polars();
        let mut frame = self.0.clone();
        frame.align_chunks();
        let of_rows = ArrowDataType::Struct(
            frame.schema().to_arrow(CompatLevel::newest()).into_iter_values().collect(),
        );
        let batch = |batch: polars_arrow::record_batch::RecordBatch| {
            Ok(Box::new(StructArray::new(
                of_rows.clone(),
                batch.height(),
                batch.into_arrays(),
                None,
            )) as Box<dyn Array>)
        };
        let batches: Vec<_> = frame.iter_chunks(CompatLevel::newest(), false).map(batch).collect();
        let stream = polars_arrow::ffi::export_iterator(
            Box::new(batches.into_iter()),
            Field::new("".into(), of_rows, false),
        );
        PyCapsule::new_with_value(py, stream, c"arrow_array_stream")
    }
}
