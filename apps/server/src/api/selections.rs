//! Publishing selections, and following those of others.

use std::convert::Infallible;
use std::sync::Arc;
use std::time::Duration;

use axum::Extension;
use axum::extract::ws::{Message, WebSocketUpgrade};
use axum::extract::{Path, State};
use axum::response::Response;

use provis_model::{Error, Key, Value};
use provis_sharing::{LARGEST_OFFER, Offer, Owner, Refusal};
use serde::Deserialize;
use serde_json::json;

use super::data::Wish;
use super::{Answer, Asked, At, Body, reply};
use crate::Site;
use crate::guard::Caller;
use crate::rate::Rate;
use crate::socket::{self, End, Line};

const LOOK_EVERY: Duration = Duration::from_millis(30);
const MESSAGES: Rate = Rate { each_second: 100, burst: 200 };

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Detail {
    positions: bool,
}

fn none_named(name: &str) -> Refusal {
    Refusal::new(404, format!("no selection is published as `{name}`"))
}

/// The owner of a name, and whether it has a selection. It is refused if that is someone else's.
fn claim(site: &Site, name: &str, caller: &Caller) -> Result<(Owner, bool), Refusal> {
    let owner = Owner::Named(name.to_owned());
    match site.commons.exchange.of(|own| *own == owner).first() {
        Some(old) if old.author != caller.name => {
            Err(Refusal::new(403, format!("only its author may change `{name}`")))
        }
        old => Ok((owner, old.is_some())),
    }
}

pub(super) async fn list(State(site): At, Asked(detail): Asked<Detail>) -> Answer {
    Ok(site.work(move |site| Ok(reply(&Offer::message(&site.commons.exchange.of(|_| true), detail.positions)))).await?)
}

pub(super) async fn publish(
    State(site): At,
    Extension(caller): Extension<Caller>,
    Path(name): Path<String>,
    Body(mut fields): Body<Key>,
) -> Answer {
    let published = site.heavy_work(move |site| {
        fields.insert("name".into(), name.as_str().into());
        let offer = Offer::from_json(&fields.into(), Some(&caller.name), &site.commons)?;
        let offer = offer.ok_or_else(|| Refusal::new(404, "the dashboard has no table of this name or this digest"))?;
        let answer = offer.to_json(false);
        site.commons.exchange.set(&claim(site, &name, &caller)?.0, vec![offer]).map(|()| answer)
    });
    Ok(reply(&published.await?))
}

pub(super) async fn withdraw(
    State(site): At,
    Extension(caller): Extension<Caller>,
    Path(name): Path<String>,
) -> Answer {
    let (owner, is_there) = claim(&site, &name, &caller)?;
    site.commons.exchange.withdraw(&owner);
    Ok(is_there.then(|| reply(&json!({}))).ok_or_else(|| none_named(&name))?)
}

pub(super) async fn rows(State(site): At, Path(name): Path<String>, Asked(wish): Asked<Wish>) -> Answer {
    let offer = site.commons.exchange.of(|_| true).into_iter().find(|own| own.name == name);
    let subset = offer.ok_or_else(|| none_named(&name))?.subset.clone();
    Ok(site.heavy_work(move |site| wish.answer(&site.host.start.rows(subset)?)).await?)
}

pub(super) async fn follow(
    State(site): At,
    Extension(caller): Extension<Caller>,
    Asked(detail): Asked<Detail>,
    upgrade: WebSocketUpgrade,
) -> Response {
    socket::limited(upgrade, LARGEST_OFFER).on_upgrade(async move |socket| {
        let (mut line, owner) = (Line::new(socket, &site, &caller, MESSAGES), Owner::fresh(Owner::Socket));
        let Err(end) = trade(&site, &mut line, &owner, &caller, detail.positions).await;
        site.commons.exchange.withdraw(&owner);
        line.close(end).await;
    })
}

async fn trade(
    site: &Arc<Site>,
    line: &mut Line,
    owner: &Owner,
    caller: &Caller,
    positions: bool,
) -> Result<Infallible, End> {
    let mut known = None;
    loop {
        if let Some(others) = site.commons.exchange.news(&mut known, |other| other != owner) {
            line.send(Message::text(Offer::message(others, positions).to_string())).await?;
        }
        let Ok(signal) = tokio::time::timeout(LOOK_EVERY, line.wait()).await else { continue };
        let Some(text) = line.take(signal).await? else { continue };
        let (owner, author) = (owner.clone(), caller.token.as_ref().map(|_| caller.name.clone()));
        let taken = site.heavy_work(move |site| {
            let message: Value =
                serde_json::from_str(&text).map_err(|cause| Error::new(format!("the message: {cause}")))?;
            site.commons.exchange.set(&owner, Offer::all_in(&message, author.as_deref(), &site.commons)?)
        });
        if let Err(refusal) = taken.await {
            line.refuse(refusal).await?;
        }
    }
}
