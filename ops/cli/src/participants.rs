//! `tamarack participants`.

use anyhow::Result;
use serde_json::{Value, json};
use tamarack_client::{Error, Token};
use tamarack_proto::v1::{BrokerLimits, Credential, Outcome};
use tamarack_scenario::word;

use crate::connect::CallOptions;
use crate::failure::require_taken;
use crate::output::{self, text};
use crate::trading::words;

/// Manage credentials and brokers' limits
#[derive(clap::Args)]
#[command(after_help = "Example:\n  tamarack participants create desk --role trader --broker 007")]
pub struct Participants {
    #[command(subcommand)]
    action: Action,
    #[command(flatten)]
    options: CallOptions,
}

#[derive(clap::Subcommand)]
enum Action {
    /// Create a credential and print its token, which is shown only this once
    ///
    /// A cluster's first credential must be an operator's. From then on every call needs a token.
    #[command(
        after_help = "Example:\n  tamarack participants create desk --role trader --broker 007 > desk.token"
    )]
    Create {
        /// Its name, which the journal records with each command
        name: String,
        /// What it may do
        #[arg(long, value_parser = words::parser("AccessRole"))]
        role: i32,
        /// The broker of a trader or a drop copy
        #[arg(long)]
        broker: Option<String>,
    },
    /// Replace a credential's token and print the new one. The old one's streams end
    #[command(after_help = "Example:\n  tamarack participants rotate desk > desk.token")]
    Rotate {
        /// The credential
        name: String,
    },
    /// Remove a credential and end its streams
    #[command(after_help = "Example:\n  tamarack participants revoke desk")]
    Revoke {
        /// The credential
        name: String,
    },
    /// Show the credentials
    #[command(after_help = "Example:\n  tamarack participants list --json")]
    List,
    /// Show the brokers' limits
    #[command(after_help = "Example:\n  tamarack participants limits")]
    Limits,
    /// Replace all of a broker's limits; one that is left out no longer applies
    #[command(
        after_help = "Example:\n  tamarack participants set-limits 007 --order-value 1000000 --rate 500"
    )]
    SetLimits {
        /// The broker
        broker: String,
        /// The most shares in one order or cross
        #[arg(long, value_name = "SHARES")]
        order_quantity: Option<u64>,
        /// The most dollars in one order or cross
        #[arg(long, value_name = "DOLLARS")]
        order_value: Option<String>,
        /// The most orders open at once
        #[arg(long, value_name = "N")]
        open_orders: Option<u64>,
        /// The most commands a second
        #[arg(long, value_name = "N")]
        rate: Option<u32>,
    },
}

impl Participants {
    pub async fn run(self) -> Result<()> {
        let (client, json) = (self.options.connection.connect().await?, self.options.json);
        let outcome = match self.action {
            Action::Create { name, role, broker } => {
                let credential = Credential { name, role, broker: broker.unwrap_or_default() };
                let token = Token::generate()?;
                return issue(client.create_credential(credential, &token).await, &token, json);
            }
            Action::Rotate { name } => {
                let token = Token::generate()?;
                return issue(client.rotate_token(&name, &token).await, &token, json);
            }
            Action::List => {
                let all = client.participants().await?.credentials;
                return Ok(output::list("credentials", all, credential, json)?);
            }
            Action::Limits => {
                return Ok(output::list(
                    "limits",
                    client.participants().await?.limits,
                    limits,
                    json,
                )?);
            }
            Action::Revoke { name } => client.revoke_credential(&name).await?,
            Action::SetLimits { broker, order_quantity, order_value, open_orders, rate } => {
                let limits = BrokerLimits {
                    broker,
                    order_quantity_max: order_quantity,
                    order_value_max: order_value.unwrap_or_default(),
                    open_orders_max: open_orders,
                    commands_per_second_max: rate,
                };
                client.set_limits(limits).await?
            }
        };
        require_taken(&outcome)?;
        Ok(output::done(json)?)
    }
}

/// Prints the token unless it is surely of no use: it may now be an operator's only way in.
fn issue(answer: Result<Outcome, Error>, token: &Token, as_json: bool) -> Result<()> {
    match &answer {
        Ok(outcome) => require_taken(outcome)?,
        Err(Error::OutcomeUnknown { .. }) => {}
        Err(error) => return Err(error.clone().into()),
    }
    let secret = token.secret();
    output::result(as_json, secret, json!({ "token": secret }))?;
    Ok(answer.map(drop)?)
}

fn credential(of: Credential) -> [(&'static str, Value); 3] {
    [("name", json!(of.name)), ("role", word(of.role()).into()), ("broker", text(&of.broker))]
}

fn limits(of: BrokerLimits) -> [(&'static str, Value); 5] {
    [
        ("broker", of.broker.into()),
        ("order_quantity", of.order_quantity_max.into()),
        ("order_value", text(&of.order_value_max)),
        ("open_orders", of.open_orders_max.into()),
        ("rate", of.commands_per_second_max.into()),
    ]
}
