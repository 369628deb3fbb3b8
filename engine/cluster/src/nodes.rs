//! Starts Ballista's own scheduler and executor, with our codec.

use std::net::{IpAddr, SocketAddr, TcpListener};
use std::path::PathBuf;
use std::pin::pin;
use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::Duration;

use ballista_core::config::TaskSchedulingPolicy;
use ballista_executor::executor_process::{ExecutorProcessConfig, start_executor_process};
use ballista_executor::executor_server::TERMINATING;
use ballista_executor::terminate::sig_term;
use ballista_scheduler::cluster::BallistaCluster;
use ballista_scheduler::config::{SchedulerConfig, TaskDistributionPolicy};
use ballista_scheduler::scheduler_process::{create_scheduler, start_grpc_service_with_listener};
use datafusion::execution::SessionStateBuilder;
use datafusion_proto::protobuf::{LogicalPlanNode, PhysicalPlanNode};
use futures::future::select;
use provis_model::{Error, Result, file};
use tokio::time::timeout;

use crate::LARGEST_MESSAGE;
use crate::codec::Codec;

/// In seconds: how often an executor says that it is there, and after how long a silence its work is given to others.
const HEARTBEAT: u64 = 1;
const PRESUMED_LOST: u64 = 6;
/// How long a finished job's results are kept for fetching, in seconds.
const KEPT: u64 = 120;
/// How long an executor that is told to stop has for finishing its tasks.
const LEAVING: Duration = Duration::from_secs(3);
/// Ballista's warnings, without those that an executor repeats for as long as its scheduler is away.
const LOG: &str = "warn,ballista_executor::executor_server=error,ballista_executor::executor_process=off";

pub struct Scheduler {
    pub address: SocketAddr,
    /// What executors call this machine, if not its address.
    pub name: Option<String>,
}

pub struct Executor {
    pub address: SocketAddr,
    /// Where the scheduler gives it tasks. With 0, any free port.
    pub task_port: u16,
    /// What others call this machine, if not its address.
    pub name: Option<String>,
    pub scheduler: (String, u16),
    pub cores: Option<usize>,
    pub memory: usize,
    /// Where shuffles are written, in a folder of its own that goes when it stops.
    pub scratch: Option<PathBuf>,
}

fn failed(cause: impl std::fmt::Display) -> Error {
    Error::new(format!("Ballista stopped: {cause}"))
}

fn listen(address: SocketAddr) -> Result<(TcpListener, u16)> {
    let listening = TcpListener::bind(address).and_then(|own| Ok((own.local_addr()?.port(), own)));
    let taken = |cause| {
        Error::new(format!("cannot listen on {address}: {}", file::describe(&cause))).help("choose another --port")
    };
    listening.map(|(port, own)| (own, port)).map_err(taken)
}

fn in_url(address: IpAddr) -> String {
    if address.is_ipv6() { format!("[{address}]") } else { address.to_string() }
}

fn public_name(address: IpAddr, name: Option<String>) -> Result<String> {
    let unnamed =
        || Error::new(format!("other machines cannot reach {address}")).help("give this one's name with --advertise");
    name.or((!address.is_unspecified()).then(|| in_url(address))).ok_or_else(unnamed)
}

fn run(work: impl Future<Output = Result<()>>) -> Result<()> {
    env_logger::Builder::from_env(env_logger::Env::new().filter_or("PROVIS_LOG", LOG)).init();
    let runtime = tokio::runtime::Builder::new_multi_thread().thread_stack_size(64 << 20).enable_all().build();
    runtime.map_err(|cause| Error::new(format!("cannot start threads: {cause}")))?.block_on(work)
}

impl Scheduler {
    /// Runs until the process is stopped. `ready` is told where it listens.
    pub fn run(self, ready: impl FnOnce(SocketAddr)) -> Result<()> {
        let (name, (listener, port)) = (public_name(self.address.ip(), self.name)?, listen(self.address)?);
        let config = Arc::new(SchedulerConfig {
            external_host: name,
            bind_host: in_url(self.address.ip()),
            bind_port: port,
            scheduling_policy: TaskSchedulingPolicy::PushStaged,
            task_distribution: TaskDistributionPolicy::RoundRobin,
            executor_timeout_seconds: PRESUMED_LOST,
            expire_dead_executor_interval_seconds: HEARTBEAT,
            finished_job_data_clean_up_interval_seconds: KEPT,
            finished_job_state_clean_up_interval_seconds: KEPT,
            grpc_server_max_decoding_message_size: LARGEST_MESSAGE as u32,
            grpc_server_max_encoding_message_size: LARGEST_MESSAGE as u32,
            grpc_client_max_message_size: LARGEST_MESSAGE as u32,
            override_physical_codec: Some(Arc::new(Codec::default())),
            ..SchedulerConfig::default()
        });
        run(async move {
            let cluster = BallistaCluster::new_from_config(&config).await.map_err(failed)?;
            let scheduler =
                create_scheduler::<LogicalPlanNode, PhysicalPlanNode>(cluster, config).await.map_err(failed)?;
            let listener = listener
                .set_nonblocking(true)
                .and_then(|()| tokio::net::TcpListener::from_std(listener))
                .map_err(failed)?;
            ready(SocketAddr::new(self.address.ip(), port));
            start_grpc_service_with_listener(listener, scheduler).await.map_err(failed)
        })
    }
}

impl Executor {
    /// Runs until the process is stopped, and waits for the scheduler whenever that is not there. `lost` is told each time that it goes.
    pub fn run(self, ready: impl FnOnce(SocketAddr), lost: impl Fn()) -> Result<()> {
        let (host, folder) = (self.address.ip(), self.scratch.unwrap_or_else(std::env::temp_dir));
        let scratch = tempfile::Builder::new().prefix("provis-executor-").tempdir_in(&folder);
        let scratch = scratch.map_err(|cause| Error::new(file::describe(&cause)).in_file(folder.display()))?;
        // Ballista binds these itself, once they are known to be free.
        let [port, grpc_port] =
            [listen(self.address)?, listen(SocketAddr::new(host, self.task_port))?].map(|(_, port)| port);
        let name = public_name(host, self.name)?;
        let config = || ExecutorProcessConfig {
            bind_host: in_url(host),
            external_host: Some(name.clone()),
            port,
            grpc_port,
            scheduler_host: self.scheduler.0.clone(),
            scheduler_port: self.scheduler.1,
            scheduler_connect_timeout_seconds: u16::MAX,
            vcores: self.cores.unwrap_or(0),
            task_scheduling_policy: TaskSchedulingPolicy::PushStaged,
            work_dir: Some(scratch.path().display().to_string()),
            job_data_ttl_seconds: 86_400,
            job_data_clean_up_interval_seconds: 3600,
            executor_heartbeat_interval_seconds: HEARTBEAT,
            memory_pool_size: Some(self.memory as u64),
            // Ballista's own list has no functions on arrays.
            override_function_registry: Some(Arc::new(
                (&SessionStateBuilder::new_with_default_features().build()).into(),
            )),
            grpc_max_decoding_message_size: LARGEST_MESSAGE as u32,
            grpc_max_encoding_message_size: LARGEST_MESSAGE as u32,
            override_physical_codec: Some(Arc::new(Codec::default())),
            ..ExecutorProcessConfig::default()
        };
        ready(SocketAddr::new(host, port));
        run(async {
            let mut stop = pin!(select(Box::pin(tokio::signal::ctrl_c()), Box::pin(sig_term())));
            // Ballista's executor ends after a few heartbeats that reach no scheduler, so another takes its place.
            loop {
                TERMINATING.store(false, Ordering::Release);
                let mut executor = pin!(start_executor_process(Arc::new(config())));
                tokio::select! {
                    biased;
                    _ = &mut stop => return timeout(LEAVING, executor).await.unwrap_or(Ok(())).map_err(failed),
                    ended = &mut executor => ended.map_err(failed)?,
                }
                lost();
            }
        })
    }
}
