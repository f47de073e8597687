//! A message and an exit status.

use plusrank::{Error, StopReason};

pub struct Failure {
    pub status: u8,
    pub message: String,
}

impl Failure {
    pub fn input(message: String) -> Self {
        Self { status: 1, message }
    }

    pub fn usage(message: impl Into<String>) -> Self {
        Self { status: 2, message: message.into() }
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        let (status, advice) = match &error {
            // Coefficients are input here, and no argument.
            Error::InvalidArgument { name: "coefficients", .. } => (1, ""),
            Error::InvalidArgument { .. } => (2, ""),
            Error::NoEigensolver { dense_bytes: Some(_), .. } => (3, ""),
            Error::Stopped(stopped) => match stopped.reason {
                _ if stopped.gap.is_some() => (3, " (set it with --tol)"),
                StopReason::RankLimit(_) => (3, "; raise --max-rank or --tol to go on"),
                StopReason::ProductLimit(_) => (3, "; raise --max-products or --tol to go on"),
                _ => (3, ""),
            },
            _ => (1, ""),
        };
        Self { status, message: format!("{error}{advice}") }
    }
}
