//! Keeps what a person does as a script.

use std::path::PathBuf;
use std::time::Instant;

use provis_model::{Action, Event, Result, file};

pub struct Recorder {
    path: PathBuf,
    start: Option<Instant>,
    script: String,
    /// How much of the script the file holds, once there is a file.
    saved: Option<usize>,
}

impl Recorder {
    pub fn new(path: PathBuf) -> Self {
        Self { path, start: None, script: String::new(), saved: None }
    }

    pub fn add(&mut self, actions: &[Action], continues: bool) {
        let at = Some(self.start.get_or_insert_with(Instant::now).elapsed().as_millis() as f64);
        let event = |(before, action): (usize, &Action)| Event {
            action: action.clone(),
            at,
            continues: continues || before > 0,
        };
        self.script.extend(actions.iter().enumerate().map(|own| format!("{}\n", event(own).to_json())));
    }

    pub fn save(&mut self) -> Result<()> {
        if self.saved != Some(self.script.len()) {
            file::write(&self.path, self.script.as_bytes())?;
            self.saved = Some(self.script.len());
        }
        Ok(())
    }
}
