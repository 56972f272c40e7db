//! `tamarack listings`.

use std::path::{Path, PathBuf};

use anyhow::Result;
use serde_json::json;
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
        let rows = listings.into_iter().map(|listing| {
            [
                text(&listing.symbol),
                text(&listing.previous_close),
                json!(listing.board_lot),
                text(&listing.tick),
                text(&listing.tick_limit),
                json!(listing.long_life),
                json!(listing.market_on_close),
                text(&listing.market_maker),
                json!(listing.guaranteed_fill),
                text(&listing.extension_percent),
                json!(listing.extension_ticks),
            ]
        });
        let columns = [
            "symbol",
            "previous_close",
            "board_lot",
            "tick",
            "tick_limit",
            "long_life",
            "market_on_close",
            "market_maker",
            "guaranteed_fill",
            "extension_percent",
            "extension_ticks",
        ];
        Ok(output::records("listings", columns, rows, json)?)
    }
}
