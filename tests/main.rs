//! The end-to-end tests, in one binary because each one links DataFusion.

// In a test, and in what only tests call, a panic is the way to fail.
#![allow(clippy::unwrap_used)]

mod authoring;
mod bench;
mod canvas;
mod chronicle;
mod commands;
mod controls;
mod crossfilter;
mod docs;
mod errors;
mod files;
mod generated_traces;
mod gestures;
mod history;
mod images;
mod inquiries;
mod interactions;
mod live;
mod scale;
mod selections;
mod sharing;
mod sql;
mod stored_formats;
mod support;
mod tpch;
mod traces;
mod transitions;
mod tween;
mod window;
