//! `provis find`: the views in a folder of dashboards that read a table.

use std::path::PathBuf;

use clap::{Args, ValueEnum};
use provis_dashboard::{Sought, SoughtRows};
use provis_model::finding::Details;
use provis_model::spec::Spec;
use provis_model::text::thousands;
use provis_model::{Result, file, format};
use provis_scene::Settings;
use provis_viewer::Camera;

use crate::args::DataArgs;
use crate::{output, progress};

#[derive(Args)]
pub struct Find {
    /// Searched with the folders inside it
    folder: PathBuf,
    /// A table's name, or its file
    #[arg(value_name = "TABLE")]
    sought: String,
    /// Only views that read this column of it
    #[arg(long, value_name = "NAME")]
    column: Option<String>,
    /// Rank views by how many they use of the rows that this keeps
    #[arg(long = "where", value_name = "SQL")]
    condition: Option<String>,
    #[arg(long, value_enum, default_value = "table")]
    format: Format,
    /// Write a page with a picture of each view too
    #[arg(short, long, value_name = "OUT.html")]
    output: Option<PathBuf>,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Format {
    Table,
    Json,
}

impl Find {
    pub fn run(self, data: &DataArgs) -> Result<()> {
        let title = format!(
            "Views of {}{}",
            self.sought,
            self.condition.as_ref().map_or(String::new(), |sql| format!(" where {sql}"))
        );
        let (sought, options) =
            (Sought { rows: SoughtRows::Named(self.sought, self.condition), column: self.column }, data.options());
        let finding =
            progress::shown(&options.progress, || sought.search(&self.folder, &options, &Default::default()))?;
        let Details::Views(views, skipped) = &finding.details else { return Ok(()) };
        if let Some(path) = &self.output {
            file::write(
                path,
                Camera::new(Settings::of(&Spec::default(), false), None, 1.0).gallery(&title, views)?.as_bytes(),
            )?;
        }
        if self.format == Format::Json {
            return output::line(finding.to_json()?);
        }
        skipped.iter().for_each(|why| eprintln!("note: passed over {why}"));
        eprintln!("{}", finding.summary);
        views
            .first()
            .into_iter()
            .try_for_each(|_| output::line(format!("{:>13} {:>6} {:>6}  view", "rows", "share", "focus")))?;
        views.iter().try_for_each(|own| {
            let [share, focus] = [own.share, own.focus].map(format::share);
            let name = format!("{}: {}", own.file.display(), *own.view.spec.name).replace(char::is_control, " ");
            output::line(format!("{:>13} {share:>6} {focus:>6}  {name}", thousands(own.rows)))
        })
    }
}
