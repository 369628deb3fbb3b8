//! Gives each column of some text files the narrowest type that every one of its values fits.
//!
//! The types are guessed from the first rows, and all pieces of the files are then read in parallel. A column
//! in which some value does not fit is read again, in the next spelling that does.

mod column;
mod conventions;
mod dates;
mod numbers;
mod spelling;

use std::borrow::Cow;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use arrow::array::ArrayRef;
use arrow::datatypes::{Field, Schema};
use provis_model::{Error, Result, suggest};
use rayon::prelude::*;

use self::column::{Reader, Survey, is_missing};
use self::conventions::Conventions;
use self::spelling::Spelling;
pub use self::spelling::{Spellings, is_typed};
use crate::combine::Layout;
use crate::{Column, ReadOptions, Table};

/// How many rows the first guess is made from.
const SAMPLE: usize = 500;

/// A value's text. Nothing is NULL.
pub type Cell<'a> = Option<Cow<'a, str>>;
/// An error, and the position that it is at.
pub type Fault = (usize, Error);

/// A file whose values are text, in pieces that can be read at the same time.
pub trait Cells: Sync {
    fn name(&self) -> &str;
    fn columns(&self) -> &[String];
    /// The memory that the text takes.
    fn bytes(&self) -> usize;
    /// At least one.
    fn pieces(&self) -> usize;
    /// About how many rows a piece has.
    fn rows_in(&self, piece: usize) -> usize;
    /// Calls `visit` with each row's position and cells, of which there may be fewer than columns.
    fn read(&self, piece: usize, visit: &mut dyn FnMut(usize, &[Cell])) -> Result<(), Fault>;

    /// Says where in the file a position is.
    fn locate(&self, _at: usize, error: Error) -> Error {
        error.in_file(self.name())
    }

    fn spellings(&self, _column: usize) -> Spellings {
        Spellings::ANY
    }

    fn delimiter(&self) -> u8 {
        b','
    }

    /// What a person should know, once every piece has been read.
    fn notes(&self) -> Vec<Error> {
        Vec::new()
    }
}

struct Typing<'a> {
    files: &'a [Box<dyn Cells>],
    layout: Layout,
    options: &'a ReadOptions,
}

/// The files' rows as one table, and how many each file has.
pub fn table(files: &[Box<dyn Cells>], options: &ReadOptions) -> Result<(Table, Vec<usize>)> {
    let layout = Layout::new(files.iter().map(|file| (file.name(), file.columns().to_vec())))?;
    Typing { files, layout, options }.run()
}

impl Typing<'_> {
    #[inline(always)]
    fn value<'c>(&self, cells: &'c [Cell], position: Option<usize>) -> Option<&'c str> {
        cells.get(position?)?.as_deref().filter(|text| !self.options.reading.null.iter().any(|null| null == text))
    }

    fn first_guess(&self) -> Result<Vec<Survey>> {
        let (names, kept) = (&self.layout.names, &self.options.reading.text);
        let is_named = |name: &str, wanted: &str| name.to_lowercase() == wanted.to_lowercase();
        if let Some(unknown) =
            kept.iter().find(|wanted| *wanted != "*" && !names.iter().any(|name| is_named(name, wanted)))
        {
            self.options
                .progress
                .note(suggest::unknown("column", unknown, names).context("`text`").in_file(self.files[0].name()));
        }
        let survey = |(column, name): (usize, &String)| {
            let own = self
                .files
                .iter()
                .zip(&self.layout.positions)
                .filter_map(|(file, positions)| Some(file.spellings(positions[column]?)));
            let is_kept = kept.iter().any(|wanted| wanted == "*" || is_named(name, wanted));
            Survey {
                fits: own.fold(if is_kept { Spellings::TEXT } else { Spellings::ANY }, Spellings::and),
                unit: None,
                example: None,
            }
        };
        let (mut surveys, mut rows): (Vec<Survey>, _) = (names.iter().enumerate().map(survey).collect(), 0);
        let sampled = self.files[0].read(0, &mut |at, cells| {
            rows += 1;
            for (survey, &position) in surveys.iter_mut().zip(&self.layout.positions[0]).filter(|_| rows <= SAMPLE) {
                if let Some(text) = self.value(cells, position).filter(|text| !is_missing(text)) {
                    survey.unit =
                        survey.unit.or_else(|| numbers::unit_of(text).filter(|_| survey.fits.best().is_number()));
                    survey.see(text, 0, at);
                }
            }
        });
        sampled.map(|()| surveys).map_err(|(at, error)| self.files[0].locate(at, error))
    }

    /// Reads some columns of every piece, and gives each piece's file, length and readers.
    fn read(&self, wanted: &[(usize, Spelling)], surveys: &[Survey]) -> Result<Vec<(usize, usize, Vec<Reader>)>> {
        let pieces =
            self.files.iter().enumerate().flat_map(|(at, file)| (0..file.pieces()).map(move |piece| (at, piece)));
        let (pieces, used, first_fault): (Vec<_>, _, _) =
            (pieces.collect(), AtomicUsize::new(0), AtomicUsize::new(usize::MAX));
        self.options.progress.start(format!("Reading {}", self.files[0].name()), pieces.len());
        let read = |(order, &(file, piece)): (usize, &(usize, usize))| {
            if order > first_fault.load(Ordering::Relaxed) {
                return Ok((file, 0, Vec::new()));
            }
            let (positions, rows): (Vec<_>, _) = (
                wanted.iter().map(|(column, _)| self.layout.positions[file][*column]).collect(),
                self.files[file].rows_in(piece),
            );
            let mut readers: Vec<_> =
                wanted.iter().map(|&(column, spelling)| Reader::new(spelling, &surveys[column], rows)).collect();
            let mut len = 0;
            let outcome = self.files[file].read(piece, &mut |at, cells| {
                len += 1;
                readers
                    .iter_mut()
                    .zip(&positions)
                    .for_each(|(reader, &position)| reader.push(self.value(cells, position), file, at));
            });
            self.options.progress.advance(1);
            let bytes: usize = readers.iter().map(Reader::bytes).sum();
            let fits = self.options.check_size(used.fetch_add(bytes, Ordering::Relaxed) + bytes);
            let outcome = outcome.and(fits.map_err(|error| (0, error.in_file(self.files[file].name()))));
            outcome.map(|()| (file, len, readers)).map_err(|fault| {
                first_fault.fetch_min(order, Ordering::Relaxed);
                (file, fault)
            })
        };
        let outcomes: Vec<_> = pieces.par_iter().with_max_len(1).enumerate().map(read).collect();
        outcomes.into_iter().collect::<Result<_, _>>().map_err(|(file, (at, error))| self.files[file].locate(at, error))
    }

    fn run(&self) -> Result<(Table, Vec<usize>)> {
        let (mut surveys, mut lens) = (self.first_guess()?, None);
        let mut columns: Vec<Option<(Spelling, Vec<ArrayRef>)>> = vec![None; surveys.len()];
        loop {
            let conventions = Conventions::new(&surveys, &self.options.reading, self.files[0].delimiter());
            let is_stale = |(column, spelling): &(usize, Spelling)| {
                columns[*column].as_ref().is_none_or(|(own, _)| own != spelling)
            };
            let wanted: Vec<_> =
                surveys.iter().map(|survey| conventions.choose(survey)).enumerate().filter(is_stale).collect();
            if let Some(lens) = lens.take_if(|_| wanted.is_empty()) {
                return self.finish(
                    columns.into_iter().flatten().map(|(_, chunks)| chunks),
                    &surveys,
                    &conventions,
                    lens,
                );
            }
            let (lens, mut by_column) =
                (lens.insert(vec![0; self.files.len()]), Vec::from_iter(wanted.iter().map(|_| Vec::new())));
            for (file, len, readers) in self.read(&wanted, &surveys)? {
                lens[file] += len;
                by_column.iter_mut().zip(readers).for_each(|(all, reader)| all.push(reader));
            }
            for (&(column, spelling), readers) in wanted.iter().zip(by_column) {
                readers.iter().for_each(|reader| surveys[column].merge(reader.survey.clone()));
                let has_zone = readers.iter().any(Reader::has_zone);
                let chunks: Option<Vec<ArrayRef>> = readers.into_iter().map(|reader| reader.finish(has_zone)).collect();
                // With no number or date beside it, `NA` is a word.
                if chunks.as_ref().is_some_and(|chunks| is_blank(chunks)) {
                    surveys[column].fits = Spellings::TEXT;
                }
                columns[column] = chunks.map(|chunks| (spelling, chunks));
            }
        }
    }

    fn finish(
        &self,
        chunks: impl Iterator<Item = Vec<ArrayRef>>,
        surveys: &[Survey],
        conventions: &Conventions,
        lens: Vec<usize>,
    ) -> Result<(Table, Vec<usize>)> {
        self.files.iter().flat_map(|file| file.notes()).for_each(|note| self.options.progress.note(note));
        let (mut fields, mut columns) = (Vec::new(), Vec::new());
        for (at, (chunks, survey)) in chunks.zip(surveys).enumerate() {
            if self.layout.is_unnamed[at] && is_blank(&chunks) {
                continue;
            }
            let (name, column) = (&self.layout.names[at], Column::plain(&chunks[0].data_type().clone(), chunks));
            if let Some((note, example)) = conventions.note(name, survey, &column).zip(survey.example.as_ref()) {
                self.options.progress.note(self.files[example.file].locate(example.at, note.about(&example.text)));
            }
            fields.push(Field::new(name, column.kind().clone(), true));
            columns.push(Arc::new(column));
        }
        Ok((Table::from_columns(&Schema::new(fields), lens.iter().sum(), columns)?, lens))
    }
}

fn is_blank(chunks: &[ArrayRef]) -> bool {
    chunks.iter().all(|chunk| chunk.null_count() == chunk.len())
}
