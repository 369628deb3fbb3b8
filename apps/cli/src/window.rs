//! `provis`, `provis open` and `provis demo`: a window, or a picture where there can be none.

use std::path::PathBuf;
use std::sync::Arc;

use provis_dashboard::{Options, TableInput, authoring};
use provis_data::Input;
use provis_demos::Demo;
use provis_gpu::Gpu;
use provis_model::spec::Spec;
use provis_model::{Error, Result};
use provis_viewer::{Camera, Display, Launch, Origin};

use crate::args::{DataArgs, WindowArgs, read_spec};
use crate::{player, progress, render};

pub fn open_demo(demo: &Demo, data: &DataArgs, window: &WindowArgs) -> Result<()> {
    let (spec, mut options) = (demo.spec()?, data.options());
    let embedded = spec.tables.iter().filter_map(|table| {
        let &&(name, bytes) = demo.files.iter().find(|(name, _)| table.paths == [PathBuf::from(name)])?;
        Some((table.name.clone(), TableInput::File(Input::Embedded { name, bytes })))
    });
    options.tables.splice(..0, embedded);
    let spec = Arc::new(spec);
    match Display::connect() {
        Ok(display) => show(display, Origin::Spec(spec), None, options, window),
        Err(no_window) => draw_instead(&spec, &options, window, &no_window),
    }
}

pub fn open_files(paths: Vec<PathBuf>, data: &DataArgs, window: &WindowArgs) -> Result<()> {
    match (Display::connect(), authoring::dashboard_file(&paths)?) {
        (Ok(display), Some(file)) => {
            show(display, Origin::Spec(Arc::new(Spec::read(file)?)), Some(file.to_owned()), data.options(), window)
        }
        (Ok(display), None) => {
            provis_data::check_exist(&paths)?;
            show(display, Origin::Paths(paths), None, data.options(), window)
        }
        (Err(no_window), _) => {
            read_spec(&paths, data).and_then(|(spec, options)| draw_instead(&spec, &options, window, &no_window))
        }
    }
}

fn show(display: Display, origin: Origin, file: Option<PathBuf>, options: Options, window: &WindowArgs) -> Result<()> {
    let settings = window.look.settings(&origin.placeholder(), true);
    let (size, history, record) = (window.look.style.size, window.history(), window.record.clone());
    display.run(Launch {
        origin,
        file,
        options,
        settings,
        size,
        history,
        record,
        link: window.link()?,
        sharing: window.sharing()?,
    })
}

fn draw_instead(spec: &Arc<Spec>, options: &Options, window: &WindowArgs, no_window: &Error) -> Result<()> {
    let mut camera = Camera::new(window.look.settings(spec, false), window.look.style.size, 1.0);
    let mut dashboard = progress::open(spec, options)?;
    window.link()?.into_iter().try_for_each(|link| player::follow(&mut dashboard, link))?;
    let scene = render::scene(&mut camera, &dashboard, None);
    let no_gpu = Gpu::headless().err();
    let name = if no_gpu.is_some() { "provis-dashboard.svg" } else { "provis-dashboard.png" };
    let mut write_in = |folder: PathBuf| camera.write(&scene, &folder.join(name)).map(|()| folder.join(name));
    let path = write_in(std::env::current_dir().unwrap_or_default()).or_else(|_| write_in(std::env::temp_dir()))?;
    for reason in [no_window].into_iter().chain(&no_gpu) {
        eprintln!("note: {reason}");
    }
    eprintln!("The dashboard was drawn to {}", path.display());
    Ok(())
}
