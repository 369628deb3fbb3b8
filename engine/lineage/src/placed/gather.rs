//! An aggregate that gathers numbers into a roaring bitmap. Its state is the bitmap's bytes, so it works across machines.

use std::sync::Arc;

use arrow::array::{Array, ArrayRef, AsArray, BooleanArray, LargeBinaryArray};
use arrow::datatypes::{DataType, Field, FieldRef, UInt64Type};
use datafusion::common::{Result, ScalarValue};
use datafusion::logical_expr::function::{AccumulatorArgs, StateFieldsArgs};
use datafusion::logical_expr::{
    Accumulator, AggregateUDF, AggregateUDFImpl, EmitTo, Expr, GroupsAccumulator, Signature, Volatility,
};
use roaring::RoaringTreemap;

use crate::error::external;

#[derive(Debug, PartialEq, Eq, Hash)]
struct Gather(Signature);

pub fn function() -> Arc<AggregateUDF> {
    Arc::new(AggregateUDF::new_from_impl(Gather(Signature::exact(vec![DataType::UInt64], Volatility::Immutable))))
}

pub fn call(number: Expr) -> Expr {
    function().call(vec![number])
}

/// The bitmaps in a column of its results.
pub fn read(column: &ArrayRef) -> provis_model::Result<Vec<RoaringTreemap>> {
    let damaged = || provis_model::Error::new("a bitmap was damaged on its way");
    let read = |bytes: Option<&[u8]>| {
        bytes.map_or(Ok(RoaringTreemap::new()), RoaringTreemap::deserialize_from).map_err(|_| damaged())
    };
    column.as_binary_opt::<i64>().ok_or_else(damaged)?.iter().map(read).collect()
}

#[derive(Debug, Default)]
struct Bitmaps {
    sets: Vec<RoaringTreemap>,
    /// The last number that each set took, since most come again and again.
    last: Vec<u64>,
}

impl Bitmaps {
    fn grow(&mut self, total: usize) {
        self.sets.resize_with(total, Default::default);
        self.last.resize(total, u64::MAX);
    }
}

impl GroupsAccumulator for Bitmaps {
    fn update_batch(
        &mut self,
        values: &[ArrayRef],
        groups: &[usize],
        filter: Option<&BooleanArray>,
        total: usize,
    ) -> Result<()> {
        self.grow(total);
        let numbers = values[0].as_primitive::<UInt64Type>();
        for (at, (&number, &group)) in numbers.values().iter().zip(groups).enumerate() {
            if self.last[group] != number
                && numbers.is_valid(at)
                && filter.is_none_or(|own| own.is_valid(at) && own.value(at))
            {
                self.last[group] = number;
                self.sets[group].insert(number);
            }
        }
        Ok(())
    }

    fn merge_batch(&mut self, states: &[ArrayRef], groups: &[usize], total: usize) -> Result<()> {
        self.grow(total);
        read(&states[0]).map_err(external)?.into_iter().zip(groups).for_each(|(set, &group)| self.sets[group] |= set);
        Ok(())
    }

    fn evaluate(&mut self, emit: EmitTo) -> Result<ArrayRef> {
        emit.take_needed(&mut self.last);
        let bytes = |mut set: RoaringTreemap| {
            let mut bytes = Vec::new();
            set.optimize();
            set.serialize_into(&mut bytes).map(|()| bytes)
        };
        let all = emit.take_needed(&mut self.sets).into_iter().map(bytes).collect::<Result<Vec<_>, _>>()?;
        Ok(Arc::new(LargeBinaryArray::from_iter_values(all)))
    }

    fn state(&mut self, emit: EmitTo) -> Result<Vec<ArrayRef>> {
        Ok(vec![GroupsAccumulator::evaluate(self, emit)?])
    }

    fn convert_to_state(&self, values: &[ArrayRef], filter: Option<&BooleanArray>) -> Result<Vec<ArrayRef>> {
        let (mut each, rows) = (Self::default(), values[0].len());
        GroupsAccumulator::update_batch(&mut each, values, &Vec::from_iter(0..rows), filter, rows)?;
        GroupsAccumulator::state(&mut each, EmitTo::All)
    }

    /// A guess for a small set, since it is asked after every batch.
    fn size(&self) -> usize {
        self.sets.len() * 512
    }
}

/// With no `GROUP BY` there is one group.
impl Accumulator for Bitmaps {
    fn update_batch(&mut self, values: &[ArrayRef]) -> Result<()> {
        GroupsAccumulator::update_batch(self, values, &vec![0; values[0].len()], None, 1)
    }

    fn merge_batch(&mut self, states: &[ArrayRef]) -> Result<()> {
        GroupsAccumulator::merge_batch(self, states, &vec![0; states[0].len()], 1)
    }

    fn evaluate(&mut self) -> Result<ScalarValue> {
        self.grow(1);
        ScalarValue::try_from_array(&GroupsAccumulator::evaluate(self, EmitTo::All)?, 0)
    }

    fn state(&mut self) -> Result<Vec<ScalarValue>> {
        Ok(vec![Accumulator::evaluate(self)?])
    }

    fn size(&self) -> usize {
        GroupsAccumulator::size(self)
    }
}

impl AggregateUDFImpl for Gather {
    fn name(&self) -> &str {
        "gather_bitmap"
    }

    fn signature(&self) -> &Signature {
        &self.0
    }

    fn return_type(&self, _: &[DataType]) -> Result<DataType> {
        Ok(DataType::LargeBinary)
    }

    fn state_fields(&self, args: StateFieldsArgs) -> Result<Vec<FieldRef>> {
        Ok(vec![Arc::new(Field::new(format!("{}[bitmap]", args.name), DataType::LargeBinary, true))])
    }

    fn accumulator(&self, _: AccumulatorArgs) -> Result<Box<dyn Accumulator>> {
        Ok(Box::<Bitmaps>::default())
    }

    fn groups_accumulator_supported(&self, _: AccumulatorArgs) -> bool {
        true
    }

    fn create_groups_accumulator(&self, _: AccumulatorArgs) -> Result<Box<dyn GroupsAccumulator>> {
        Ok(Box::<Bitmaps>::default())
    }
}
