//! The forward trace of every row of an input at once.

use foldhash::HashSet;

use crate::NO_ROW;

/// For each row of an input, the rows of a result that it feeds.
pub struct Feeds {
    outputs: usize,
    /// One of them, or `NO_ROW`.
    first: Vec<u32>,
    /// Each input row with another of them. Ascending, once settled.
    others: Vec<[u32; 2]>,
}

impl Feeds {
    pub(crate) fn none(inputs: usize, outputs: usize) -> Self {
        Self { outputs, first: vec![NO_ROW; inputs], others: Vec::new() }
    }

    pub(crate) fn identity(len: usize) -> Self {
        Self { outputs: len, first: (0..len as u32).collect(), others: Vec::new() }
    }

    /// Notes that a row feeds all that the row `through` of another relation does.
    #[inline]
    pub(crate) fn add(&mut self, row: u32, later: &Self, through: u32) {
        later.for_each(through, |output| match &mut self.first[row as usize] {
            first @ &mut NO_ROW => *first = output,
            first if *first != output => self.others.push([row, output]),
            _ => {}
        });
    }

    pub(crate) fn settled(mut self) -> Self {
        self.others.sort_unstable();
        self.others.dedup();
        self
    }

    #[inline]
    fn for_each(&self, row: u32, mut visit: impl FnMut(u32)) {
        if self.first[row as usize] != NO_ROW {
            visit(self.first[row as usize]);
        }
        if !self.others.is_empty() {
            let from = self.others.partition_point(|[own, _]| *own < row);
            self.others[from..].iter().take_while(|[own, _]| *own == row).for_each(|[_, output]| visit(*output));
        }
    }

    /// Whether no row feeds more than one.
    pub fn is_single(&self) -> bool {
        self.others.is_empty()
    }

    /// Each pair of one of these outputs and one of another result's that some row feeds both of.
    pub fn pairs_with(&self, other: &Self) -> Vec<[u32; 2]> {
        // Most outputs have one partner, or else are the only partner of each of theirs.
        let is_finer = self.outputs >= other.outputs;
        let (fine, coarse) = if is_finer { (self, other) } else { (other, self) };
        let (mut partners, mut rest) = (vec![NO_ROW; fine.outputs], HashSet::default());
        for row in 0..self.first.len() as u32 {
            fine.for_each(row, |own| {
                coarse.for_each(row, |partner| match &mut partners[own as usize] {
                    first @ &mut NO_ROW => *first = partner,
                    first if *first != partner => drop(rest.insert((own, partner))),
                    _ => {}
                })
            });
        }
        let mut rest = Vec::from_iter(rest);
        rest.sort_unstable();
        let mut pairs = Vec::with_capacity(partners.len() + rest.len());
        let found = (0..).zip(partners).filter(|(_, partner)| *partner != NO_ROW).chain(rest);
        pairs.extend(found.map(|(own, partner)| if is_finer { [own, partner] } else { [partner, own] }));
        pairs
    }
}
