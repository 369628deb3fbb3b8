//! Asks where to write something, and writes it on another thread.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::mpsc::{self, Receiver};

use egui::{RichText, TextEdit, Ui};
use provis_model::Result;

/// Returns what it has done, in words.
type Write = Arc<dyn Fn(&Path) -> Result<String> + Send + Sync>;

pub struct Export {
    question: String,
    path: String,
    write: Write,
    /// The outcome of a write that is under way.
    pub writing: Option<Receiver<Result<String>>>,
}

impl Export {
    /// `name` is that of a file in the current folder, to suggest.
    pub fn new(question: String, name: &str, write: impl Fn(&Path) -> Result<String> + Send + Sync + 'static) -> Self {
        let path = std::env::current_dir().unwrap_or_default().join(name).display().to_string();
        Self { question, path, write: Arc::new(write), writing: None }
    }

    /// Returns whether it was cancelled.
    pub fn show(&mut self, ui: &mut Ui) -> bool {
        ui.set_width(460.0);
        ui.spacing_mut().item_spacing.y = 8.0;
        ui.label(&self.question);
        if self.writing.is_some() {
            ui.label(RichText::new("Writing…").weak());
            return false;
        }
        ui.add(TextEdit::singleline(&mut self.path).desired_width(f32::INFINITY).margin(6)).request_focus();
        let is_taken = Path::new(&self.path).exists();
        let buttons = ui.horizontal(|ui| {
            let clicks = (
                ui.button(if is_taken { "Replace the file" } else { "Export" }).clicked(),
                ui.button("Cancel").clicked(),
            );
            ui.label(RichText::new(if is_taken { "A file of this name is already there." } else { "" }).weak());
            clicks
        });
        let (is_confirmed, is_cancelled) = buttons.inner;
        if is_confirmed || !is_taken && ui.input(|input| input.key_pressed(egui::Key::Enter)) {
            let ((sender, receiver), context) = (mpsc::channel(), ui.ctx().clone());
            let (write, path) = (self.write.clone(), PathBuf::from(&self.path));
            std::thread::spawn(move || sender.send(write(&path)).ok().map(|()| context.request_repaint()));
            self.writing = Some(receiver);
        }
        is_cancelled
    }
}
