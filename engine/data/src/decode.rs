//! The bytes of a data file as text, in whichever encoding they are.

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{Encoding, UTF_8};
use provis_model::spec::Reading;
use provis_model::{Error, Result, text};

use crate::ReadOptions;

/// How many bytes of lines that are not ASCII a legacy encoding is guessed from.
const SAMPLE: usize = 200_000;

pub fn text(name: &str, bytes: Vec<u8>, options: &ReadOptions) -> Result<String> {
    let (marked, mark) = text::encoding_of(&bytes);
    let encoding = options.reading.encoding.filter(|_| mark == 0).unwrap_or(marked);
    let decode = |bytes: &[u8], encoding| {
        let help =
            format!("save the file as UTF-8, or name its encoding: {}", Reading::how("encoding", "windows-1252"));
        text::decode_as(bytes, encoding, name).map(String::from).map_err(|error| error.help(help))
    };
    if encoding != UTF_8 {
        return decode(&bytes[mark..], encoding);
    }
    if bytes.iter().take(4096).any(|&byte| byte == 0) {
        let help = "Provis reads CSV, TSV, Parquet, Arrow, JSON, GeoJSON and Excel files, and gzip or zstd of those";
        return Err(Error::new("this is not text, nor any kind of file that holds a table").help(help));
    }
    String::from_utf8(bytes).or_else(|invalid| {
        let bytes = invalid.as_bytes();
        let Some(guess) = guess(bytes).filter(|_| mark == 0 && options.reading.encoding.is_none()) else {
            return decode(bytes, UTF_8);
        };
        let note = Error::new(format!("this is not UTF-8, and is read as {}", guess.name())).in_file(name);
        options.progress.note(note.help(format!("if its letters look wrong, {}", Reading::how("encoding", "NAME"))));
        decode(bytes, guess)
    })
}

/// Nothing if the text is UTF-8 with some damage, which any other encoding would garble.
fn guess(bytes: &[u8]) -> Option<&'static Encoding> {
    let lines = bytes.split_inclusive(|byte| matches!(byte, b'\n' | b'\r')).filter(|line| !line.is_ascii());
    let sample: Vec<u8> = lines.flatten().copied().take(SAMPLE).collect();
    let tally = |(valid, invalid), chunk: std::str::Utf8Chunk| {
        (
            valid + chunk.valid().chars().filter(|c| !c.is_ascii()).count(),
            invalid + usize::from(!chunk.invalid().is_empty()),
        )
    };
    let (valid, invalid): (usize, usize) = sample.utf8_chunks().fold((0, 0), tally);
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    detector.feed(&sample, sample.len() < SAMPLE);
    (valid <= 2 * invalid).then(|| detector.guess(None, Utf8Detection::Deny))
}
