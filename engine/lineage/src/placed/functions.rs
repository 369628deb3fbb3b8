//! The functions that traces of a table left in place are written with. Each carries its data, and can be sent as bytes.

use std::hash::{Hash, Hasher};
use std::sync::Arc;

use arrow::array::{Array, ArrayRef, AsArray, BooleanArray, RecordBatch, UInt64Array};
use arrow::datatypes::{DataType, UInt64Type};
use arrow::ipc::reader::StreamReader;
use arrow::ipc::writer::StreamWriter;
use datafusion::logical_expr::{
    AggregateUDF, ColumnarValue, Expr, ScalarFunctionArgs, ScalarUDF, ScalarUDFImpl, Signature, Volatility, lit,
};
use provis_data::placed::Placed;
use provis_model::order::Order;
use provis_model::{Error, Result};
use roaring::RoaringTreemap;

use crate::Tuples;
use crate::error::external;

enum Kind {
    /// Whether an id is in a set.
    IsAmong(RoaringTreemap),
    /// Whether some values are one of some tuples.
    IsOneOf(RecordBatch, Tuples),
    /// The row group of an id, from where each starts.
    PieceOf(Vec<u64>),
    /// Where a value lies on an axis.
    OnAxis,
}

const NAMES: [&str; 4] = ["row_is_among", "key_is_one_of", "row_group_of", "place_on_axis"];

struct Function {
    kind: Arc<Kind>,
    signature: Signature,
}

fn function(kind: Kind) -> Arc<ScalarUDF> {
    let signature = Signature::variadic_any(Volatility::Immutable);
    Arc::new(ScalarUDF::new_from_impl(Function { kind: Arc::new(kind), signature }))
}

pub(super) fn is_ours(function: &ScalarUDF) -> bool {
    function.inner().is::<Function>()
}

pub(super) fn is_among(mut ids: RoaringTreemap, id: Expr) -> Expr {
    ids.optimize();
    function(Kind::IsAmong(ids)).call(vec![id])
}

fn one_of(tuples: RecordBatch) -> Result<Kind> {
    Tuples::new(tuples.columns()).map(|known| Kind::IsOneOf(tuples, known))
}

/// Whether the values are a row of `tuples`, where NULL equals NULL.
pub fn is_one_of(tuples: &[ArrayRef], values: Vec<Expr>) -> Result<Expr> {
    if values.is_empty() {
        return Ok(lit(true));
    }
    let named = tuples.iter().enumerate().map(|(at, column)| (at.to_string(), column.clone()));
    Ok(function(one_of(RecordBatch::try_from_iter(named)?)?).call(values))
}

pub(super) fn piece_of(placed: &Placed, id: Expr) -> Expr {
    function(Kind::PieceOf(placed.pieces.iter().map(|piece| piece.rows.start).collect())).call(vec![id])
}

pub fn on_axis(value: Expr) -> Expr {
    function(Kind::OnAxis).call(vec![value])
}

/// The aggregates that a cluster must know by name.
pub fn aggregates() -> Vec<Arc<AggregateUDF>> {
    vec![super::gather::function()]
}

/// Writes nothing for a function that is known by its name alone.
pub fn encode(function: &ScalarUDF, bytes: &mut Vec<u8>) -> Result<()> {
    let Some(own) = function.inner().downcast_ref::<Function>() else { return Ok(()) };
    match &*own.kind {
        Kind::IsAmong(ids) => ids.serialize_into(bytes).map_err(|cause| Error::new(cause.to_string()))?,
        Kind::IsOneOf(tuples, _) => {
            let mut writer = StreamWriter::try_new(bytes, &tuples.schema())?;
            writer.write(tuples).and_then(|()| writer.finish())?;
        }
        Kind::PieceOf(starts) => bytes.extend(starts.iter().flat_map(|start| start.to_le_bytes())),
        Kind::OnAxis => {}
    }
    Ok(())
}

pub fn decode(name: &str, bytes: &[u8]) -> Result<Arc<ScalarUDF>> {
    let unknown = || {
        Error::new(format!("the cluster cannot read the function `{name}`"))
            .help("run one version of Provis everywhere")
    };
    Ok(function(match NAMES.iter().position(|own| *own == name).ok_or_else(unknown)? {
        0 => Kind::IsAmong(RoaringTreemap::deserialize_from(bytes).map_err(|_| unknown())?),
        1 => one_of(StreamReader::try_new(bytes, None)?.next().ok_or_else(unknown)??)?,
        2 => Kind::PieceOf(bytes.as_chunks().0.iter().copied().map(u64::from_le_bytes).collect()),
        _ => Kind::OnAxis,
    }))
}

impl Kind {
    fn apply(&self, columns: &[ArrayRef]) -> Result<ArrayRef> {
        let ids = || columns[0].as_primitive_opt::<UInt64Type>().ok_or_else(|| Error::new("an id must have 64 bits"));
        Ok(match self {
            Self::IsAmong(set) => {
                let ids = ids()?;
                let found = arrow::buffer::BooleanBuffer::collect_bool(ids.len(), |at| {
                    ids.is_valid(at) && set.contains(ids.value(at))
                });
                Arc::new(BooleanArray::from(found))
            }
            Self::IsOneOf(_, tuples) => {
                Arc::new(BooleanArray::from(Vec::from_iter(tuples.positions(columns)?.iter().map(Option::is_some))))
            }
            Self::PieceOf(starts) => {
                // The rows of a batch are nearly always of one row group.
                let (ids, mut known, mut piece) = (ids()?, 0..0, 0);
                let piece_of = |id: &u64| {
                    if !known.contains(id) {
                        piece = starts.partition_point(|start| start <= id).saturating_sub(1);
                        known =
                            starts.get(piece).copied().unwrap_or(0)..starts.get(piece + 1).copied().unwrap_or(u64::MAX);
                    }
                    piece as u64
                };
                Arc::new(UInt64Array::new(ids.values().iter().map(piece_of).collect(), ids.nulls().cloned()))
            }
            Self::OnAxis => Arc::new(Order::of(columns[0].data_type()).unwrap_or(Order::Real).reals(&columns[0])?),
        })
    }
}

impl ScalarUDFImpl for Function {
    fn name(&self) -> &str {
        NAMES[match *self.kind {
            Kind::IsAmong(_) => 0,
            Kind::IsOneOf(..) => 1,
            Kind::PieceOf(_) => 2,
            Kind::OnAxis => 3,
        }]
    }

    fn signature(&self) -> &Signature {
        &self.signature
    }

    fn return_type(&self, _: &[DataType]) -> datafusion::common::Result<DataType> {
        Ok(match *self.kind {
            Kind::IsAmong(_) | Kind::IsOneOf(..) => DataType::Boolean,
            Kind::PieceOf(_) => DataType::UInt64,
            Kind::OnAxis => DataType::Float64,
        })
    }

    fn invoke_with_args(&self, call: ScalarFunctionArgs) -> datafusion::common::Result<ColumnarValue> {
        let columns = call.args.iter().map(|own| own.to_array(call.number_rows)).collect::<Result<Vec<_>, _>>()?;
        self.kind.apply(&columns).map(ColumnarValue::Array).map_err(external)
    }
}

impl std::fmt::Debug for Function {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.write_str(self.name())
    }
}

impl PartialEq for Function {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.kind, &other.kind)
    }
}

impl Eq for Function {}

impl Hash for Function {
    fn hash<H: Hasher>(&self, state: &mut H) {
        Arc::as_ptr(&self.kind).hash(state);
    }
}
