//! The leader's work: turn what is waiting into entries, stamp them, and keep timers on time.

mod duties;
mod fitness;
mod intake;
mod postponed;
mod stamper;
mod term;

use std::io;
use std::sync::Arc;
use std::time::Duration;

use futures_util::stream::FuturesOrdered;
use futures_util::{FutureExt, StreamExt};
use openraft::ServerState;
use openraft::impls::ProgressResponder;
use openraft::type_config::alias::VoteOf;
use prost::Message;
use tamarack_machine::Reply;
use tamarack_proto::stored::v1::{Entry, Item, item};
use tamarack_proto::v1::operator_command;
use tokio::time::{Instant, sleep};

use self::fitness::Unfit;
pub(crate) use self::fitness::successors;
pub(crate) use self::intake::{Intake, NotTaken};
use self::postponed::{Numbered, Postponed};
use self::stamper::{Stamper, Tick};
pub(crate) use self::term::{Attached, Term};
use crate::context::Context;
use crate::host;
use crate::raft::{self, Payload, Types};
use crate::telemetry::{self, Flight};

/// One entry is replicated while the next fills. More would only make entries smaller.
const ENTRIES_IN_FLIGHT_MAX: usize = 2;
const FITNESS_INTERVAL: Duration = Duration::from_millis(20);
const COMPLAINT_INTERVAL: Duration = Duration::from_secs(10);

/// Leads whenever this node is elected. Ends only when Raft does.
pub(crate) async fn run(context: Arc<Context>) -> io::Result<()> {
    loop {
        let vote = raft::wait_for_standing(&context.raft, |now| {
            (now.state == ServerState::Leader).then_some(now.vote)
        })
        .await?;
        let deposed = raft::wait_for_standing(&context.raft, |now| {
            (now.state != ServerState::Leader || now.vote != vote).then_some(())
        });
        let ended = tokio::select! {
            biased;
            deposed = deposed => deposed,
            failed = lead_while_fit(&context, vote) => failed,
        };
        context.intake.close();
        ended?;
    }
}

async fn lead_while_fit(context: &Context, vote: VoteOf<Types>) -> io::Result<()> {
    // Once an entry of its own term is applied, so is all that earlier leaders committed.
    raft::wait_for(&context.raft, |metrics| {
        metrics.last_applied.filter(|applied| applied.leader_id == vote.leader_id)
    })
    .await?;
    // A new leader may only be waiting for its first look at the others' clocks.
    let mut complain_at = Instant::now() + context.config.election_timeout;
    while let Err(unfit) = fitness::check(context) {
        if Instant::now() >= complain_at {
            complain_at = Instant::now() + COMPLAINT_INTERVAL;
            tracing::warn!(cause = ?unfit, "not fit to lead, so taking no commands");
        }
        let successors = match unfit {
            Unfit::CutOff | Unfit::Disputed => Vec::new(),
            Unfit::Clock | Unfit::Disk => successors(context),
        };
        raft::hand_over(context, &successors).await;
        sleep(FITNESS_INTERVAL).await;
    }
    tracing::info!(term = vote.leader_id.term, "leading");
    let unfit = async {
        while fitness::check(context).is_ok() {
            sleep(FITNESS_INTERVAL).await;
        }
    };
    tokio::select! {
        biased;
        () = unfit => Ok(()),
        ended = lead(context, vote) => ended,
    }
}

/// Founds the market if need be, then proposes entries until it is dropped, which tells every
/// waiting caller to ask the new leader.
async fn lead(context: &Context, vote: VoteOf<Types>) -> io::Result<()> {
    while !context.replica.is_founded() {
        let Some(now) = fitness::trusted_time(context) else { return Ok(()) };
        let version = duties::common_behaviour(context).unwrap_or(1);
        let founding = stamper::founding(&context.config.market, version, now)?;
        propose(context, vote, founding, Vec::new()).await?.await;
    }
    while let Some(token) = &context.config.operator_token
        && !context.replica.participants().borrow().has_credentials()
    {
        let create = operator_command::Kind::CreateCredential(token.credential());
        let item = Item { kind: Some(item::Kind::Command(create.into())), ..Default::default() };
        propose(context, vote, Entry { items: vec![item], ..Default::default() }, Vec::new())
            .await?
            .await;
    }
    let term = context.intake.open();
    tokio::select! {
        biased;
        failed = propose_entries(context, vote) => failed,
        failed = term.watch_sessions(context) => failed,
        failed = duties::activate_behaviour(context) => failed,
        failed = duties::publish_chain_heads(context) => failed,
    }
}

async fn propose_entries(context: &Context, vote: VoteOf<Types>) -> io::Result<()> {
    let schedule = context.replica.schedule();
    let mut stamper = Stamper::default();
    let mut postponed = Postponed::default();
    let mut in_flight = FuturesOrdered::new();
    loop {
        let has_room = in_flight.len() < ENTRIES_IN_FLIGHT_MAX;
        // An entry in flight may fire the timer, and the loop comes round when it is applied.
        let idle = in_flight.is_empty();
        let tick =
            schedule.borrow().as_ref().filter(|_| idle).and_then(|now| stamper.next_tick(now));
        let proposals = tokio::select! {
            biased;
            Some(unanswered) = in_flight.next() => {
                postponed.keep(unanswered);
                continue;
            }
            proposals = context.intake.take(), if has_room => proposals,
            () = postponed.due(), if has_room => Vec::new(),
            due = wait(tick) => if due { Vec::new() } else { continue },
        };
        let proposals = postponed.join(proposals);
        let state = schedule.borrow().clone();
        let Some((state, now)) = state.zip(fitness::trusted_time(context)) else { return Ok(()) };
        let clock_moves = proposals.iter().flat_map(|(_, proposal)| &proposal.clock_moves);
        let entry = stamper.stamp(&state, now, clock_moves.copied())?;
        telemetry::stamped(entry.time_ns, state.next_timer);
        in_flight.push_back(propose(context, vote, entry, proposals).await?);
    }
}

/// Waits as `tick` says, and tells whether a timer is due.
async fn wait(tick: Option<Tick>) -> bool {
    match tick {
        Some(Tick::Now) => true,
        Some(Tick::LookAgainIn(wait)) => host::sleep_exactly(wait).map(|()| false).await,
        None => std::future::pending().await,
    }
}

/// Hands an entry to Raft, in order. What it returns answers the callers once it is applied, and
/// gives back the proposals that were postponed.
async fn propose(
    context: &Context,
    vote: VoteOf<Types>,
    entry: Entry,
    mut proposals: Vec<Numbered>,
) -> io::Result<impl Future<Output = Vec<Numbered>> + use<>> {
    // Encoded messages that are joined end to end decode as one, with their lists joined.
    let mut bytes = entry.encode_to_vec();
    bytes.reserve(proposals.iter().map(|(_, proposal)| proposal.encoded.len()).sum());
    let mut flight = Flight::begin(proposals.len());
    for (_, proposal) in &mut proposals {
        flight.carry(proposal.waiting.take());
        bytes.extend_from_slice(&proposal.encoded);
    }
    let (responder, applied) = ProgressResponder::complete_only();
    let write = context.raft.write(Payload(bytes.into())).with_leader(vote.leader_id);
    write.responder(responder).await.map_err(io::Error::other)?;
    Ok(async move {
        let Ok(Ok(applied)) = applied.await else {
            drop(proposals);
            // Refused, as during a handover; an idle leader must not propose again at once.
            sleep(Duration::from_millis(1)).await;
            return Vec::new();
        };
        let mut postponed = Vec::new();
        flight.end(applied.data, |replies| {
            for ((number, proposal), reply) in proposals.into_iter().zip(replies) {
                match reply {
                    Reply::Postponed => postponed.push((number, proposal)),
                    reply => _ = proposal.reply.send(reply),
                }
            }
        });
        postponed
    })
}
