//! The console's side of HTTP, and `dev`'s traders. `.ci/console` has the page in a browser.

use std::collections::BTreeSet;
use std::fs;
use std::io::{BufRead, BufReader, Write};
use std::net::TcpStream;

use rustix::process::Signal;
use serde_json::{Value, json};
use tamarack_client::Client;
use tamarack_proto::v1::operator_command::Kind;
use tamarack_proto::v1::{
    AccessRole, CancelOrder, Command, Listing, Listings, NewOrder, Peg, Side, TimeInForce, event,
};
use tempfile::TempDir;

use crate::support::*;

/// The status line and headers of the answer to a request by HTTP/1.1, in lower case.
fn head(address: &str, request: &str, headers: &[&str]) -> String {
    let mut socket = TcpStream::connect(address).unwrap();
    let has_host = headers.iter().any(|header| header.starts_with("Host"));
    let host = if has_host { String::new() } else { format!("Host: {address}\r\n") };
    let headers: String = headers.iter().map(|header| format!("{header}\r\n")).collect();
    socket.write_all(format!("{request} HTTP/1.1\r\n{host}{headers}\r\n").as_bytes()).unwrap();
    let lines = BufReader::new(socket).lines().map_while(Result::ok);
    lines.take_while(|line| !line.is_empty()).collect::<Vec<_>>().join("\n").to_lowercase()
}

fn status(address: &str, request: &str, headers: &[&str]) -> u16 {
    head(address, request, headers).split(' ').nth(1).unwrap().parse().unwrap()
}

async fn watch(address: &str, query: &str) -> Viewer {
    Viewer::open(&plain_channel(address), query, None).await.unwrap()
}

async fn open_market() -> (Cluster, Client) {
    let cluster = Cluster::trading(&["--clock=manual"]).await;
    let client = cluster.client();
    accept(&client, clock_to("10:00")).await;
    (cluster, client)
}

fn trade(quantity: u64, price: &str) -> [Command; 2] {
    [order("b", Side::Buy, quantity, price).into(), order("s", Side::Sell, quantity, price).into()]
}

async fn send_all(client: &Client, commands: impl IntoIterator<Item = Command>) {
    let (session, mut pending) = (client.session("test").await.unwrap(), Vec::new());
    for command in commands {
        pending.push(session.send(command).await);
    }
    for outcome in pending {
        assert_eq!(outcome.await.unwrap().advice, "");
    }
}

fn length(list: &Value) -> usize {
    list.as_array().map_or(0, Vec::len)
}

#[tokio::test]
async fn every_node_serves_the_page_to_its_own_cluster_and_takes_nothing_from_a_browser() {
    let mut cluster = Cluster::trading(&[]).await;
    for node in 0..3 {
        let page = head(&cluster.address(node), "GET /", &[]);
        assert!(page.starts_with("http/1.1 200") && page.contains("nosniff"), "{page}");
        let policy = page.lines().find_map(|it| it.strip_prefix("content-security-policy: "));
        let (rules, reachable) = policy.unwrap().split_once("connect-src 'self' ").unwrap();
        assert!(rules.starts_with("default-src 'none'") && !rules.contains("unsafe"), "{rules}");
        let members = [0, 1, 2].map(|node| format!("http://{}", cluster.address(node)));
        assert_eq!(reachable.split(' ').map(String::from).collect::<BTreeSet<_>>(), members.into());
    }

    let address = cluster.address(0);
    let member = format!("Origin: http://{}", cluster.address(1));
    let alias = format!("Origin: http://localhost:{}", cluster.port + 2);
    let large = format!("Cookie: {}", "c".repeat(17 << 10));
    for (request, header, expected) in [
        ("GET /stream", member.as_str(), 200),
        ("GET /stream", &alias, 200),
        ("GET /stream", "Host: localhost:7400", 200),
        ("GET /stream", "Origin: http://elsewhere.test", 403),
        ("GET /stream", "Origin: http://127.0.0.1:1", 403),
        ("GET /stream", "Origin: null", 403),
        ("GET /stream", "Sec-Fetch-Site: cross-site", 403),
        ("GET /stream", "Host: elsewhere.test", 403),
        ("GET /stream?symbol=A%20B", &member, 400),
        ("GET /stream?find=%ff", &member, 400),
        ("GET /stream?find=%4", &member, 400),
        ("GET /stream?find=ABCDEFGHIJKLMNOPQ", &member, 400),
        ("GET /stream?token=secret", &member, 400),
        ("GET /metrics", &member, 404),
        ("GET /", &large, 431),
        ("POST /tamarack.v1.OrderEntryService/Submit", "Content-Type: application/grpc", 405),
    ] {
        assert_eq!(status(&address, request, &[header]), expected, "{request} with {header:.40}");
    }
    let is_shared = |origin: &str| {
        head(&address, "OPTIONS /stream", &[origin]).contains("access-control-allow-origin")
    };
    assert!(is_shared(&member) && !is_shared("Origin: http://elsewhere.test"));

    cluster.restart_with(0, &["--console=false"]).await;
    assert_eq!(["GET /", "GET /stream"].map(|request| status(&address, request, &[])), [404; 2]);
}

#[tokio::test]
async fn the_stream_follows_a_day_and_a_node_that_missed_it_tells_the_same() {
    let (mut cluster, client) = open_market().await;
    let mut viewer = watch(&cluster.address(0), "symbol=XYZ").await;
    let quiet = viewer.until("it has a history", |parts| parts["history"].is_object()).await;
    assert_eq!((length(&quiet["history"]["trades"]), length(&quiet["book"]["bids"])), (0, 0));

    cluster.kill(&[2]);
    let on_close = TimeInForce::Closing.into();
    for order in [
        NewOrder { display: Some(200), ..order("iceberg", Side::Buy, 5_000, "9.98") },
        NewOrder { dark: true, ..order("dark", Side::Buy, 7_000, "9.97") },
        NewOrder { time_in_force: on_close, ..order("close", Side::Buy, 900, "10.05") },
        NewOrder { anonymous: true, ..order("offer", Side::Sell, 400, "10.02") },
        order("take", Side::Buy, 100, "10.02"),
    ] {
        accept(&client, order).await;
    }
    let (symbol, bid, offer) = ("XYZ".to_owned(), "9.99".to_owned(), "10.03".to_owned());
    accept(&client, tamarack_proto::v1::AwayQuote { symbol, bid, offer }).await;
    accept(&client, clock_to("15:45")).await;

    let has_imbalance = |parts: &Value| parts["history"]["imbalance"].is_object();
    let seen = viewer.until("it has the imbalance", has_imbalance).await;
    let (book, history) = (&seen["book"], &seen["history"]);
    assert_eq!(book["summary"]["phase"], "continuous");
    assert_eq!(
        [&book["bids"], &book["offers"]],
        [&json!([["9.98", 200]]), &json!([["10.02", 300]])]
    );
    assert_eq!(book["nbbo"], json!({ "bid": "9.99", "offer": "10.02" }));
    let (last, imbalance) = (&history["trades"][0], &history["imbalance"]);
    assert_eq!(json!([last["price"], last["buyer"], last["seller"]]), json!(["10.02", "A", "001"]));
    assert_eq!(json!([imbalance["side"], imbalance["quantity"]]), json!(["buy", 900]));
    let is_missed = |parts: &Value| parts["cluster"]["members"][2]["answering"] == false;
    viewer.until("the dead node is missed", is_missed).await;

    cluster.start_all().await;
    let mut late = watch(&cluster.address(2), "symbol=XYZ").await;
    late.until("it tells the same", |it| it["book"] == *book && it["history"] == *history).await;
    let head = chain_head(&cluster.data_dir(2));
    let is_level = |parts: &Value| {
        let is_at_head =
            |it: &Value| it["lag"] == 0 && head.contains(it["head"].as_str().unwrap_or("?"));
        (0..3).all(|member| is_at_head(&parts["journals"]["members"][member]))
    };
    assert_eq!(late.until("the journals are level", is_level).await["journals"]["agree"], true);

    cluster.command(&["market", "advance-clock", "2026-01-06T08:00"]).ok();
    let next_day = late.until("the next day begins", |parts| !has_imbalance(parts)).await;
    assert_eq!(next_day["history"], quiet["history"]);
    cluster.kill(&[0, 1]);
    late.until("it owns to being cut off", |parts| parts["cluster"]["ready"] == false).await;
}

#[tokio::test]
async fn a_long_day_is_read_back_to_its_start_into_a_bounded_history_even_after_pruning() {
    let cluster = Cluster::trading(&["--clock=manual", "--snapshot-entries=3"]).await;
    let (client, archive) = (cluster.client(), cluster.dir.path().join("archive"));
    accept(&client, clock_to("10:00")).await;
    send_all(&client, trade(900, "10.00")).await;
    cluster.command(&["market", "advance-clock", "2026-01-05T18:00"]).ok();
    for node in 0..3 {
        client.take_snapshot(&cluster.address(node)).await.unwrap();
    }
    cluster.command(&["market", "advance-clock", "2026-01-06T10:00"]).ok();
    let opened_ns = client.inspect(Default::default()).await.unwrap().time_ns;
    let minute = |minute: i64| {
        let clock = Kind::AdvanceClockToNs(opened_ns + (minute + 1) * 60_000_000_000).into();
        trade(100, ["10.01", "10.04", "9.97"][minute as usize % 3]).into_iter().chain([clock])
    };
    send_all(&client, (0..300).flat_map(minute)).await;
    // More updates than the first reader goes back.
    let cancel = CancelOrder { broker: "A".to_owned(), client_order_id: "b".to_owned() };
    send_all(&client, (0..10_500).flat_map(|_| [bid("b").into(), cancel.clone().into()])).await;
    let archive = archive.to_str().unwrap();
    cluster.command(&["cluster", "archive", archive, "--before", "2026-01-06", "--prune"]).ok();
    assert!(cluster.status_where(1, "it answers", |_| true).await.first_journal_entry > 1);

    let mut viewer = watch(&cluster.address(1), "symbol=XYZ").await;
    let seen = viewer.until("it has the day", |parts| parts["history"]["whole_day"] == true).await;
    let history = &seen["history"];
    assert_eq!((length(&history["trades"]), length(&history["bars"])), (40, 150));
    let first = json!([opened_ns / 1_000_000_000, "10.01", "10.04", "10.01", "10.04", 200]);
    assert_eq!([&history["bar_s"], &history["bars"][0]], [&json!(120), &first]);
}

#[tokio::test]
async fn thousands_of_symbols_are_searched_on_the_node() {
    let (cluster, client) = open_market().await;
    let mut all = watch(&cluster.address(0), "symbol=%3Cb%3E%22%26").await;
    let first = all.until("it has a list", |parts| parts["symbols"]["listed"] == 1).await;
    assert_eq!(first.get("book"), Some(&Value::Null));

    let names = (0..5_000).map(|number| format!("S{number:04}")).chain(["<b>\"&".to_owned()]);
    let listing = |symbol| Listing { symbol, previous_close: "5.00".into(), ..Default::default() };
    accept(&client, Kind::List(Listings { listings: names.map(listing).collect() })).await;
    let seen = all.until("they are listed", |parts| parts["symbols"]["listed"] == 5_002).await;
    assert_eq!(length(&seen["symbols"]["rows"]), 50);
    assert_eq!(seen["book"]["summary"]["symbol"], "<b>\"&");

    let mut some = watch(&cluster.address(0), "find=s432").await;
    let found = some.until("it has found them", |parts| parts["symbols"]["matching"] == 10).await;
    assert_eq!(found["symbols"]["rows"][9]["symbol"], "S4329");
}

#[tokio::test]
async fn each_role_gets_only_its_parts_over_tls_until_its_token_is_revoked() {
    let secured = Secured::start(&[]).await;
    let node = secured.channel(0);
    let open = async |token: Option<&str>| Viewer::open(&node, "symbol=XYZ", token).await;
    assert_eq!(open(None).await.unwrap_err(), 401);
    assert_eq!(open(Some("not-a-token-of-this-cluster")).await.unwrap_err(), 401);
    assert!(!head(&secured.cluster.address(0), "GET /", &[]).starts_with("http"));

    let market = "book cluster history symbols viewer";
    let everything = "book cluster history journals symbols viewer";
    let mut tokens = Vec::new();
    for (role, broker, expected) in [
        (AccessRole::Trader, "A", market),
        (AccessRole::DropCopy, "A", market),
        (AccessRole::MarketData, "", market),
        (AccessRole::Auditor, "", everything),
        (AccessRole::Operator, "", everything),
        (AccessRole::QuoteFeed, "", "cluster viewer"),
    ] {
        let token = secured.token(role.as_str_name(), role, broker).await;
        let mut viewer = open(Some(&token)).await.unwrap();
        let has_all = |parts: &Value| expected.split(' ').all(|name| parts.get(name).is_some());
        let parts = viewer.until("it has its parts", has_all).await;
        let names: Vec<_> = parts.as_object().unwrap().keys().cloned().collect();
        assert_eq!(names.join(" "), expected, "{role:?}");
        tokens.push(token);
    }

    // Hidden orders change nothing that the public is sent, up to the next order that shows.
    let mut public = open(Some(&tokens[2])).await.unwrap();
    public.until("it has a history", |parts| parts["history"].is_object()).await;
    let (trader, mut auditor) = (secured.client(&tokens[0]), open(Some(&tokens[3])).await.unwrap());
    accept(&trader, NewOrder { dark: true, ..bid("dark") }).await;
    accept(&trader, NewOrder { peg: Peg::Midpoint.into(), ..bid("peg") }).await;
    let status = secured.operator.status(&secured.cluster.address(secured.all_ready().await)).await;
    let entries = status.unwrap().journal_entries;
    auditor
        .until("it has them", |parts| parts["journals"]["entry"].as_u64() >= Some(entries))
        .await;
    accept(&trader, order("lit", Side::Buy, 300, "9.80")).await;
    let book = loop {
        let line = public.next().await.unwrap();
        let mut changed = line.as_object().unwrap().iter().filter(|(name, _)| *name != "cluster");
        if let Some((_, part)) = changed.next() {
            break part.clone();
        }
    };
    assert_eq!(book["bids"], json!([["9.80", 300]]));
    let cluster: Vec<_> = public.parts["cluster"].as_object().unwrap().keys().cloned().collect();
    assert_eq!(cluster, ["members", "node", "ready", "term", "time_s"]);

    secured.operator.revoke_credential(AccessRole::MarketData.as_str_name()).await.unwrap();
    eventually("its stream ends", async || public.next().await.is_none().then_some(())).await;
    assert_eq!(open(Some(&tokens[2])).await.unwrap_err(), 401);
    let logs = [0, 1, 2].map(|node| secured.cluster.log(node)).concat();
    assert!(!tokens.iter().any(|token| logs.contains(token)));
}

#[tokio::test]
async fn viewers_beyond_the_limits_are_refused_and_trading_goes_on() {
    let secured = Secured::start(&[]).await;
    let node = secured.channel(0);
    let mut tokens = vec![fs::read_to_string(secured.file("operator.token")).unwrap()];
    for name in ["a", "b", "c", "d"] {
        tokens.push(secured.token(name, AccessRole::Trader, "A").await);
    }
    let open = async |token: &str| Viewer::open(&node, "symbol=XYZ", Some(token)).await;
    let seat =
        async |token: &str| eventually("there is room", async || open(token).await.ok()).await;

    let rush = async || futures_util::future::join_all((0..30).map(|_| open(&tokens[4]))).await;
    let admitted = async || rush().await.iter().flatten().count();
    eventually("a rush is held to 20", async || (admitted().await == 20).then_some(())).await;

    let mut viewers = Vec::new();
    for _ in 0..32 {
        for token in &tokens[..4] {
            viewers.push(seat(token).await);
        }
    }
    assert_eq!(open(&tokens[4]).await.unwrap_err(), 429, "the node is full");
    accept(&secured.client(&tokens[4]), bid("b")).await;
    viewers[127].until("it sees the bid", |parts| length(&parts["book"]["bids"]) == 1).await;

    viewers.truncate(126);
    let _newcomer = seat(&tokens[4]).await;
    assert_eq!(open(&tokens[0]).await.unwrap_err(), 429, "the credential has its share");
    seat(&tokens[4]).await;
}

#[tokio::test]
async fn dev_names_its_console_and_its_traders_use_every_kind_of_order_and_outlast_the_leader() {
    let dir = TempDir::new().unwrap();
    let dev = Dev::start(&dir, &["--traders", "--seed=7"]);
    let addresses: Vec<_> = dev.addresses.split(',').collect();
    assert!(dev.ready_line.contains(&format!(" console=http://{}/", addresses[0])));

    let client = Client::builder(addresses.clone()).timeout(PATIENCE).build().unwrap();
    let (mut events, mut kinds) = (client.events(1).await.unwrap(), BTreeSet::new());
    next_where(&mut events, |event| {
        let Some(event::Kind::Accepted(accepted)) = event.kind else { return None };
        let order = accepted.order?;
        let is_on_close = order.time_in_force() == TimeInForce::Closing;
        let is = [order.long_life, order.display.is_some(), order.dark, is_on_close];
        kinds.extend(is.iter().position(|&is| is));
        (kinds.len() == is.len()).then_some(())
    })
    .await;

    let leads = async || dev.members().iter().position(|member| member["role"] == "leader");
    let leader = eventually("a node leads", leads).await;
    let mut viewer = watch(addresses[(leader + 1) % 3], "symbol=MAPLE").await;
    let is_quoted = |parts: &Value| parts["book"]["away"]["bid"].is_string();
    let term = viewer.until("there is an away quote", is_quoted).await["cluster"]["term"].as_u64();
    signal(dev.pid(leader), Signal::KILL);
    let after = viewer.until("another leads", |it| it["cluster"]["term"].as_u64() > term).await;
    let trades = after["book"]["trades"].as_u64().unwrap();
    let is_lively = |parts: &Value| {
        let book = &parts["book"];
        book["trades"].as_u64() > Some(trades + 5)
            && book["high"] != book["low"]
            && length(&book["bids"]) >= 5
            && is_quoted(parts)
    };
    viewer.until("trading goes on", is_lively).await;
}
