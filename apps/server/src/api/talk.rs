//! Comments, trails and visits.

use axum::Extension;
use axum::extract::State;
use axum::http::{StatusCode, header};
use axum::response::IntoResponse;
use provis_scene::{Board, Fonts, Settings};
use provis_sharing::{Change, Draft, Refusal, Stop};
use serde::{Deserialize, Serialize};
use serde_json::json;

use super::{Answer, Asked, At, Body, Id, reply};
use crate::guard::Caller;

const PICTURE_WIDTH: f32 = 1100.0;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Known {
    /// The revision that the caller has.
    after: Option<i64>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Words {
    text: String,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct NewTrail {
    name: String,
    stops: Vec<Stop>,
}

fn failed(error: provis_model::Error) -> Refusal {
    Refusal(500, error)
}

fn unless_known(known: &Known, revision: i64, all: &impl Serialize) -> axum::response::Response {
    if known.after == Some(revision) { StatusCode::NO_CONTENT.into_response() } else { reply(all) }
}

async fn make(State(site): At, Extension(caller): Extension<Caller>, change: Change) -> Answer {
    let id = site.work(move |site| site.commons.forum.change(&caller.name, &change)).await?;
    Ok(reply(&json!({"id": id})))
}

pub(super) async fn list(State(site): At, Asked(known): Asked<Known>) -> Answer {
    let talk = site.work(|site| site.commons.forum.talk().map_err(failed)).await?;
    Ok(site.work(move |_| Ok(unless_known(&known, talk.revision, &*talk))).await?)
}

pub(super) async fn visits(State(site): At, Asked(known): Asked<Known>) -> Answer {
    let visits = site.work(|site| site.commons.forum.visits().map_err(failed)).await?;
    Ok(unless_known(&known, visits.revision, &*visits))
}

pub(super) async fn post(site: At, caller: Extension<Caller>, Body(mut draft): Body<Draft>) -> Answer {
    let views =
        || site.host.start.spec().views.iter().chain(&site.host.start.spec().controls).map(|own| own.name.as_str());
    if let Some(lost) = draft.drawings.iter().find(|own| !views().any(|view| view == own.view)) {
        return Err(provis_model::suggest::unknown("view", &lost.view, views()).into());
    }
    if draft.caption.is_empty() {
        let link = draft.link.clone();
        let summary = site.heavy_work(move |site| Ok(site.commons.guide.at(&link)?.summary())).await?;
        draft.caption = Stop::new(String::new(), &summary).caption;
    }
    make(site, caller, Change::Post(draft)).await
}

pub(super) async fn edit(site: At, caller: Extension<Caller>, Id(id): Id, Body(words): Body<Words>) -> Answer {
    make(site, caller, Change::Edit(id, words.text)).await
}

pub(super) async fn delete(site: At, caller: Extension<Caller>, Id(id): Id) -> Answer {
    make(site, caller, Change::Delete(id)).await
}

pub(super) async fn add_trail(site: At, caller: Extension<Caller>, Body(trail): Body<NewTrail>) -> Answer {
    make(site, caller, Change::AddTrail(trail.name, trail.stops)).await
}

pub(super) async fn delete_trail(site: At, caller: Extension<Caller>, Id(id): Id) -> Answer {
    make(site, caller, Change::DeleteTrail(id)).await
}

pub(super) async fn visit(site: At, caller: Extension<Caller>, Body(stop): Body<Stop>) -> Answer {
    make(site, caller, Change::Visit(provis_model::link::Link::parse(&stop.link)?.to_string())).await
}

/// A comment's state over the data as it is now, with its drawings.
pub(super) async fn picture(State(site): At, Id(id): Id) -> Answer {
    let svg = site.heavy_work(move |site| {
        let talk = site.commons.forum.talk().map_err(failed)?;
        let comment = talk.comment(id).filter(|own| !own.deleted);
        let said = &comment.ok_or_else(|| Refusal::new(404, format!("there is no comment {id}")))?.said;
        let snapshot = site.host.visit(&site.commons.guide.at(&said.link)?)?.snapshot();
        let settings = Settings { is_interactive: false, workflow: false, ..site.settings };
        let mut board = Board::new(snapshot.spec.clone(), settings);
        board.show(snapshot.into(), true);
        board.markup.shown.clone_from(&said.drawings);
        let height = board.natural_height(PICTURE_WIDTH);
        Ok(board.scene(&mut Fonts::default(), PICTURE_WIDTH, height).to_svg()?)
    });
    Ok(([(header::CONTENT_TYPE, "image/svg+xml")], svg.await?).into_response())
}
