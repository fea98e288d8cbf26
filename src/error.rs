//! The one error type of the core.

#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// A parameter that cannot work. The text names it.
    #[error("{0}")]
    Invalid(String),
    /// A problem that would not fit in memory, or would not end in reasonable time.
    #[error("{0}")]
    TooLarge(String),
    #[error("the run was cancelled")]
    Cancelled,
    #[error("could not start worker threads ({0}); pass a smaller threads=")]
    Threads(#[from] rayon::ThreadPoolBuildError),
    /// The failure of a caller's own sampler or watcher, handed back unchanged.
    #[error("{0}")]
    Callback(Box<dyn std::error::Error + Send + Sync>),
}

pub type Result<T> = std::result::Result<T, Error>;

/// An `Invalid` error unless `condition` holds.
pub fn require(condition: bool, message: &str) -> Result<()> {
    if condition { Ok(()) } else { Err(Error::Invalid(message.to_owned())) }
}

/// Makes room for `more` items, with an error where growing would abort the process.
pub fn reserve<T>(items: &mut Vec<T>, more: usize, what: &str) -> Result<()> {
    let refusal = |_| Error::TooLarge(format!("there is not enough memory for {what}; use a smaller one"));
    items.try_reserve_exact(more).map_err(refusal)
}
