//! Callers with credentials of their own, and connections to the leader without the client library.

use tamarack_client::{Cancel, Decimal, Order, Token};
use tonic::Request;
use tonic::transport::{Channel, Endpoint};

use super::*;

/// A trader, whose broker has the same name.
#[derive(Clone)]
pub struct Caller {
    pub name: String,
    pub leader: String,
    token: String,
}

/// Lists BIG for the loads and CALM for the bystander, closes the cluster to strangers, and returns its operator.
pub async fn secure(client: Client) -> Result<Client> {
    let terms = Listing { previous_close: "10".to_owned(), ..Default::default() };
    let listings = ["BIG", "CALM"].map(|it| Listing { symbol: it.into(), ..terms.clone() }).into();
    client.submit(operator_command::Kind::List(Listings { listings })).await?;
    let leader = leader_of(&client).await?;
    let token = create(&client, "operator", AccessRole::Operator, "").await?;
    Ok(Client::builder([leader]).token(token).build()?)
}

async fn leader_of(client: &Client) -> Result<String> {
    Ok(dev::statuses(client).await.pop().ok_or("no node answers")?.leader_address)
}

pub async fn term(operator: &Client) -> u64 {
    dev::statuses(operator).await.pop().map_or(0, |status| status.term)
}

async fn create(operator: &Client, name: &str, role: AccessRole, broker: &str) -> Result<String> {
    let credential = Credential { name: name.into(), role: role.into(), broker: broker.into() };
    let token = Token::generate()?;
    operator.create_credential(credential, &token).await?;
    Ok(token.secret().to_owned())
}

impl Caller {
    pub async fn new(operator: &Client, name: &str) -> Result<Self> {
        let token = create(operator, name, AccessRole::Trader, name).await?;
        Ok(Self { name: name.to_owned(), leader: leader_of(operator).await?, token })
    }

    pub fn client(&self) -> Result<Client> {
        Ok(Client::builder([&self.leader]).token(&self.token).build()?)
    }

    /// A connection of its own.
    pub fn connect(&self) -> Result<Channel> {
        let leader = Endpoint::from_shared(format!("http://{}", self.leader))?;
        Ok(leader.initial_connection_window_size(1 << 30).connect_lazy())
    }

    pub fn request<T>(&self, message: T) -> Request<T> {
        let (mut request, bearer) = (Request::new(message), format!("Bearer {}", self.token));
        request.metadata_mut().insert("authorization", bearer.parse().expect("a token is ASCII"));
        request
    }

    pub fn bid(&self, id: impl ToString, symbol: &str, cents: i64) -> Order {
        Order::buy(id.to_string(), symbol, 100, Decimal::new(cents, 2)).broker(&self.name)
    }

    /// So many commands, which enter an order and cancel it in turn.
    pub fn churn(&self, id: &str, symbol: &str, count: usize) -> Vec<Command> {
        let cancel = Cancel::of(id).broker(&self.name);
        [self.bid(id, symbol, 900).into(), cancel.into()].into_iter().cycle().take(count).collect()
    }
}
