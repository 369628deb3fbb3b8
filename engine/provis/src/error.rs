use std::fmt;

/// The outcome of a call that can meet bad input.
pub type Result<T> = std::result::Result<T, Error>;

/// Bad input or a failed run. Its text gives the place, the cause and, where there is any, advice.
#[derive(Clone)]
pub struct Error(provis_model::Error);

/// Keeps the inner type out of the public API, as a `From` would not.
pub(crate) trait Public<T> {
    fn public(self) -> Result<T>;
}

impl<T> Public<T> for provis_model::Result<T> {
    fn public(self) -> Result<T> {
        self.map_err(Error)
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        self.0.fmt(f)
    }
}

/// The same as its text, which is what `main` and `unwrap` then print.
impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl std::error::Error for Error {}
