//! `provis serve`, and `provis token`, which lets people in.

use std::net::{IpAddr, Ipv4Addr, SocketAddr};
use std::path::PathBuf;
use std::sync::Arc;

use clap::{Args, Subcommand};
use provis_dashboard::history::History;
use provis_dashboard::{Host, Options, Pace};
use provis_model::{Error, Result};
use provis_scene::Settings;
use provis_server::{Access, GUEST_LIMITS, Server};
use provis_sharing::{Client, Digests, Store};

use crate::args::{DataArgs, read_spec};
use crate::{output, progress};

#[derive(Args)]
pub struct Shared {
    /// A .toml file, or a data file
    dashboard: PathBuf,
    /// Keep the comments, trails and tokens in this file [default: one for the dashboard in your data folder]
    #[arg(long, value_name = "FILE")]
    discussion: Option<PathBuf>,
}

#[derive(Args)]
pub struct Serve {
    #[command(flatten)]
    shared: Shared,
    /// With 0, any that is free
    #[arg(long, value_name = "N", default_value = "8700")]
    port: u16,
    /// The address to listen on. With any but loopback, everyone needs a token
    #[arg(long, value_name = "ADDRESS", default_value_t = Ipv4Addr::LOCALHOST.into())]
    bind: IpAddr,
    /// A name that people reach the server by. With one, everyone needs a token
    #[arg(long, value_name = "NAME")]
    host: Vec<String>,
    /// Ask for tokens on loopback too
    #[arg(long)]
    tokens: bool,
    /// Trade selections with another server, on the tables that both have
    #[arg(long, value_name = "URL")]
    follow: Option<String>,
}

#[derive(Subcommand)]
pub enum Token {
    /// Print a new token for a person, in place of any that they had
    Issue {
        #[command(flatten)]
        shared: Shared,
        /// What their comments are signed with
        name: String,
    },
    /// Shut a person out, at once. Their comments stay
    Revoke {
        #[command(flatten)]
        shared: Shared,
        name: String,
    },
    /// List the people who have a token
    List(Shared),
}

impl Shared {
    fn store(&self) -> Result<Store> {
        let paths = std::slice::from_ref(&self.dashboard);
        provis_data::check_exist(paths)?;
        let path = self.discussion.clone().or_else(|| Store::usual_path(&History::name_for(paths)?));
        let nowhere = || Error::new("there is nowhere to keep the discussion").help("name a file with --discussion");
        path.map(Store::at).ok_or_else(nowhere)
    }
}

impl Serve {
    pub fn run(self, data: &DataArgs) -> Result<()> {
        let access = Access { address: SocketAddr::new(self.bind, self.port), hosts: self.host, tokens: self.tokens };
        let (needs_tokens, name) = (access.needs_tokens(), access.hosts.first().cloned());
        let upstream = self.follow.as_deref().map(Client::new).transpose()?.map(Arc::new);
        let store = Arc::new(self.shared.store()?);
        let (spec, options) = read_spec(std::slice::from_ref(&self.shared.dashboard), data)?;
        let server = Server::bind(access, store.clone())?;
        let options = Options { guests: Some(GUEST_LIMITS), pace: Pace::Live, ..options };
        let dashboard = progress::open(&spec, &options)?;
        let host = progress::shown(&options.progress, || Host::new(dashboard, &options))?;
        upstream.iter().try_for_each(|client| client.check_tables(&Digests::new(host.start.tables())))?;

        eprintln!("The discussion is kept in {}. Ctrl-C stops the server.", store.path.display());
        if needs_tokens {
            eprintln!("Give each person the address with #token= and their token after it.");
        }
        let authority = name.map_or(server.address.to_string(), |name| format!("{name}:{}", server.address.port()));
        output::line(format!("http://{authority}/"))?;
        server.run(host, Settings::of(&spec, true), upstream)
    }
}

impl Token {
    pub fn run(&self) -> Result<()> {
        match self {
            Self::Issue { shared, name } => output::line(shared.store()?.issue(name)?),
            Self::Revoke { shared, name } => shared.store()?.revoke(name),
            Self::List(shared) => shared.store()?.people()?.iter().try_for_each(output::line),
        }
    }
}
