//! Writes ticks as Parquet.

use std::sync::Arc;

use parquet::basic::Compression;
use parquet::data_type::{ByteArray, ByteArrayType, DoubleType, Int64Type};
use parquet::file::properties::WriterProperties;
use parquet::file::writer::SerializedFileWriter;
use parquet::schema::parser::parse_message_type;

/// Each tick is milliseconds since 1970, an item and a value.
pub fn as_parquet(ticks: &[(i64, &str, f64)], compression: Compression) -> Vec<u8> {
    let schema = "message ticks { required int64 time (TIMESTAMP(MILLIS,true)); required binary item (STRING); required double value; }";
    let properties = WriterProperties::builder().set_compression(compression).build();
    let mut file =
        SerializedFileWriter::new(Vec::new(), Arc::new(parse_message_type(schema).unwrap()), Arc::new(properties))
            .unwrap();
    for ticks in ticks.chunks(1 << 20) {
        let mut group = file.next_row_group().unwrap();
        for at in 0..3 {
            let mut column = group.next_column().unwrap().unwrap();
            match at {
                0 => column.typed::<Int64Type>().write_batch(
                    &ticks.iter().map(|tick| tick.0).collect::<Vec<_>>(),
                    None,
                    None,
                ),
                1 => column.typed::<ByteArrayType>().write_batch(
                    &ticks.iter().map(|tick| ByteArray::from(tick.1)).collect::<Vec<_>>(),
                    None,
                    None,
                ),
                _ => column.typed::<DoubleType>().write_batch(
                    &ticks.iter().map(|tick| tick.2).collect::<Vec<_>>(),
                    None,
                    None,
                ),
            }
            .unwrap();
            column.close().unwrap();
        }
        group.close().unwrap();
    }
    file.into_inner().unwrap()
}
