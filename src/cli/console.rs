//! Everything that goes to standard error.

use std::fmt::{self, Display};

/// An error in how the command was called: exit status 2.
#[derive(Debug)]
pub struct Usage(pub String);

impl Display for Usage {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for Usage {}

#[derive(Clone)]
pub struct Console {
    quiet: bool,
}

impl Console {
    pub fn new(quiet: bool) -> Self {
        Self { quiet }
    }

    pub fn note(&self, message: impl Display) {
        if !self.quiet {
            eprintln!("dublex: {message}");
        }
    }

    pub fn warn(&self, message: impl Display) {
        self.note(format_args!("warning: {message}"));
    }

    /// A monitor that draws the progress of the calls it is given to.
    pub fn monitor(&self) -> dublex::Monitor {
        dublex::Monitor::new()
    }
}
