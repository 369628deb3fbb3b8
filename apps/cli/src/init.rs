//! `provis init`: the automatic dashboard, as a file to edit.

use std::path::{Path, PathBuf};

use clap::Args;
use provis_dashboard::authoring;
use provis_model::{Error, Result, file};

use crate::args::DataArgs;
use crate::{output, progress};

#[derive(Args)]
pub struct Init {
    /// Data files, folders or globs
    #[arg(required = true)]
    files: Vec<PathBuf>,
    /// The dashboard file to write [default: standard output]
    #[arg(short, long, value_name = "D.toml")]
    output: Option<PathBuf>,
    /// Replace that file if it is there
    #[arg(long)]
    force: bool,
}

impl Init {
    pub fn run(&self, data: &DataArgs) -> Result<()> {
        if let Some(dashboard) = authoring::dashboard_file(&self.files)? {
            return Err(Error::new(format!("`{}` is a dashboard already", dashboard.display()))
                .help("give data files, and the dashboard after -o"));
        }
        let (options, folder) = (data.options(), self.output.as_deref().map_or(Path::new(""), file::folder_of));
        let text = progress::shown(&options.progress, || authoring::automatic(&self.files, &options, Some(folder)))?;
        let Some(path) = &self.output else { return output::line(text.trim_end()) };
        match self.force {
            true => file::write(path, text.as_bytes())?,
            false => file::write_new(&[(path.clone(), text.as_bytes())]).map_err(|error| match path.exists() {
                true => error.help("choose another name, or add --force"),
                false => error,
            })?,
        }
        eprintln!("Wrote {0}. To see it: provis open {0}", path.display());
        Ok(())
    }
}
