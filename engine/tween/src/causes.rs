//! Why rows leave, arrive, change, move and regroup, from what differs between two queries.

use crate::clauses::{Clauses, Condition, listed};

#[derive(Default)]
pub struct Causes {
    pub leaving: String,
    pub arriving: String,
    pub changing: String,
    pub ordering: String,
    pub folding: String,
    pub splitting: String,
    pub widening: String,
    /// The names in the conditions that changed, and in the new order.
    pub tested: Vec<String>,
    pub sorted_by: Vec<String>,
}

fn only_in<'a, T: PartialEq>(own: &'a [T], other: &'a [T]) -> impl Iterator<Item = &'a T> + Clone {
    own.iter().filter(|item| !other.contains(item))
}

/// The first list that has anything in it.
fn first_of<const N: usize>(lists: [Vec<String>; N]) -> String {
    listed(lists.into_iter().find(|list| !list.is_empty()).unwrap_or_default())
}

impl Causes {
    /// For results that share no table.
    pub fn unrelated() -> Self {
        Self {
            leaving: "no equal row in the new result".into(),
            arriving: "new in this result".into(),
            ..Self::default()
        }
    }

    pub fn between(old: &Clauses, new: &Clauses) -> Self {
        let (added, removed) = (only_in(&new.conditions, &old.conditions), only_in(&old.conditions, &new.conditions));
        let text = |condition: &Condition| condition.text.clone();
        let without = |clause: &String| format!("without {clause}");
        let joined: Vec<String> = only_in(&new.joins, &old.joins).cloned().collect();
        let unjoined: Vec<String> = only_in(&old.joins, &new.joins).map(without).collect();
        let tightened: Vec<String> = added.clone().map(text).chain(joined.clone()).collect();
        // A condition that took another's place on the same columns is the cause both ways.
        let successor = |gone: &Condition| added.clone().find(|own| own.names == gone.names).map(text);
        let loosened = removed.clone().map(|gone| successor(gone).unwrap_or_else(|| without(&gone.text)));
        let mut loosened: Vec<String> = loosened.chain(unjoined.clone()).collect();
        loosened.dedup();

        let order = new.order.as_ref().map(text);
        let limit = match (&old.limit, &new.limit) {
            (_, Some(limit)) if old.order != new.order => {
                vec![order.iter().chain([limit]).cloned().collect::<Vec<_>>().join(" ")]
            }
            (before, Some(limit)) if before.as_ref() != Some(limit) => vec![limit.clone()],
            _ => Vec::new(),
        };
        let unlimited: Vec<String> = old.limit.iter().filter(|_| new.limit.is_none()).map(without).collect();
        let grouping =
            |clauses: &Clauses| clauses.pivot.as_ref().map(|[pivot, _]| pivot.clone()).or(clauses.grouping.clone());
        let regrouped: Vec<String> = match (grouping(old), grouping(new)) {
            (before, Some(now)) if before.as_ref() != Some(&now) => vec![now],
            (Some(before), None) => vec![without(&before)],
            _ => Vec::new(),
        };
        let anything = [&tightened[..], &loosened, &regrouped].concat();
        let other_tables = if old.from == new.from { Vec::new() } else { vec!["FROM changed".to_owned()] };
        // Rows that a limit or a `HAVING` hid on one side may show on the other, once the groups differ.
        let hiding = |clauses: &Clauses| -> Vec<String> {
            let having = clauses.conditions.iter().map(text).filter(|text| text.starts_with("HAVING "));
            having.chain(clauses.limit.clone()).collect()
        };
        Self {
            leaving: first_of([[&tightened[..], &limit].concat(), hiding(new), anything.clone(), other_tables.clone()]),
            arriving: first_of([
                [&loosened[..], &limit, &unlimited].concat(),
                hiding(old).iter().map(|clause| format!("{clause} hid them")).collect(),
                anything.clone(),
                other_tables.clone(),
            ]),
            changing: first_of([anything.iter().fold(Vec::new(), distinct), other_tables]),
            ordering: order.unwrap_or_else(|| old.order.as_ref().map_or(String::new(), |order| without(&order.text))),
            folding: first_of([grouping(new).into_iter().collect(), unjoined, regrouped.clone()]),
            splitting: first_of([regrouped, joined.clone()]),
            widening: first_of([joined, vec!["new in SELECT".into()]]),
            tested: added.chain(removed).flat_map(|condition| condition.names.clone()).collect(),
            sorted_by: new.order.iter().flat_map(|order| order.names.clone()).collect(),
        }
    }
}

fn distinct(mut kept: Vec<String>, next: &String) -> Vec<String> {
    kept.extend((!kept.contains(next)).then(|| next.clone()));
    kept
}

/// What happens, with its cause if one is known.
pub fn caption(what: String, cause: &str) -> String {
    if cause.is_empty() { what } else { format!("{what}: {cause}") }
}
