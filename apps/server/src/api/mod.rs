//! The routes for programs, and the forms of their answers.

mod data;
mod selections;
mod talk;

use std::sync::Arc;

use axum::Router;
use axum::body::Bytes;
use axum::extract::{FromRequest, FromRequestParts, Query, Request, State};
use axum::http::request::Parts;
use axum::http::{StatusCode, header};
use axum::response::{IntoResponse, Response};
use axum::routing::{delete, get, patch, post, put};
use provis_model::{Error, Value};
use provis_sharing::Refusal;
use serde::de::DeserializeOwned;
use serde_json::json;

pub use self::data::MOST_ROWS;
use crate::{LARGEST_BODY, Site};

pub struct Refused(pub Refusal);

pub type Answer = Result<Response, Refused>;
type At = State<Arc<Site>>;

/// A request's JSON.
struct Body<T>(T);

/// What follows the question mark.
struct Asked<T>(T);

/// A number in the path.
struct Id(i64);

impl<S: Send + Sync> FromRequestParts<S> for Id {
    type Rejection = Refused;

    async fn from_request_parts(parts: &mut Parts, state: &S) -> Result<Self, Refused> {
        let id = axum::extract::Path::from_request_parts(parts, state).await;
        Ok(Self(id.map_err(|_| Refusal::new(404, "comments and trails go by whole numbers"))?.0))
    }
}

pub fn routes() -> Router<Arc<Site>> {
    Router::new()
        .route("/dashboard", get(data::dashboard))
        .route("/tables", get(data::tables))
        .route("/views/{name}", get(data::view))
        .route("/views/{name}/trace", get(data::trace))
        .route("/selections", get(selections::list))
        .route("/selections/{name}", put(selections::publish).delete(selections::withdraw))
        .route("/selections/{name}/rows", get(selections::rows))
        .route("/follow", get(selections::follow))
        .route("/comments", get(talk::list).post(talk::post))
        .route("/comments/{id}", patch(talk::edit).delete(talk::delete))
        .route("/comments/{id}/picture.svg", get(talk::picture))
        .route("/trails", post(talk::add_trail))
        .route("/trails/{id}", delete(talk::delete_trail))
        .route("/visits", get(talk::visits).post(talk::visit))
}

/// Without its place, which would tell of the server's files.
pub fn error_json(error: &Error) -> Value {
    json!({"error": error.message(), "help": error.advice()})
}

fn reply(value: &impl serde::Serialize) -> Response {
    match serde_json::to_string(value) {
        Ok(text) => ([(header::CONTENT_TYPE, "application/json")], text).into_response(),
        Err(cause) => (StatusCode::INTERNAL_SERVER_ERROR, cause.to_string()).into_response(),
    }
}

impl IntoResponse for Refused {
    fn into_response(self) -> Response {
        let Refusal(status, error) = self.0;
        if status == 500 {
            eprintln!("error: {error}");
        }
        (StatusCode::from_u16(status).unwrap_or(StatusCode::BAD_REQUEST), reply(&error_json(&error))).into_response()
    }
}

impl<T: Into<Refusal>> From<T> for Refused {
    fn from(refusal: T) -> Self {
        Self(refusal.into())
    }
}

impl<T: DeserializeOwned, S: Sync + Send> FromRequest<S> for Body<T> {
    type Rejection = Refused;

    async fn from_request(request: Request, state: &S) -> Result<Self, Refused> {
        let bytes = Bytes::from_request(request, state).await.map_err(|cause| match cause.status().as_u16() {
            413 => Refusal::new(413, format!("a body can have at most {LARGEST_BODY} bytes")),
            status => Refusal::new(status, cause.body_text()),
        })?;
        Ok(Self(serde_json::from_slice(&bytes).map_err(|cause| Error::new(format!("the body: {cause}")))?))
    }
}

impl<T: DeserializeOwned, S: Sync> FromRequestParts<S> for Asked<T> {
    type Rejection = Refused;

    async fn from_request_parts(parts: &mut Parts, _: &S) -> Result<Self, Refused> {
        Ok(Self(
            Query::try_from_uri(&parts.uri)
                .map_err(|cause| {
                    Error::new(cause.body_text().replace("Failed to deserialize query string", "the parameters"))
                })?
                .0,
        ))
    }
}
