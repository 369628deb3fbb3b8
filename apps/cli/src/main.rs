//! The `provis` command.

mod args;
mod bench;
mod cluster;
mod find;
mod generate;
mod init;
mod output;
mod play;
mod player;
mod progress;
mod render;
mod serve;
mod sql;
mod tween;
mod window;

use std::process::ExitCode;
use std::time::Instant;

use provis_demos::{DEMOS, Demo};
use provis_model::Result;

use self::args::{Cli, Command};

/// It reuses large blocks and asks for huge pages, so a pass over many rows meets far fewer page faults.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> ExitCode {
    let start = Instant::now();
    // Without this variable, Mesa prints an error on looking for a desktop, even where none is needed.
    if cfg!(target_os = "linux") && std::env::var_os("XDG_RUNTIME_DIR").is_none() {
        // SAFETY: there is no other thread yet.
        #[allow(unsafe_code)]
        unsafe {
            std::env::set_var("XDG_RUNTIME_DIR", "/nonexistent")
        };
    }
    let outcome = run(Cli::from_arguments(), start);
    #[cfg(feature = "cluster")]
    provis_cluster::flush();
    match outcome {
        Ok(()) => ExitCode::SUCCESS,
        // Whoever reads the output has had enough, as `head` does.
        Err(_) if output::is_closed() => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error}");
            ExitCode::FAILURE
        }
    }
}

fn run(Cli { command, mut data }: Cli, start: Instant) -> Result<()> {
    data.connect()?;
    match command {
        None => window::open_demo(&DEMOS[0], &data, &Default::default()),
        Some(Command::Open { files, window }) => window::open_files(files, &data, &window),
        Some(Command::Init(init)) => init.run(&data),
        Some(Command::Demo { name, export: Some(folder), .. }) => {
            let demo = name.as_deref().map_or(Ok(&DEMOS[0]), Demo::named)?;
            output::line(demo.export(&folder)?.display())
        }
        Some(Command::Demo { name: Some(name), window, .. }) => window::open_demo(Demo::named(&name)?, &data, &window),
        Some(Command::Demo { name: None, .. }) => {
            DEMOS.iter().try_for_each(|demo| output::line(format!("{:<11}{}", demo.name, demo.about)))
        }
        Some(Command::Play(play)) => play.run(&data, start),
        Some(Command::Render(render)) => render.run(&data),
        Some(Command::Sql(sql)) => sql.run(&data),
        Some(Command::Tween(tween)) => tween.run(&data),
        Some(Command::Find(find)) => find.run(&data),
        Some(Command::Serve(serve)) => serve.run(&data),
        Some(Command::Token(token)) => token.run(),
        Some(Command::Cluster(node)) => cluster::run(node, &data),
        Some(Command::Bench(bench)) => bench.run(&data, start),
        Some(Command::Generate(generate)) => generate.run(),
    }
}
