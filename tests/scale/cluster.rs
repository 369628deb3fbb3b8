//! A scheduler and two executors, each a process of its own on loopback.

use std::io::{BufRead, BufReader, Write};
use std::process::{Command, Stdio};
use std::sync::Arc;

use provis_benches::tpch;
use provis_dashboard::{Dashboard, Live, Options, Pace};
use provis_model::Event;
use provis_model::snapshot::Snapshot;
use provis_model::spec::Spec;
use serde_json::{Value, json};

use super::store::Store;
use super::{SCRIPT, assert_alike, assert_lines_alike, flights_folder, traces, wide};
use crate::support::command::{Folder, Running};
use crate::support::plain::Plain;
use crate::support::{eventually, rows};

struct Cluster {
    executors: Vec<Running>,
    scheduler: Option<Running>,
    address: String,
    logs: Folder,
}

/// Starts a node, and gives the address that it listens on.
fn start(mut command: Command, logs: &Folder, log: &str) -> (Running, String) {
    let node = Running(command.stderr(std::fs::File::create(logs.path(log)).unwrap()).spawn().unwrap());
    let said = || Some(logs.read(log).split_once("is listening on ")?.1.split_once('\n')?.0.to_owned());
    (node, eventually("a node listens", said))
}

impl Cluster {
    fn start(store: Option<&Store>) -> Self {
        let mut cluster =
            Self { executors: Vec::new(), scheduler: None, address: "127.0.0.1:0".into(), logs: Folder::new() };
        cluster.start_scheduler();
        (0..2).for_each(|_| cluster.start_executor(store));
        cluster
    }

    fn start_scheduler(&mut self) {
        let mut command =
            self.logs.command(&["cluster", "scheduler", "--port", self.address.rsplit(':').next().unwrap()]);
        command.env("PROVIS_LOG", "ballista_scheduler::scheduler_server::grpc=info");
        let (scheduler, address) = start(command, &self.logs, "scheduler");
        assert!(address.starts_with("127.0.0.1:"), "{address}");
        (self.scheduler, self.address) = (Some(scheduler), address);
    }

    fn start_executor(&mut self, store: Option<&Store>) {
        let registered = || self.logs.read("scheduler").matches("Received register executor request").count();
        let command =
            self.logs.command(&["cluster", "executor", "--scheduler", &self.address, "--cores=1", "--scratch=."]);
        let (before, command) = (registered(), store.iter().fold(command, |command, store| store.reached_by(command)));
        let (executor, address) = start(command, &self.logs, &format!("executor {}", self.executors.len()));
        assert!(address.starts_with("127.0.0.1:"), "{address}");
        eventually("the executor has registered", || (registered() > before).then_some(()));
        self.executors.push(executor);
    }

    fn flag(&self) -> String {
        format!("--cluster={}", self.address)
    }

    fn jobs(&self) -> usize {
        self.logs.read("scheduler").matches("job submitted").count()
    }
}

#[test]
fn views_tooltips_and_traces_are_those_of_the_embedded_engine() {
    let (folder, cluster) = (flights_folder(), Cluster::start(None));
    let flag = cluster.flag();
    for (arguments, input) in [(vec!["play", "d.toml"], SCRIPT), (traces("-tontime=ontime"), "")] {
        let (before, expected) = (cluster.jobs(), folder.run_with_input(&arguments, input).json());
        assert_lines_alike(folder.run_with_input(&[&arguments[..], &[&flag]].concat(), input).json(), expected);
        assert!(cluster.jobs() > before + 20);
    }
    wide::check(&wide::table(), &[&flag]);
    let sql = |sql| folder.run(&["sql", "-tontime=ontime", &flag, sql]);
    sql("SELECT max(distance / (half - 1)) FROM ontime").fails_saying(&["failed on the cluster: DivideByZero\n"]);
}

#[test]
fn an_executor_is_killed_during_a_query_and_the_result_is_still_right() {
    let folder = flights_folder();
    let store = Store::serve(&folder);
    let (mut cluster, event) =
        (Cluster::start(Some(&store)), r#"{"do": "pick", "view": "delay", "keys": [{"delay": 30}]}"#);
    let mut command = store.reached_by(folder.command(&["play", "d.toml", "-tontime=s3://ontime", &cluster.flag()]));
    let mut play = Running(command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap());
    let mut lines =
        BufReader::new(play.0.stdout.take().unwrap()).lines().map(|line| line.unwrap().parse::<Value>().unwrap());
    lines.next().unwrap();

    // Each executor has one core, so two reads that wait at the gate are a task on each.
    let (gate, idle) = (store.gate.blocking_write(), Arc::strong_count(&store.gate));
    writeln!(play.0.stdin.as_mut().unwrap(), "{event}").unwrap();
    eventually("both executors are reading", || (Arc::strong_count(&store.gate) >= idle + 2).then_some(()));
    std::thread::sleep(std::time::Duration::from_secs(1));
    cluster.executors.pop();
    drop(gate);
    assert_alike(
        &lines.next().unwrap(),
        &folder.run_with_input(&["play", "d.toml"], event).json()[1],
        "after the loss",
    );
}

/// Ballista plans joins and subqueries over again, so those of TPC-H are all checked.
#[test]
fn tpch_queries_and_their_traces_agree_with_the_embedded_engine() {
    let (folder, cluster, plain) = (Folder::new(), Cluster::start(None), Plain::new());
    tpch::write_tables(&folder.path(""), 0.004, 1 << 20).unwrap();
    for table in tpch::TABLES {
        plain.set_csv(table, &tpch::path(&folder.path(""), table));
        let rows = plain.batch(&format!("SELECT * FROM {table}"));
        super::write(&folder.path(&format!("{table}.parquet")), &rows, rows.num_rows().div_ceil(5));
    }
    let statements = tpch::queries().map(|query| {
        let traced = ["lineitem", "customer", "partsupp"].into_iter().find(|table| query.sql.contains(table)).unwrap_or("supplier");
        let (setup, sql) = (query.setup.map_or(String::new(), |own| own + ";"), query.sql);
        format!("{setup} CREATE OR REPLACE VIEW q AS {sql}; SELECT * FROM q; SELECT count(*) FROM backward_trace((SELECT * FROM q LIMIT 1), {traced});")
    });
    let (statements, tables) =
        (String::from_iter(statements), tpch::TABLES.map(|table| format!("-t{table}={table}.parquet")));
    let run = |more: &[&str]| {
        folder
            .run_with_input(
                &[&["sql", "--all", "--format=json"], &tables.each_ref().map(String::as_str)[..], more].concat(),
                &statements,
            )
            .json()
    };
    assert_lines_alike(run(&[&cluster.flag()]), run(&[]));
}

fn origins(snapshot: &Snapshot) -> Value {
    rows::as_json(&snapshot.views[1].result.as_ref().unwrap().marks.to_batch().unwrap())
}

#[test]
fn without_executors_or_a_scheduler_the_last_picture_stays_until_they_return() {
    let (folder, mut cluster) = (flights_folder(), Cluster::start(None));
    let views = r#"tables = { ontime = "ontime" }
        view = [
            { name = "carriers", mark = "bar", sql = "SELECT carrier, count(*) FROM ontime GROUP BY 1" },
            { name = "origins", mark = "bar", sql = "SELECT origin, count(*) FROM ontime GROUP BY 1" },
        ]"#;
    let spec = Spec::parse("d.toml", views, &folder.path("")).unwrap();
    let remote = Arc::new(provis_cluster::Cluster::connect(&cluster.address, |_| {}).unwrap());
    let options = Options { cluster: Some(remote), pace: Pace::Live, ..Options::default() };
    let (dashboard, mut loaded) =
        (Dashboard::open(&spec, &options), Dashboard::open(&spec, &Options::default()).unwrap());
    let mut live = Live::start(|| dashboard, |_| {});
    let pick =
        |carrier| Event::from_json(&json!({"do": "pick", "view": "carriers", "keys": [{"carrier": carrier}]})).unwrap();
    let after = |live: &Live, request, is_pending| {
        eventually("the request is published", || {
            let published = live.published();
            let is_it =
                |own: &Arc<Snapshot>| [own.views[1].pending, own.count.as_ref().unwrap().is_pending] == [is_pending; 2];
            published.snapshot.filter(|own| published.request == request && is_it(own))
        })
    };
    let says = |words| eventually(words, || options.progress.outage().filter(|own| own.message().contains(words)));

    cluster.executors.clear();
    let (last, submitted) = (origins(&loaded.snapshot()), cluster.jobs());
    live.send(vec![pick("UA").action], false);
    eventually("its jobs are with the scheduler", || (cluster.jobs() >= submitted + 2).then_some(()));
    let request = live.send(vec![pick("DL").action], false);
    eventually("they are cancelled", || cluster.logs.read("scheduler").contains("cancellation request").then_some(()));
    says("has no executors");
    assert_eq!(origins(&after(&live, request, true)), last);
    cluster.start_executor(None);
    loaded.apply(&pick("DL")).unwrap();
    assert_eq!(origins(&after(&live, request, false)), origins(&loaded.snapshot()));

    cluster.scheduler = None;
    let request = live.send(vec![pick("AA").action], false);
    says("does not answer");
    assert_eq!(origins(&after(&live, request, true)), origins(&loaded.snapshot()));
    eventually("the executor misses it", || cluster.logs.read("executor 0").contains("is gone").then_some(()));
    cluster.start_scheduler();
    loaded.apply(&pick("AA")).unwrap();
    let recovered = after(&live, request, false);
    assert_eq!((origins(&recovered), &recovered.count), (origins(&loaded.snapshot()), &loaded.snapshot().count));
    assert!(options.progress.outage().is_none());

    cluster.scheduler = None;
    folder.run(&["play", "d.toml", &cluster.flag()]).fails_saying(&["cannot reach a scheduler at", &cluster.address]);
}
