//! `provis cluster`, and the client for `--cluster`. Without the cargo feature, both say how to get them.

use std::net::IpAddr;
use std::path::PathBuf;
use std::sync::Arc;

use clap::{Args, Subcommand};
use provis_lineage::placed::Remote;
use provis_model::Result;

use crate::args::DataArgs;

#[derive(Subcommand)]
pub enum Node {
    /// Take queries, and share them among the executors
    Scheduler {
        /// With 0, any free one
        #[arg(long, default_value = "50050")]
        port: u16,
        #[command(flatten)]
        network: Network,
    },
    /// Read tables and run queries for a scheduler
    Executor {
        /// The scheduler that it works for, and waits for
        #[arg(long, value_name = "HOST:PORT", value_parser = address, default_value = "127.0.0.1:50050")]
        scheduler: (String, u16),
        /// Where results are fetched from. With 0, any free one
        #[arg(long, default_value = "0")]
        port: u16,
        /// Where the scheduler gives it tasks. With 0, any free one
        #[arg(long, value_name = "PORT", default_value = "0")]
        task_port: u16,
        /// How many tasks to run at once [default: one for each core]
        #[arg(long, value_parser = clap::value_parser!(u16).range(1..))]
        cores: Option<u16>,
        /// Where to keep shuffled rows [default: the folder for temporary files]
        #[arg(long, value_name = "DIR")]
        scratch: Option<PathBuf>,
        #[command(flatten)]
        network: Network,
    },
}

#[derive(Args)]
pub struct Network {
    /// The address to listen on. Whoever can reach it can read any Parquet file that the executors can
    #[arg(long, value_name = "ADDRESS", default_value = "127.0.0.1")]
    bind: IpAddr,
    /// What other machines call this one. Needed with --bind 0.0.0.0 [default: the address that it listens on]
    #[arg(long, value_name = "HOST")]
    advertise: Option<String>,
}

pub fn address(text: &str) -> Result<(String, u16), &'static str> {
    let parts = text.rsplit_once(':').filter(|(host, _)| !host.is_empty() && !host.contains('/'));
    parts
        .and_then(|(host, port)| Some((host.to_owned(), port.parse().ok()?)))
        .ok_or("write HOST:PORT, as in 127.0.0.1:50050")
}

#[cfg(feature = "cluster")]
pub fn connect((host, port): &(String, u16)) -> Result<Arc<dyn Remote>> {
    Ok(Arc::new(provis_cluster::Cluster::connect(&format!("{host}:{port}"), |news| eprintln!("note: {news}"))?))
}

#[cfg(feature = "cluster")]
pub fn run(node: Node, data: &DataArgs) -> Result<()> {
    let ready = |what: &'static str| {
        move |address: std::net::SocketAddr| {
            if !address.ip().is_loopback() {
                eprintln!(
                    "warning: a cluster has no authentication or encryption. Let only trusted machines reach {address}"
                );
            }
            eprintln!("The {what} is listening on {address}");
        }
    };
    match node {
        Node::Scheduler { port, network } => {
            provis_cluster::Scheduler { address: (network.bind, port).into(), name: network.advertise }
                .run(ready("scheduler"))
        }
        Node::Executor { scheduler, port, task_port, cores, scratch, network } => {
            let (address, name, cores, memory) =
                ((network.bind, port).into(), network.advertise, cores.map(usize::from), data.options().memory);
            provis_cluster::Executor { address, task_port, name, scheduler, cores, memory, scratch }
                .run(ready("executor"), || eprintln!("note: the scheduler is gone. Waiting for it"))
        }
    }
}

#[cfg(not(feature = "cluster"))]
fn left_out() -> provis_model::Error {
    provis_model::Error::new("this build of Provis cannot use a cluster")
        .help("build it with `cargo build --release --features cluster`")
}

#[cfg(not(feature = "cluster"))]
pub fn connect(_: &(String, u16)) -> Result<Arc<dyn Remote>> {
    Err(left_out())
}

#[cfg(not(feature = "cluster"))]
pub fn run(_: Node, _: &DataArgs) -> Result<()> {
    Err(left_out())
}
