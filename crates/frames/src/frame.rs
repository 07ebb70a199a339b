//! From the engine's plain columns to polars.

use polars::prelude::*;
use polars_arrow::array::{BooleanArray, MutableBinaryViewArray, PrimitiveArray};
use polars_arrow::bitmap::Bitmap;
use tickwalk_engine::{Table, Values};

/// Makes a DataFrame of a table. Numbers are moved, not copied.
pub fn data_frame(table: Table) -> DataFrame {
    let height = table.height();
    let columns = table.into_columns().into_iter().map(|column| {
        let (name, values, present) = column.into_parts();
        let present = present.filter(|present| present.contains(&false)).map(Bitmap::from);
        match values {
            Values::Float(values) => Float64Chunked::with_chunk(
                name.into(),
                PrimitiveArray::from_vec(values).with_validity(present),
            )
            .into_column(),
            Values::Integer(values) => Int64Chunked::with_chunk(
                name.into(),
                PrimitiveArray::from_vec(values).with_validity(present),
            )
            .into_column(),
            Values::Bool(values) => BooleanChunked::with_chunk(
                name.into(),
                BooleanArray::from_slice(values).with_validity(present),
            )
            .into_column(),
            Values::Text(values) => {
                let views =
                    MutableBinaryViewArray::<str>::from_values_iter(values.into_iter()).freeze();
                StringChunked::with_chunk(name.into(), views.with_validity(present)).into_column()
            }
        }
    });
    DataFrame::new(height, columns.collect())
        .expect("a table's columns have one length and distinct names")
}
