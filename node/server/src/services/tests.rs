//! Each service at its own interface, on one real node that has no sockets.

use std::time::Duration;

use bytes::Bytes;
use futures_util::{StreamExt, stream};
use prost::Message;
use tamarack_machine::Refusal;
use tamarack_proto::v1::operator_command::Kind as Operation;
use tamarack_proto::v1::{self, AccessRole, OutcomeStatus, trade_request, trade_response};
use tempfile::TempDir;
use tokio::task::JoinSet;

use super::{Caller, Error, Readiness, Responses, Services};
use crate::{Config, node, token};

const OPERATOR: &str = "the-first-operators-token";

struct Exchange {
    services: Services,
    _tasks: JoinSet<std::io::Result<()>>,
    _folder: TempDir,
}

impl Exchange {
    /// It founds a market only if `replicating`.
    async fn start(replicating: bool, configure: impl FnOnce(&mut Config)) -> Self {
        let (folder, mut tasks) = (TempDir::new().unwrap(), JoinSet::new());
        let mut config = Config::new("a", folder.path());
        config.peers = [("a".to_owned(), config.peer_listen.to_string())].into();
        config.operator_token = Some(OPERATOR.parse().unwrap());
        config.disk_reserve_bytes = Some(0);
        config.market.clock = v1::ClockMode::Shifted;
        config.market.listings = vec![v1::Listing {
            symbol: "ABC".into(),
            previous_close: "10".into(),
            ..Default::default()
        }];
        configure(&mut config);
        let (leader, compactor) = node::recover(config, None, &mut tasks).await.unwrap();
        if replicating {
            node::replicate(&leader, &compactor, &mut tasks);
            while leader.proposals.term().is_none() {
                assert!(tasks.try_join_next().is_none());
                tokio::time::sleep(Duration::from_millis(1)).await;
            }
        }
        Self { services: node::services(&leader, &compactor), _tasks: tasks, _folder: folder }
    }

    async fn running() -> Self {
        Self::start(true, |_| {}).await
    }

    async fn caller(&self, token: &str) -> Result<Caller, Error> {
        self.services.access.authenticate(Some(token::hash(token.as_bytes()))).await
    }

    async fn operator(&self) -> Caller {
        self.caller(OPERATOR).await.unwrap()
    }

    async fn operate(&self, request_id: &str, operation: Operation) {
        let request =
            v1::OperateRequest { request_id: request_id.into(), command: Some(operation.into()) };
        let done = self.services.order_entry.operate(self.operator().await, request).await;
        assert_ne!(done.unwrap().outcome.unwrap().status(), OutcomeStatus::Rejected);
    }

    /// A new credential, whose token is its name.
    async fn hire(&self, name: &str, role: AccessRole, broker: &str) -> Caller {
        let credential =
            Some(v1::Credential { name: name.into(), role: role.into(), broker: broker.into() });
        let token_sha256 = token::hash(name.as_bytes()).to_vec().into();
        self.operate(
            name,
            Operation::CreateCredential(v1::NewCredential { credential, token_sha256 }),
        )
        .await;
        self.caller(name).await.unwrap()
    }

    async fn submit(
        &self,
        caller: &Caller,
        request_id: &str,
        command: impl Into<v1::Command>,
    ) -> Result<v1::Outcome, Error> {
        let request =
            v1::SubmitRequest { request_id: request_id.into(), command: Some(command.into()) };
        Ok(self
            .services
            .order_entry
            .submit(caller.clone(), &request.encode_to_vec())
            .await?
            .outcome
            .unwrap())
    }

    /// Opens a session and sends `batches`. Gives how many outcomes each got, and the error.
    async fn trade(
        &self,
        caller: &Caller,
        batches: Vec<(u64, Vec<v1::NewOrder>)>,
    ) -> (Vec<usize>, Option<Error>) {
        let open = v1::OpenSession { name: "desk".into(), instance: 1, ..Default::default() };
        let batches = batches.into_iter().map(|(first_sequence, orders)| {
            let commands = orders.into_iter().map(Into::into).collect();
            trade_request::Kind::Batch(v1::Batch { first_sequence, commands, ..Default::default() })
        });
        let requests = [trade_request::Kind::Open(open)].into_iter().chain(batches);
        let requests = requests
            .map(|kind| Ok(Bytes::from(v1::TradeRequest { kind: Some(kind) }.encode_to_vec())));
        let trading =
            self.services.order_entry.clone().trade(caller.clone(), stream::iter(requests));
        let (mut responses, mut answered): (Responses<_>, _) = (trading.unwrap(), Vec::new());
        while let Some(response) = responses.next().await {
            match response.map(|it| it.kind) {
                Ok(Some(trade_response::Kind::Outcomes(batch))) => {
                    answered.push(batch.outcomes.len())
                }
                Ok(_) => {}
                Err(error) => return (answered, Some(error)),
            }
        }
        (answered, None)
    }

    async fn orders(
        &self,
        caller: &Caller,
        request: v1::ListOrdersRequest,
    ) -> Result<v1::ListOrdersResponse, Error> {
        Ok(Message::decode(self.services.queries.list_orders(caller.clone(), request).await?)
            .unwrap())
    }
}

fn bid(id: &str) -> v1::NewOrder {
    v1::NewOrder {
        client_order_id: id.into(),
        symbol: "ABC".into(),
        side: v1::Side::Buy.into(),
        quantity: 100,
        price: "9.50".into(),
        ..Default::default()
    }
}

#[tokio::test]
async fn order_entry_binds_a_command_to_its_callers_broker_and_runs_it_once() {
    let exchange = Exchange::running().await;
    let trader = exchange.hire("ann", AccessRole::Trader, "007").await;
    let first = exchange.submit(&trader, "r1", bid("o1")).await.unwrap();
    assert_eq!(exchange.submit(&trader, "r1", bid("o1")).await.unwrap(), first);
    let reused = exchange.submit(&trader, "r1", bid("o2")).await;
    assert!(matches!(reused, Err(Error::Refused(Refusal::RequestIdReused))));
    let anothers =
        exchange.submit(&trader, "r2", v1::NewOrder { broker: "002".into(), ..bid("o2") });
    assert!(matches!(anothers.await, Err(Error::Forbidden { sequence: None, .. })));
    let halt = exchange.submit(&trader, "r3", Operation::Halt("ABC".into())).await;
    assert!(matches!(halt, Err(Error::Forbidden { .. })));

    let open = exchange.orders(&trader, Default::default()).await.unwrap().orders;
    assert_eq!(Vec::from_iter(open.into_iter().map(|it| it.order.unwrap().broker)), ["007"]);
}

#[tokio::test]
async fn a_session_is_answered_in_order_up_to_the_command_at_fault() {
    let exchange = Exchange::running().await;
    let trader = exchange.hire("ann", AccessRole::Trader, "007").await;
    let priceless = v1::NewOrder { price: "dear".into(), ..bid("o4") };
    let batches = vec![
        (1, vec![bid("o1"), bid("o2")]),
        (3, vec![bid("o3"), priceless]),
        (5, vec![bid("o5")]),
    ];
    let (answered, Some(Error::Malformed { fault, sequence })) =
        exchange.trade(&trader, batches).await
    else {
        panic!("the price was not refused");
    };
    assert_eq!((answered, sequence), (vec![2], Some(4)));
    assert_eq!(fault.field, "batch.commands[1].new_order.price");
    assert_eq!(exchange.orders(&trader, Default::default()).await.unwrap().orders.len(), 2);

    let (_, gap) = exchange.trade(&trader, vec![(9, vec![bid("o9")])]).await;
    assert!(matches!(gap, Some(Error::Refused(Refusal::Gap { expected: 3 }))));
}

#[tokio::test]
async fn an_order_with_an_unknown_field_is_refused_alone_or_in_a_batch() {
    use tamarack_codec::wire::{self, CommandKind, TradeRequestKind, fields, to_vec};
    let exchange = Exchange::running().await;
    let trader = exchange.hire("ann", AccessRole::Trader, "007").await;
    let field_2047 = [0xf8, 0x7f, 1];
    let orders =
        [bid("o1").encode_to_vec(), [&bid("o2").encode_to_vec()[..], &field_2047].concat()];
    let [known, newer] = [0, 1]
        .map(|at| fields::Command { kind: CommandKind::new_order(wire::NewOrder(&orders[at])) });
    let finding = |error| match error {
        Error::Malformed { fault, sequence } if fault.problem.contains("2047") => {
            (fault.field, sequence)
        }
        other => panic!("{other:?}"),
    };

    let request = to_vec(fields::SubmitRequest { request_id: "r", command: &newer });
    let submitted = exchange.services.order_entry.submit(trader.clone(), &request).await;
    assert_eq!(finding(submitted.unwrap_err()), ("command.new_order".into(), None));

    let batch = fields::Batch {
        first_sequence: 1_u64,
        commands: vec![&known, &newer],
        acknowledged: 0_u64,
    };
    let canonical = to_vec(fields::TradeRequest { kind: TradeRequestKind::batch(batch) });
    let open =
        to_vec(fields::TradeRequest { kind: TradeRequestKind::open(wire::OpenSession::name("s")) });
    for request in [[&canonical[..], &field_2047].concat(), canonical] {
        let requests = stream::iter([open.clone(), request].map(|it| Ok(Bytes::from(it))));
        let answers: Responses<_> =
            exchange.services.order_entry.clone().trade(trader.clone(), requests).unwrap();
        let last = answers.collect::<Vec<_>>().await.pop().unwrap();
        assert_eq!(finding(last.unwrap_err()), ("batch.commands[1].new_order".into(), Some(2)));
    }
    assert_eq!(exchange.orders(&trader, Default::default()).await.unwrap().orders, []);
}

#[tokio::test]
async fn a_batch_over_its_brokers_rate_goes_through_as_far_as_the_rate_allows() {
    let exchange = Exchange::running().await;
    let trader = exchange.hire("ann", AccessRole::Trader, "007").await;
    let limits = v1::BrokerLimits {
        broker: "007".into(),
        commands_per_second_max: Some(3),
        ..Default::default()
    };
    exchange.operate("limits", Operation::SetLimits(limits)).await;
    let (answered, ended) =
        exchange.trade(&trader, vec![(1, ["a", "b", "c", "d", "e"].map(bid).into())]).await;
    assert_eq!(answered, [3]);
    assert!(matches!(ended, Some(Error::RateLimited { sequence: Some(4) })));
}

#[tokio::test]
async fn a_short_disk_refuses_an_order_and_takes_a_cancel() {
    let exchange = Exchange::start(true, |config| config.disk_reserve_bytes = Some(u64::MAX)).await;
    let trader = exchange.hire("ann", AccessRole::Trader, "007").await;
    assert!(matches!(exchange.submit(&trader, "r1", bid("o1")).await, Err(Error::DiskFull(_))));
    assert!(exchange.submit(&trader, "r2", v1::MassCancel::default()).await.is_ok());
    let snapshot = exchange.services.administration.take_snapshot(exchange.operator().await);
    assert!(matches!(snapshot.await, Err(Error::DiskFull(_))));
}

#[tokio::test]
async fn a_subscriber_gets_its_own_brokers_reports_until_its_token_is_revoked() {
    let exchange = Exchange::running().await;
    let ann = exchange.hire("ann", AccessRole::Trader, "007").await;
    let bob = exchange.hire("bob", AccessRole::Trader, "002").await;
    exchange.submit(&bob, "r1", bid("bobs")).await.unwrap();
    exchange.submit(&ann, "r1", bid("anns")).await.unwrap();
    let subscriptions = &exchange.services.subscriptions;
    let of = |broker: &str| v1::StreamReportsRequest { broker: broker.into(), from_sequence: 1 };
    assert!(matches!(
        subscriptions.reports(ann.clone(), of("002")).await,
        Err(Error::Forbidden { .. })
    ));
    assert!(matches!(
        subscriptions.events(ann.clone(), Default::default()).await,
        Err(Error::Forbidden { .. })
    ));

    let mut pages = subscriptions.reports(ann, of("")).await.unwrap();
    let mut received = Vec::new();
    while !received.windows(4).any(|id| id == b"anns") {
        received.extend(pages.next().await.unwrap().unwrap());
    }
    assert!(!received.windows(4).any(|id| id == b"bobs"));
    exchange.operate("revoke", Operation::RevokeCredential("ann".into())).await;
    assert!(matches!(pages.collect::<Vec<_>>().await.pop(), Some(Err(Error::Unauthenticated(_)))));
    assert!(matches!(exchange.caller("ann").await, Err(Error::Unauthenticated(_))));
}

#[tokio::test]
async fn the_pages_of_an_answer_are_of_one_moment_and_only_for_who_asked() {
    let exchange = Exchange::running().await;
    let ann = exchange.hire("ann", AccessRole::Trader, "007").await;
    let colleague = exchange.hire("cal", AccessRole::Trader, "007").await;
    exchange.trade(&ann, vec![(1, ["a", "b", "c"].map(bid).into())]).await;
    let page = |token: &str| v1::ListOrdersRequest {
        page_size: 2,
        page_token: token.into(),
        ..Default::default()
    };
    let first = exchange.orders(&ann, page("")).await.unwrap();
    exchange.submit(&ann, "r1", v1::MassCancel::default()).await.unwrap();
    let second = exchange.orders(&ann, page(&first.next_page_token)).await.unwrap();
    assert_eq!((first.orders.len(), second.orders.len(), &*second.next_page_token), (2, 1, ""));
    let borrowed = exchange.orders(&colleague, page(&first.next_page_token)).await;
    assert!(matches!(borrowed, Err(Error::PageExpired)));

    let unlisted = v1::GetBookRequest { symbol: "XYZ".into(), ..Default::default() };
    assert!(matches!(
        exchange.services.queries.get_book(ann, unlisted).await,
        Err(Error::NotFound(_))
    ));
    let hidden = v1::InspectRequest { symbol: "ABC".into(), orders: true };
    let inspected = exchange.services.queries.inspect(exchange.operator().await, hidden).await;
    assert!(matches!(inspected, Err(Error::Forbidden { .. })));
}

#[tokio::test]
async fn the_clusters_view_shows_the_journal_only_to_those_who_may_see_it() {
    let exchange = Exchange::running().await;
    let (cluster, trader) =
        (&exchange.services.cluster, exchange.hire("ann", AccessRole::Trader, "007").await);
    let [public, whole] =
        [cluster.status(trader).await, cluster.status(exchange.operator().await).await]
            .map(Result::unwrap);
    assert_eq!(
        (public.role(), public.journal_entries, public.applied),
        (v1::NodeRole::Leader, 0, 0)
    );
    assert!(whole.journal_entries >= 3 && whole.chain_head.len() == 32);
    assert_eq!((cluster.readiness(), cluster.remote_leader()), (Readiness::Ready, None));
}

#[tokio::test]
async fn a_node_without_a_cluster_serves_nothing_and_says_why() {
    let exchange = Exchange::start(false, |_| {}).await;
    let (services, operator) = (&exchange.services, exchange.operator().await);
    assert_eq!(services.cluster.readiness(), Readiness::CutOff);
    assert!(matches!(services.access.authenticate(None).await, Err(Error::Unauthenticated(_))));
    // It cannot know that no leader has just created this credential.
    assert!(matches!(exchange.caller("unknown").await, Err(Error::NotReady)));
    let halt = exchange.submit(&operator, "r1", Operation::Halt("ABC".into())).await;
    assert!(matches!(halt, Err(Error::NotLeader { leader: None })));
    let symbols = services.queries.list_symbols(operator.clone(), Default::default());
    assert!(matches!(symbols.await, Err(Error::NotReady)));
    let feed = services.subscriptions.market_data(operator, Default::default());
    assert!(matches!(feed.await, Err(Error::NotReady)));
}
