//! A fingerprint of a table's contents, which is the same whatever file they were read from.
//!
//! Other programs work it out too, so how it is made is part of the API.

use std::sync::{Arc, OnceLock};

use arrow::array::{Array, AsArray};
use arrow::compute::cast;
use arrow::datatypes::DataType;
use provis_lineage::Relation;
use provis_model::order::Order;
use provis_model::text::thousands;
use provis_model::{Error, Result, Rows, Value, json};
use rayon::prelude::*;
use sha2::{Digest, Sha256};

use crate::Refusal;

const BLOCK: usize = 1 << 16;
/// From here up, not every whole number is a double.
const INEXACT: f64 = (1_u64 << 53) as f64;

pub struct Digests(Vec<(Arc<Relation>, OnceLock<Result<String>>)>);

fn hex(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02x}")).collect()
}

pub fn sha256(bytes: &[u8]) -> String {
    hex(&Sha256::digest(bytes))
}

fn put_text(out: &mut Vec<u8>, text: Option<&str>) {
    let Some(text) = text else { return out.push(0) };
    out.push(2);
    out.extend((text.len() as u32).to_le_bytes());
    out.extend(text.as_bytes());
}

fn put_values(out: &mut Vec<u8>, values: &dyn Array) -> Result<()> {
    let kind = values.data_type();
    if let Some(order) = Order::of(kind) {
        for (at, real) in order.reals(values)?.iter().enumerate() {
            match real {
                None => out.push(0),
                Some(real) if kind.is_integer() && real.abs() >= INEXACT => {
                    put_text(out, Some(&arrow::util::display::array_value_to_string(values, at)?))
                }
                Some(real) => {
                    out.push(1);
                    out.extend(if real.is_nan() { f64::NAN } else { real + 0.0 }.to_le_bytes());
                }
            }
        }
    } else if matches!(kind, DataType::Utf8 | DataType::Utf8View | DataType::LargeUtf8) {
        cast(values, &DataType::Utf8View)?.as_string_view().iter().for_each(|text| put_text(out, text));
    } else {
        let text = |value: &Value| value.as_str().map_or_else(|| value.to_string(), str::to_owned);
        json::values(values)?
            .iter()
            .for_each(|value| put_text(out, (!value.is_null()).then(|| text(value)).as_deref()));
    }
    Ok(())
}

fn digest(rows: &Rows) -> Result<String> {
    let of_column = |column: usize| {
        let (mut hash, mut bytes) = (Sha256::new(), Vec::new());
        put_text(&mut bytes, Some(rows.schema().field(column).name()));
        for start in (0..rows.len()).step_by(BLOCK) {
            put_values(&mut bytes, &rows.values(column, start..rows.len().min(start + BLOCK))?)?;
            hash.update(&bytes);
            bytes.clear();
        }
        Ok(hash.chain_update(&bytes).finalize().to_vec())
    };
    let columns: Result<Vec<_>> = (0..rows.schema().fields().len()).into_par_iter().map(of_column).collect();
    Ok(sha256(&columns?.concat()))
}

impl Digests {
    pub fn new(tables: Vec<Arc<Relation>>) -> Self {
        Self(tables.into_iter().map(|table| (table, OnceLock::new())).collect())
    }

    /// It reads every column the first time.
    pub fn of(&self, table: &Relation) -> Result<String> {
        let (table, known) = self.0.iter().find(|(own, _)| own.id() == table.id()).ok_or_else(Error::cancelled)?;
        if table.is_placed() {
            return Err(provis_data::needs_loading(&format!("sharing a selection of `{}`", table.name())));
        }
        known.get_or_init(|| digest(&table.table().rows()?)).clone()
    }

    /// The table with these contents, under any name. It is refused if the table of this name has others.
    pub fn find(&self, name: &str, digest: &str) -> Result<Option<Arc<Relation>>, Refusal> {
        let mut tables = Vec::from_iter(self.0.iter().map(|(table, _)| table));
        tables.sort_by_key(|table| !table.name().eq_ignore_ascii_case(name));
        for table in tables.iter().filter(|own| !own.is_placed() || own.name().eq_ignore_ascii_case(name)) {
            if self.of(table)? == digest {
                return Ok(Some((*table).clone()));
            }
        }
        let Some(own) = tables.first().filter(|own| own.name().eq_ignore_ascii_case(name)) else { return Ok(None) };
        let error = Error::new(format!("the two programs have different contents in the table `{name}`"));
        let help =
            format!("give both the same columns and rows, in the same order. This one has {}", thousands(own.len()));
        Err(Refusal(409, error.help(help)))
    }
}
