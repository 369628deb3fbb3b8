//! The files of the page, which are inside the program.

use axum::http::{Method, Uri, header};
use axum::response::IntoResponse;
use provis_scene::FONT_FILES;
use provis_sharing::Refusal;

use crate::api::Answer;

macro_rules! files {
    ($($name:literal),*) => { [$(($name, include_bytes!(concat!("../page/", $name)) as &[u8])),*] };
}

const FILES: &[(&str, &[u8])] = &files![
    "index.html",
    "page.css",
    "icon.svg",
    "address.js",
    "api.js",
    "board.js",
    "comments.js",
    "composer.js",
    "dom.js",
    "line.js",
    "main.js",
    "menu.js",
    "panel.js",
    "trails.js"
];

pub async fn file(method: Method, uri: Uri) -> Answer {
    let name = if uri.path() == "/" { "index.html" } else { uri.path().strip_prefix("/page/").unwrap_or_default() };
    let fonts = [("regular.ttf", FONT_FILES[0]), ("bold.ttf", FONT_FILES[1])];
    let found =
        FILES.iter().chain(&fonts).find(|(own, _)| *own == name && [Method::GET, Method::HEAD].contains(&method));
    let (_, bytes) = found.ok_or_else(|| Refusal::new(404, "there is nothing at this address"))?;
    let (kind, keeping) = match name.rsplit('.').next() {
        Some("html") => ("text/html; charset=utf-8", "no-cache"),
        Some("css") => ("text/css; charset=utf-8", "no-cache"),
        Some("js") => ("text/javascript; charset=utf-8", "no-cache"),
        Some("svg") => ("image/svg+xml", "max-age=86400"),
        _ => ("font/ttf", "max-age=86400"),
    };
    Ok(([(header::CONTENT_TYPE, kind), (header::CACHE_CONTROL, keeping)], *bytes).into_response())
}
