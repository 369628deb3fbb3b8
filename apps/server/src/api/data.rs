//! The dashboard's tables, its views' results, and the rows behind their marks.

use arrow::ipc::writer::StreamWriter;
use axum::Extension;
use axum::extract::{Path, State};
use axum::response::{IntoResponse, Response};
use provis_dashboard::Dashboard;
use provis_model::text::thousands;
use provis_model::{Action, Error, Result, Rows, Value, json, suggest};
use provis_sharing::Refusal;
use serde::Deserialize;
use serde_json::json;

use super::{Answer, Asked, At, reply};
use crate::Site;
use crate::guard::Caller;

/// In one answer.
pub const MOST_ROWS: usize = 250_000;

#[derive(Clone, Copy, Default, Deserialize)]
#[serde(rename_all = "lowercase")]
enum Format {
    #[default]
    Json,
    Arrow,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Wish {
    /// The state to answer in, and whether the published selections filter it too.
    link: String,
    linked: bool,
    /// For a trace: the mark as JSON, and the table unless it is the view's largest.
    key: Option<String>,
    table: Option<String>,
    format: Format,
    offset: usize,
    limit: Option<usize>,
}

impl Wish {
    fn dashboard(&self, site: &Site) -> Result<Dashboard> {
        let mut dashboard = site.host.visit(&site.commons.guide.at(&self.link)?)?;
        if self.linked {
            dashboard
                .follow(&Vec::from_iter(site.commons.exchange.of(|_| true).iter().map(|own| own.subset.clone())))?;
            dashboard.settle()?;
        }
        Ok(dashboard)
    }

    pub fn answer(&self, rows: &Rows) -> Result<Response, Refusal> {
        let start = self.offset.min(rows.len());
        let count = self.limit.unwrap_or(usize::MAX).min(rows.len() - start);
        if count > MOST_ROWS {
            let error = format!(
                "an answer has at most {} rows, and this would have {}",
                thousands(MOST_ROWS),
                thousands(count)
            );
            return Err(Error::new(error).help("ask for a part at a time, with `offset` and `limit`").into());
        }
        let (batch, mut bytes) = (rows.slice(start..start + count)?, Vec::new());
        let kind = match self.format {
            Format::Json => json::write_rows(&mut bytes, &batch.into()).map(|()| "application/json")?,
            Format::Arrow => {
                let mut writer = StreamWriter::try_new(&mut bytes, &batch.schema()).map_err(Error::from)?;
                writer.write(&batch).and_then(|()| writer.finish()).map_err(Error::from)?;
                "application/vnd.apache.arrow.stream"
            }
        };
        Ok(([("content-type", kind.to_owned()), ("provis-rows", rows.len().to_string())], bytes).into_response())
    }
}

pub(super) async fn dashboard(State(site): At, Extension(caller): Extension<Caller>) -> Answer {
    let spec = site.host.start.spec();
    let views = Value::from_iter(spec.views.iter().map(|own| own.name.as_str()));
    Ok(reply(&json!({"title": spec.title, "views": views, "name": caller.token.map(|_| caller.name)})))
}

pub(super) async fn tables(State(site): At) -> Answer {
    let tables = site.heavy_work(|site| {
        let mut all = Vec::new();
        for table in site.host.start.tables() {
            let columns = Value::from_iter(table.table().schema().fields().iter().map(|own| own.name().as_str()));
            let digest = (!table.is_placed()).then(|| site.commons.digests.of(&table)).transpose()?;
            all.push(json!({"name": table.name(), "rows": table.len(), "columns": columns, "digest": digest}));
        }
        Ok(Value::from(all))
    });
    Ok(reply(&tables.await?))
}

pub(super) async fn view(State(site): At, Path(name): Path<String>, Asked(wish): Asked<Wish>) -> Answer {
    let answer = site.heavy_work(move |site| {
        let snapshot = wish.dashboard(site)?.snapshot();
        let unknown =
            || Refusal(404, suggest::unknown("view", &name, snapshot.states().map(|own| own.spec.name.as_str())));
        wish.answer(&snapshot.state(&name).ok_or_else(unknown)?.result.clone()?.rows())
    });
    Ok(answer.await?)
}

pub(super) async fn trace(State(site): At, Path(view): Path<String>, Asked(wish): Asked<Wish>) -> Answer {
    let key = wish.key.as_deref().and_then(|key| serde_json::from_str(key).ok());
    let key = key.ok_or_else(|| Error::new("`key` must name a mark").help(r#"write it like {"state":"CA"}"#))?;
    let answer = site.heavy_work(move |site| {
        let tables =
            wish.dashboard(site)?.apply(&Action::ShowRows { view, key }.into())?.source_rows.unwrap_or_default();
        let found =
            tables.iter().find(|(name, _)| wish.table.as_ref().is_none_or(|own| own.eq_ignore_ascii_case(name)));
        let names = tables.iter().map(|(name, _)| name);
        let unknown = || Refusal(404, suggest::unknown("table", wish.table.as_deref().unwrap_or_default(), names));
        wish.answer(&found.ok_or_else(unknown)?.1)
    });
    Ok(answer.await?)
}
