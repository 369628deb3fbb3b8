//! Files in an S3-compatible store.

use std::io::{BufRead, BufReader, Write};
use std::process::Stdio;

use super::store::Store;
use super::{IN_PLACE, SCRIPT, assert_lines_alike, flights_folder, traces};
use crate::support::command::finish;

#[test]
fn a_table_in_a_store_gives_what_it_does_on_the_disk_whether_loaded_or_left() {
    let folder = flights_folder();
    folder.write(
        "s3.toml",
        folder.read("d.toml").replace(r#"ontime = "ontime""#, r#"ontime = { path = "s3://ontime", in_place = true }"#),
    );
    let (store, script) = (Store::serve(&folder), Vec::from_iter(SCRIPT.lines().take(3)).join("\n"));
    let run = |arguments: &[&str], input| finish(&mut store.reached_by(folder.command(arguments)), input).json();
    assert_lines_alike(run(&["play", "s3.toml"], &script), run(&["play", "d.toml"], &script));
    assert_lines_alike(run(&traces("-tontime=s3://ontime/half=*/?.parquet"), ""), run(&traces("-tontime=ontime"), ""));
    let count = |table| run(&["sql", "--format=json", table, "SELECT * FROM t LIMIT 3"], "");
    assert_eq!(count("-tt=s3://ontime/half=1/b.parquet"), count("-tt=ontime/half=1/b.parquet"));
}

#[test]
fn wrong_keys_and_addresses_are_explained() {
    let folder = flights_folder();
    let store = Store::serve(&folder);
    let command =
        |address: &str| store.reached_by(folder.command(&["sql", &format!("-tt={address}"), "SELECT count(*) FROM t"]));
    for address in ["s3://ontime", "s3://ontime/half=1/a.parquet"] {
        finish(command(address).env("AWS_SECRET_ACCESS_KEY", "wrong"), "").fails_saying(&[address, "refused access"]);
    }
    let mut unsigned = command("s3://ontime");
    finish(unsigned.env_remove("AWS_ACCESS_KEY_ID").env_remove("AWS_SECRET_ACCESS_KEY"), "")
        .fails_saying(&["refused access"]);
    finish(command("s3://ontime").env_remove("AWS_ACCESS_KEY_ID"), "").fails_saying(&["only one of"]);
    finish(&mut command("s3://ontime/none.parquet"), "")
        .fails_saying(&["s3://ontime/none.parquet", "no such bucket or object"]);
    finish(&mut command("s3://ontime/none/"), "").fails_saying(&["no Parquet files"]);
    finish(&mut command("s3://a@b/c"), "").fails_saying(&["not the name of a bucket"]);
    folder.write("ontime/text.parquet", "not Parquet at all");
    finish(&mut command("s3://ontime"), "").fails_saying(&["s3://ontime/text.parquet", "not a readable Parquet file"]);
}

#[test]
fn an_object_that_is_replaced_after_capture_is_refused() {
    let folder = flights_folder();
    let store = Store::serve(&folder);
    let mut command = store.reached_by(folder.command(&["play", "d.toml", "-tontime=s3://ontime", IN_PLACE]));
    let mut play = command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    BufReader::new(play.stdout.as_mut().unwrap()).read_line(&mut String::new()).unwrap();
    let mut bytes = std::fs::read(folder.path("ontime/half=1/b.parquet")).unwrap();
    bytes[200] ^= 1;
    folder.write("ontime/half=1/b.parquet", bytes);
    writeln!(play.stdin.take().unwrap(), "{}", SCRIPT.lines().next().unwrap()).unwrap();
    let said = String::from_utf8(play.wait_with_output().unwrap().stderr).unwrap();
    assert!(
        said.contains("has changed since it was opened") && said.contains("s3://ontime/half=1/b.parquet"),
        "{said}"
    );
}
