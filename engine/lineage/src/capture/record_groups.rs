//! An aggregate that notes which group each row went into, and whose value is the group's id.
//!
//! DataFusion groups in stages, each with its own accumulators. Each keeps a log in which groups have
//! serial numbers. An early stage hands on a token that names log and serial; the last gives out ids.

use std::hash::{Hash, Hasher};
use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering};

use arrow::array::{Array, ArrayRef, AsArray, BooleanArray, UInt32Array, UInt64Array};
use arrow::compute::nullif;
use arrow::datatypes::{DataType, Field, FieldRef, UInt64Type};
use datafusion::common::{Result, ScalarValue};
use datafusion::logical_expr::function::{AccumulatorArgs, StateFieldsArgs};
use datafusion::logical_expr::{
    Accumulator, AggregateUDF, AggregateUDFImpl, EmitTo, Expr, GroupsAccumulator, Signature, Volatility,
};
use parking_lot::Mutex;
use provis_data::{Code, Codes, with_codes};

use crate::NO_ROW;

/// The ids of one input for one batch.
enum Ids {
    /// Consecutive from this one.
    Run(u32),
    List(UInt32Array),
}

#[derive(Default)]
struct Log {
    /// For each batch, its rows' serials and their ids in each input.
    batches: Vec<(Arc<Codes>, Vec<Ids>)>,
    /// Tokens from earlier stages, with the serials that they became.
    merges: Vec<(UInt64Array, Vec<u32>)>,
    /// For each serial handed on so far, the group's id, or `NO_ROW` while that is unknown.
    groups: Vec<u32>,
}

#[derive(Default)]
pub struct Recorder {
    logs: Mutex<Vec<Arc<Mutex<Log>>>>,
    groups: AtomicU32,
}

/// Which rows of one input went into which groups.
#[derive(Default)]
pub struct Pairs(Vec<(Arc<Vec<u32>>, Arc<Codes>, Ids)>);

impl Pairs {
    pub fn len(&self) -> usize {
        self.0.iter().map(|(_, serials, _)| serials.len()).sum()
    }

    /// Calls `visit` with each group and row.
    pub fn for_each(&self, mut visit: impl FnMut(u32, u32)) {
        for (groups, serials, ids) in &self.0 {
            // A limit can end the query before a group is finished, and then the group has no id.
            let mut pair = |serial: usize, id: u32| match groups.get(serial) {
                None | Some(&NO_ROW) => {}
                Some(&group) => visit(group, id),
            };
            with_codes!(&**serials, |serials| match ids {
                Ids::Run(first) => serials.iter().zip(*first..).for_each(|(serial, id)| pair(serial.index(), id)),
                Ids::List(ids) => serials
                    .iter()
                    .zip(ids)
                    .for_each(|(serial, id)| id.into_iter().for_each(|id| pair(serial.index(), id))),
            });
        }
    }
}

impl Recorder {
    pub fn aggregate(self: &Arc<Self>, ids: Vec<Expr>) -> Expr {
        let signature = Signature::variadic_any(Volatility::Immutable);
        AggregateUDF::new_from_impl(RecordGroups { recorder: self.clone(), signature }).call(ids)
    }

    fn stage(self: &Arc<Self>) -> Stage {
        let (log, mut logs) = (Arc::<Mutex<Log>>::default(), self.logs.lock());
        logs.push(log.clone());
        Stage { recorder: self.clone(), number: logs.len() as u64 - 1, log, open: 0 }
    }

    /// The number of groups, and the pairs for each input.
    pub fn finish(&self, inputs: usize) -> (usize, Vec<Pairs>) {
        let mut logs: Vec<Log> = self.logs.lock().iter().map(|log| std::mem::take(&mut *log.lock())).collect();
        let mut groups: Vec<Vec<u32>> = logs.iter_mut().map(|log| std::mem::take(&mut log.groups)).collect();
        // Ids flow back one stage on each round.
        let mut waiting: Vec<_> =
            logs.iter().enumerate().flat_map(|(at, log)| log.merges.iter().map(move |merge| (at, merge))).collect();
        let mut changed = true;
        while std::mem::take(&mut changed) {
            waiting.retain(|(at, (tokens, serials))| {
                let mut unsettled = false;
                for (token, &serial) in tokens.iter().zip(serials) {
                    let group = groups[*at].get(serial as usize).copied().unwrap_or(NO_ROW);
                    unsettled |= group == NO_ROW;
                    if let Some(token) = token {
                        changed |= std::mem::replace(&mut groups[(token >> 32) as usize][token as u32 as usize], group)
                            != group;
                    }
                }
                unsettled
            });
        }

        let mut pairs: Vec<Pairs> = (0..inputs).map(|_| Pairs::default()).collect();
        for (log, groups) in logs.into_iter().zip(groups.into_iter().map(Arc::new)) {
            for (serials, ids) in log.batches {
                pairs.iter_mut().zip(ids).for_each(|(pairs, ids)| pairs.0.push((groups.clone(), serials.clone(), ids)));
            }
        }
        (self.groups.load(Ordering::Relaxed) as usize, pairs)
    }
}

/// One accumulator.
struct Stage {
    recorder: Arc<Recorder>,
    number: u64,
    log: Arc<Mutex<Log>>,
    /// How many groups have not yet been handed on.
    open: usize,
}

impl Stage {
    /// Closes groups with the ids given, and returns their serials.
    fn close(&mut self, ids: impl ExactSizeIterator<Item = u32>) -> std::ops::Range<u32> {
        let mut log = self.log.lock();
        let first = log.groups.len() as u32;
        self.open -= ids.len();
        log.groups.extend(ids);
        first..log.groups.len() as u32
    }

    fn count(&self, emit: EmitTo) -> usize {
        if let EmitTo::First(count) = emit { count } else { self.open }
    }
}

fn ids_of(array: &ArrayRef, filter: Option<&BooleanArray>) -> Result<Ids> {
    let array = match filter {
        Some(filter) => nullif(array, &filter.iter().map(|keep| Some(keep != Some(true))).collect())?,
        None => array.clone(),
    };
    let list: &UInt32Array = array.as_primitive();
    Ok(match list.values().as_ref() {
        ids @ &[first, .., last]
            if list.null_count() == 0
                && last.wrapping_sub(first) as usize == ids.len() - 1
                && ids.is_sorted_by(|a, b| a < b) =>
        {
            Ids::Run(first)
        }
        _ => Ids::List(list.clone()),
    })
}

impl GroupsAccumulator for Stage {
    fn update_batch(
        &mut self,
        ids: &[ArrayRef],
        groups: &[usize],
        filter: Option<&BooleanArray>,
        total: usize,
    ) -> Result<()> {
        self.open = total;
        let mut log = self.log.lock();
        let closed = log.groups.len();
        let serials = Codes::collect(closed + total, groups.iter().map(|group| closed + group));
        log.batches.push((Arc::new(serials), ids.iter().map(|ids| ids_of(ids, filter)).collect::<Result<_>>()?));
        Ok(())
    }

    fn merge_batch(&mut self, tokens: &[ArrayRef], groups: &[usize], total: usize) -> Result<()> {
        self.open = total;
        let mut log = self.log.lock();
        let serials = groups.iter().map(|group| (log.groups.len() + group) as u32).collect();
        log.merges.push((tokens[0].as_primitive::<UInt64Type>().clone(), serials));
        Ok(())
    }

    fn state(&mut self, emit: EmitTo) -> Result<Vec<ArrayRef>> {
        let serials = self.close(std::iter::repeat_n(NO_ROW, self.count(emit)));
        Ok(vec![Arc::new(UInt64Array::from_iter_values(serials.map(|serial| self.number << 32 | u64::from(serial))))])
    }

    fn evaluate(&mut self, emit: EmitTo) -> Result<ArrayRef> {
        let count = self.count(emit) as u32;
        let first = self.recorder.groups.fetch_add(count, Ordering::Relaxed);
        self.close(first..first + count);
        Ok(Arc::new(UInt32Array::from_iter_values(first..first + count)))
    }

    /// DataFusion skips the first stage when it would shrink little: each row is then a group of its own.
    fn convert_to_state(&self, ids: &[ArrayRef], filter: Option<&BooleanArray>) -> Result<Vec<ArrayRef>> {
        let (mut stage, rows) = (self.recorder.stage(), ids[0].len());
        GroupsAccumulator::update_batch(&mut stage, ids, &(0..rows).collect::<Vec<_>>(), filter, rows)?;
        GroupsAccumulator::state(&mut stage, EmitTo::All)
    }

    /// The log is the query's product, not working state that could be spilled.
    fn size(&self) -> usize {
        0
    }
}

/// With no `GROUP BY` there is one group, rows or no rows.
#[derive(Debug)]
struct OneGroup(Stage);

impl Accumulator for OneGroup {
    fn update_batch(&mut self, ids: &[ArrayRef]) -> Result<()> {
        self.0.update_batch(ids, &vec![0; ids[0].len()], None, 1)
    }

    fn merge_batch(&mut self, tokens: &[ArrayRef]) -> Result<()> {
        self.0.merge_batch(tokens, &vec![0; tokens[0].len()], 1)
    }

    fn state(&mut self) -> Result<Vec<ScalarValue>> {
        self.0.open = 1;
        Ok(vec![ScalarValue::try_from_array(&self.0.state(EmitTo::All)?[0], 0)?])
    }

    fn evaluate(&mut self) -> Result<ScalarValue> {
        self.0.open = 1;
        ScalarValue::try_from_array(&self.0.evaluate(EmitTo::All)?, 0)
    }

    fn size(&self) -> usize {
        0
    }
}

impl std::fmt::Debug for Stage {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(f, "stage {}", self.number)
    }
}

struct RecordGroups {
    recorder: Arc<Recorder>,
    signature: Signature,
}

impl std::fmt::Debug for RecordGroups {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        f.write_str(self.name())
    }
}

impl PartialEq for RecordGroups {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.recorder, &other.recorder)
    }
}

impl Eq for RecordGroups {}

impl Hash for RecordGroups {
    fn hash<H: Hasher>(&self, state: &mut H) {
        Arc::as_ptr(&self.recorder).hash(state);
    }
}

impl AggregateUDFImpl for RecordGroups {
    fn name(&self) -> &str {
        "record_groups"
    }

    fn signature(&self) -> &Signature {
        &self.signature
    }

    fn return_type(&self, _: &[DataType]) -> Result<DataType> {
        Ok(DataType::UInt32)
    }

    fn state_fields(&self, args: StateFieldsArgs) -> Result<Vec<FieldRef>> {
        Ok(vec![Arc::new(Field::new(format!("{}[token]", args.name), DataType::UInt64, true))])
    }

    fn accumulator(&self, _: AccumulatorArgs) -> Result<Box<dyn Accumulator>> {
        Ok(Box::new(OneGroup(self.recorder.stage())))
    }

    fn groups_accumulator_supported(&self, _: AccumulatorArgs) -> bool {
        true
    }

    fn create_groups_accumulator(&self, _: AccumulatorArgs) -> Result<Box<dyn GroupsAccumulator>> {
        Ok(Box::new(self.recorder.stage()))
    }
}
