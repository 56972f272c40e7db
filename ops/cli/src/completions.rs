//! `tamarack completions`.

use std::io::{self, Write};

use anyhow::Result;
use clap::CommandFactory;
use clap_complete::Shell;

/// Print a shell's completions of this program's commands
#[derive(clap::Args)]
#[command(after_help = "Example:\n  source <(tamarack completions bash)")]
pub struct Completions {
    /// The shell
    shell: Shell,
}

impl Completions {
    pub fn run(self) -> Result<()> {
        // The generator panics if it cannot write, as to a closed pipe.
        let mut script = Vec::new();
        let mut program = crate::Arguments::command();
        clap_complete::generate(self.shell, &mut program, "tamarack", &mut script);
        Ok(io::stdout().write_all(&script)?)
    }
}
