//! From the engine's plain columns to polars.

use polars::prelude::*;
use polars_arrow::array::{
    BooleanArray, MutableBinaryViewArray, PrimitiveArray, Utf8ViewArray, View,
};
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
                StringChunked::with_chunk(name.into(), views(&values).with_validity(present))
                    .into_column()
            }
        }
    });
    DataFrame::new(height, columns.collect())
        .expect("a table's columns have one length and distinct names")
}

/// Most columns repeat a few names, so each is laid out once and its view is copied.
fn views(texts: &[&'static str]) -> Utf8ViewArray {
    let mut distinct = MutableBinaryViewArray::<str>::new();
    let mut recent = [((std::ptr::null(), 0), View::default()); 16];
    let view = |text: &&str| {
        let key = (text.as_ptr(), text.len());
        let cached = &mut recent[(key.0 as usize).wrapping_mul(0x9E37_79B9) >> 20 & 15];
        if cached.0 != key {
            distinct.push_value(text);
            *cached = (key, distinct.views()[distinct.len() - 1]);
        }
        cached.1
    };
    let views: Vec<View> = texts.iter().map(view).collect();
    let buffers = distinct.freeze().data_buffers().clone();
    // SAFETY: every view was made by the builder that these buffers come from, for valid UTF-8.
    #[allow(unsafe_code)]
    unsafe {
        Utf8ViewArray::new_unchecked_unknown_md(
            ArrowDataType::Utf8View,
            views.into(),
            buffers,
            None,
            None,
        )
    }
}
