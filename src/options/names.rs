//! Choices from their names.

use std::str::FromStr;

use super::Eigensolver;
use crate::error::Error;
use crate::structure::{Method, Structure};

/// The one of `all` that `name` calls `text`, in any case.
fn parse<C: Copy>(
    what: &'static str,
    text: &str,
    all: &[C],
    name: fn(C) -> &'static str,
) -> Result<C, Error> {
    let found = all.iter().copied().find(|&choice| name(choice).eq_ignore_ascii_case(text));
    found.ok_or_else(|| {
        let names: Vec<_> = all.iter().copied().map(name).collect();
        Error::invalid(what, format!("`{text}` is none of {}", names.join(", ")))
    })
}

impl FromStr for Structure {
    type Err = Error;
    fn from_str(text: &str) -> Result<Self, Error> {
        parse("structure", text, &Self::ALL, Self::name)
    }
}

impl FromStr for Method {
    type Err = Error;
    fn from_str(text: &str) -> Result<Self, Error> {
        parse("method", text, &Self::ALL, Self::name)
    }
}

impl FromStr for Eigensolver {
    type Err = Error;
    fn from_str(text: &str) -> Result<Self, Error> {
        parse("solver", text, &[Self::Auto, Self::Structured, Self::Dense], Self::name)
    }
}
