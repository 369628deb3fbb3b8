//! How the rows of a result relate to the rows of one of its inputs.

use std::sync::{Arc, LazyLock, OnceLock};

use foldhash::HashMap;
use parking_lot::Mutex;
use provis_data::{BLOCK, Code, Codes, with_codes};
use rayon::prelude::*;
use roaring::{MultiOps, RoaringBitmap};

use crate::bitmap;
use crate::capture::Pairs;

/// Stands in a row list for an output that has no row of this input.
pub const NO_ROW: u32 = u32::MAX;

/// A trace of up to this many outputs keeps a bitmap for each; a wider one reads the codes once instead.
const FEW: u64 = 2;

/// Codes cost a byte or more for every input row, so they pay only when one row in this many is used.
const SPARSEST_CODES: usize = 32;

pub struct Index(Shape);

enum Shape {
    Identity,
    /// Each output comes from one input row, or from `NO_ROW`.
    Rows(Vec<u32>),
    /// Each output comes from many, of which there are so many in all. What was recorded is put in order on first use.
    Groups(LazyLock<Groups, Box<dyn FnOnce() -> Groups + Send>>, usize),
}

struct Groups {
    inputs: usize,
    outputs: usize,
    /// Whether each input row went into the grouping at most once.
    once: bool,
    form: Form,
}

enum Form {
    /// Each row feeds at most one output. The number of outputs is the code for none.
    Codes {
        forward: Arc<Codes>,
        backward: Mutex<HashMap<u32, Arc<RoaringBitmap>>>,
    },
    Bitmaps {
        backward: Vec<RoaringBitmap>,
        forward: OnceLock<Vec<RoaringBitmap>>,
    },
}

impl Index {
    pub fn identity() -> Self {
        Self(Shape::Identity)
    }

    pub fn rows(sources: Vec<u32>) -> Self {
        Self(Shape::Rows(sources))
    }

    fn groups(taken: usize, settle: impl FnOnce() -> Groups + Send + 'static) -> Self {
        Self(Shape::Groups(LazyLock::new(Box::new(settle)), taken))
    }

    /// From the output that each input row feeds once, where `outputs` stands for none.
    pub(crate) fn from_codes(forward: Codes, outputs: usize) -> Self {
        Self::groups(forward.len(), move || Groups {
            inputs: forward.len(),
            outputs,
            once: true,
            form: Form::codes(forward),
        })
    }

    /// From the input rows behind each output.
    pub(crate) fn from_bitmaps(backward: Vec<RoaringBitmap>, inputs: usize) -> Self {
        let (outputs, form) = (backward.len(), Form::Bitmaps { backward, forward: OnceLock::new() });
        Self::groups(inputs, move || Groups { inputs, outputs, once: false, form })
    }

    pub(crate) fn from_pairs(pairs: Pairs, inputs: usize, outputs: usize) -> Self {
        Self::groups(pairs.len(), move || Groups::settle(&pairs, inputs, outputs))
    }

    /// The input rows behind these outputs.
    pub fn backward(&self, outputs: &RoaringBitmap) -> RoaringBitmap {
        match &self.0 {
            Shape::Identity => outputs.clone(),
            Shape::Rows(sources) => {
                bitmap::collect(outputs.iter().map(|row| sources[row as usize]).filter(|&row| row != NO_ROW))
            }
            Shape::Groups(groups, _) => groups.backward(outputs),
        }
    }

    /// The outputs that these input rows feed.
    pub fn forward(&self, inputs: &RoaringBitmap) -> RoaringBitmap {
        match &self.0 {
            Shape::Identity => inputs.clone(),
            Shape::Rows(sources) => bitmap::from_blocks(sources.len(), |rows, words| {
                bitmap::pack(&sources[rows], words, |source| inputs.contains(source));
            }),
            Shape::Groups(groups, _) => groups.forward(inputs),
        }
    }

    /// Calls `visit` with each of `outputs` outputs and each input row behind it.
    pub(crate) fn for_each(&self, outputs: usize, mut visit: impl FnMut(u32, u32)) {
        match &self.0 {
            Shape::Identity => (0..outputs as u32).for_each(|row| visit(row, row)),
            Shape::Rows(sources) => {
                (0..).zip(sources).filter(|(_, row)| **row != NO_ROW).for_each(|(output, &row)| visit(output, row))
            }
            Shape::Groups(groups, _) => match &groups.form {
                Form::Codes { forward, .. } => with_codes!(&**forward, |codes| for (row, code) in (0..).zip(codes) {
                    if code.index() < outputs {
                        visit(code.index() as u32, row);
                    }
                }),
                Form::Bitmaps { backward, .. } => {
                    (0..).zip(backward).for_each(|(output, rows)| rows.iter().for_each(|row| visit(output, row)))
                }
            },
        }
    }

    /// How many rows a grouping took in. Asking does not put its index in order.
    pub(crate) fn grouped_rows(&self) -> Option<usize> {
        if let Shape::Groups(_, taken) = self.0 { Some(taken) } else { None }
    }

    /// The one input row behind an output, unless this is a grouping.
    pub(crate) fn source(&self) -> Option<impl Fn(u32) -> u32> {
        let sources = match &self.0 {
            Shape::Identity => None,
            Shape::Rows(sources) => Some(sources),
            Shape::Groups(..) => return None,
        };
        Some(move |output: u32| {
            sources.map_or(output, |sources| sources.get(output as usize).copied().unwrap_or(NO_ROW))
        })
    }

    /// Each input row's output, if this is a grouping that took each row at most once.
    pub(crate) fn codes(&self) -> Option<Arc<Codes>> {
        let Shape::Groups(groups, _) = &self.0 else { return None };
        match &groups.form {
            _ if !groups.once => None,
            Form::Codes { forward, .. } => Some(forward.clone()),
            Form::Bitmaps { backward, .. } => {
                let mut codes = Codes::filled(groups.inputs, groups.outputs);
                with_codes!(&mut codes, |codes| for (output, rows) in backward.iter().enumerate() {
                    rows.iter().for_each(|row| codes[row as usize] = Code::from_index(output));
                });
                Some(Arc::new(codes))
            }
        }
    }

    pub fn bytes(&self) -> usize {
        let size = |bitmaps: &[RoaringBitmap]| bitmaps.iter().map(RoaringBitmap::serialized_size).sum::<usize>();
        match &self.0 {
            Shape::Identity => 0,
            Shape::Rows(sources) => size_of_val(sources.as_slice()),
            Shape::Groups(groups, _) => match &groups.form {
                Form::Codes { forward, backward } => {
                    forward.bytes() + backward.lock().values().map(|rows| rows.serialized_size()).sum::<usize>()
                }
                Form::Bitmaps { backward, forward } => {
                    size(backward) + forward.get().map_or(0, |forward| size(forward))
                }
            },
        }
    }
}

impl Form {
    fn codes(forward: Codes) -> Self {
        Self::Codes { forward: Arc::new(forward), backward: Mutex::default() }
    }
}

impl Groups {
    /// For a small table whose rows were each taken many times, as in a lookup. Nothing unless some row feeds several outputs.
    fn of_lookup(pairs: &Pairs, inputs: usize, outputs: usize) -> Option<Self> {
        if inputs.saturating_mul(outputs) > pairs.len() || pairs.len() <= inputs {
            return None;
        }
        let mut feeds = vec![false; inputs * outputs];
        pairs.for_each(|output, input| feeds[output as usize * inputs + input as usize] = true);
        let rows = |feeds: &[bool]| (0..).zip(feeds).filter(|(_, feeds)| **feeds).map(|(row, _)| row).collect();
        let backward: Vec<RoaringBitmap> = feeds.chunks(inputs.max(1)).map(rows).collect();
        let is_shared = backward.iter().union().len() < backward.iter().map(RoaringBitmap::len).sum();
        is_shared.then(|| Self {
            inputs,
            outputs,
            once: false,
            form: Form::Bitmaps { backward, forward: OnceLock::new() },
        })
    }

    fn settle(pairs: &Pairs, inputs: usize, outputs: usize) -> Self {
        if let Some(groups) = Self::of_lookup(pairs, inputs, outputs) {
            return groups;
        }
        if pairs.len() * SPARSEST_CODES >= inputs {
            let mut forward = Codes::filled(inputs, outputs);
            let (mut once, mut shared) = (true, false);
            with_codes!(&mut forward, |forward| pairs.for_each(|output, input| {
                let before = std::mem::replace(&mut forward[input as usize], Code::from_index(output as usize)).index();
                once &= before == outputs;
                shared |= before != outputs && before != output as usize;
            }));
            if !shared {
                return Self { inputs, outputs, once, form: Form::codes(forward) };
            }
        }
        let mut members = vec![Vec::new(); outputs];
        pairs.for_each(|output, input| members[output as usize].push(input));
        let taken: usize = members.iter().map(Vec::len).sum();
        // Not on rayon: a task there may be waiting for this very index.
        let backward: Vec<RoaringBitmap> = (members.into_iter())
            .map(|mut rows| {
                rows.sort_unstable();
                rows.into_iter().collect()
            })
            .collect();
        let once = taken <= inputs && backward.iter().union().len() == taken as u64;
        Self { inputs, outputs, once, form: Form::Bitmaps { backward, forward: OnceLock::new() } }
    }

    fn backward(&self, outputs: &RoaringBitmap) -> RoaringBitmap {
        match &self.form {
            Form::Bitmaps { backward, .. } => outputs.iter().map(|output| &backward[output as usize]).union(),
            Form::Codes { forward, backward } if outputs.len() <= FEW => {
                let rows_of = |output: u32| {
                    let known = backward.lock().get(&output).cloned();
                    known.unwrap_or_else(|| {
                        let rows = Arc::new(rows_where(forward, |code| code == output as usize));
                        backward.lock().insert(output, rows.clone());
                        rows
                    })
                };
                outputs.iter().map(rows_of).collect::<Vec<_>>().iter().map(Arc::as_ref).union()
            }
            Form::Codes { forward, .. } => {
                let wanted = bitmap::flags(outputs, self.outputs + 1);
                rows_where(forward, |code| wanted[code])
            }
        }
    }

    fn forward(&self, inputs: &RoaringBitmap) -> RoaringBitmap {
        match &self.form {
            Form::Codes { forward, .. } => {
                let mut fed = vec![false; self.outputs + 1];
                with_codes!(&**forward, |codes| inputs.iter().for_each(|row| fed[codes[row as usize].index()] = true));
                (0..self.outputs as u32).filter(|&output| fed[output as usize]).collect()
            }
            Form::Bitmaps { backward, forward } if self.inputs <= BLOCK => {
                let forward = forward.get_or_init(|| {
                    let mut forward = vec![RoaringBitmap::new(); self.inputs];
                    for (output, rows) in backward.iter().enumerate() {
                        for row in rows {
                            forward[row as usize].insert(output as u32);
                        }
                    }
                    forward
                });
                inputs.iter().map(|row| &forward[row as usize]).union()
            }
            // A bitmap for each row of a large input would cost more than asking each output.
            Form::Bitmaps { backward, .. } => {
                let fed = (0..self.outputs as u32)
                    .into_par_iter()
                    .filter(|&output| !backward[output as usize].is_disjoint(inputs));
                fed.collect::<Vec<_>>().into_iter().collect()
            }
        }
    }
}

fn rows_where(codes: &Codes, wanted: impl Fn(usize) -> bool + Sync) -> RoaringBitmap {
    with_codes!(codes, |codes| bitmap::from_blocks(codes.len(), |rows, words| {
        bitmap::pack(&codes[rows], words, |code| wanted(code.index()));
    }))
}
