//! `tamarack listings`.

use std::path::{Path, PathBuf};

use anyhow::Result;
use serde_json::Value;
use tamarack_import::listings::FILE_BYTES_MAX;
use tamarack_proto::v1::Listing;

use crate::input;
use crate::output::{self, text};

#[derive(clap::Subcommand)]
pub enum Listings {
    /// Read a CSV file of listings and show what it says, without listing anything
    #[command(after_help = "Example:\n  tamarack listings check symbols.csv")]
    Check {
        /// The file; `-` reads standard input
        file: PathBuf,
        /// Read it as `market change-listings` does, so that a row may leave out its previous close
        #[arg(long)]
        changes: bool,
        /// Print JSON
        #[arg(long)]
        json: bool,
    },
}

pub fn read(file: &Path) -> Result<Vec<Listing>> {
    input::parse_file(file, FILE_BYTES_MAX, tamarack_import::listings::parse)
}

/// The same, but a row may leave out its previous close.
pub fn read_changes(file: &Path) -> Result<Vec<Listing>> {
    input::parse_file(file, FILE_BYTES_MAX, tamarack_import::listings::parse_changes)
}

impl Listings {
    pub fn run(self) -> Result<()> {
        let Self::Check { file, changes, json } = self;
        let listings = if changes { read_changes(&file) } else { read(&file) }?;
        Ok(output::list("listings", listings, columns, json)?)
    }
}

fn columns(listing: Listing) -> [(&'static str, Value); 11] {
    [
        ("symbol", text(&listing.symbol)),
        ("previous_close", text(&listing.previous_close)),
        ("board_lot", listing.board_lot.into()),
        ("tick", text(&listing.tick)),
        ("tick_limit", text(&listing.tick_limit)),
        ("long_life", listing.long_life.into()),
        ("market_on_close", listing.market_on_close.into()),
        ("market_maker", text(&listing.market_maker)),
        ("guaranteed_fill", listing.guaranteed_fill.into()),
        ("extension_percent", text(&listing.extension_percent)),
        ("extension_ticks", listing.extension_ticks.into()),
    ]
}
