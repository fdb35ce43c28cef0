use std::fmt;

/// Why a job gave no result.
#[derive(Debug, Clone, PartialEq)]
pub enum Error {
    /// The caller asked the job to stop.
    Cancelled,
    /// The input defines no model or no estimate.
    Invalid(String),
    /// The job would exceed a limit on memory.
    TooLarge(String),
    /// A fixed count does not fit into the window without breaking the hard core.
    CannotPack(String),
    /// A fixed count exceeds the numerical rank of a determinantal kernel.
    BeyondRank(String),
    /// A fault of this crate or of the system.
    Internal(String),
}

/// The result of a job that can fail.
pub type Result<T> = std::result::Result<T, Error>;

impl fmt::Display for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Cancelled => formatter.write_str("The job was cancelled."),
            Self::Invalid(text)
            | Self::TooLarge(text)
            | Self::CannotPack(text)
            | Self::BeyondRank(text)
            | Self::Internal(text) => formatter.write_str(text),
        }
    }
}

impl std::error::Error for Error {}
