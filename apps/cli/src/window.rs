//! `provis`, `provis open` and `provis demo`: a window, or a picture where there can be none.

use std::path::PathBuf;
use std::sync::Arc;

use provis_dashboard::{Options, TableInput};
use provis_data::Input;
use provis_demos::Demo;
use provis_gpu::Gpu;
use provis_model::spec::Spec;
use provis_model::{Error, Result};
use provis_viewer::{Display, Launch};

use crate::args::{DataArgs, WindowArgs};
use crate::progress;
use crate::render::Picture;

pub fn open_demo(demo: &Demo, data: &DataArgs, window: &WindowArgs) -> Result<()> {
    let (spec, mut options) = (demo.spec()?, data.options());
    let embedded = spec.tables.iter().filter_map(|table| {
        let &&(name, bytes) = demo.files.iter().find(|(name, _)| table.paths == [PathBuf::from(name)])?;
        Some((table.name.clone(), TableInput::File(Input::Embedded { name, bytes })))
    });
    options.tables.splice(..0, embedded);
    open(spec, options, window)
}

pub fn open(spec: Spec, options: Options, window: &WindowArgs) -> Result<()> {
    let spec = Arc::new(spec);
    match Display::connect() {
        Ok(display) => {
            let settings = window.look.settings(&spec, true);
            display.run(Launch { spec, options, settings, size: window.look.size, record: window.record.clone() })
        }
        Err(no_window) => draw_instead(&spec, &options, window, &no_window),
    }
}

fn draw_instead(spec: &Arc<Spec>, options: &Options, window: &WindowArgs, no_window: &Error) -> Result<()> {
    let mut picture = Picture::new(spec, &progress::open(spec, options)?, &window.look, None);
    let no_gpu = Gpu::headless().err();
    let name = if no_gpu.is_some() { "provis-dashboard.svg" } else { "provis-dashboard.png" };
    let mut write_in = |folder: PathBuf| picture.write(&folder.join(name), 1.0).map(|()| folder.join(name));
    let path = write_in(std::env::current_dir().unwrap_or_default()).or_else(|_| write_in(std::env::temp_dir()))?;
    for reason in [no_window].into_iter().chain(&no_gpu) {
        eprintln!("note: {reason}");
    }
    eprintln!("The dashboard was drawn to {}", path.display());
    Ok(())
}
