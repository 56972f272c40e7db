//! One broker's connection: it sends its flow, and times each command until its reports are in.

use std::collections::VecDeque;
use std::iter::repeat_n;

use tamarack_client::{Client, Feed, Pending, Session};
use tamarack_proto::v1::{MassCancel, Outcome, OutcomeStatus, Report, report};
use tamarack_workload::{Flow, Profile, Random, to_wire};
use tokio::sync::mpsc;
use tokio::time::Instant;

use crate::Tally;
use crate::error::{Result, require};

pub(crate) struct Connection {
    client: Client,
    session: Session,
    reports: Feed<Report>,
    flow: Flow,
    /// Commands without an outcome yet, each with the time that it counts from.
    unanswered: VecDeque<(Instant, Pending)>,
    /// Commands with an outcome, each with the last report that it waits for.
    unreported: VecDeque<(Instant, u64)>,
    latest_report: u64,
    tally: Tally,
}

impl Connection {
    /// Replaces the orders that an earlier run left with `resting` new ones.
    pub async fn open(client: Client, number: u32, resting: usize) -> Result<Self> {
        let profile = Profile::load(number, resting);
        let broker = profile.brokers[0].to_string();
        let session = client.session(&broker).await?;
        let mut last =
            session.send(MassCancel { broker: broker.clone(), ..Default::default() }).await;
        let mut flow = Flow::new(profile.behind_the_quote(), Random::new(number.into()));
        for command in flow.by_ref().take(resting) {
            last = session.send(to_wire(command)).await;
        }
        flow.profile = profile;
        let outcome = last.await?;
        let latest_report = outcome.report_sequence;
        require(outcome, "fill the book")?;
        let reports = client.reports(&broker, latest_report + 1).await?;
        let (unanswered, unreported, tally) = Default::default();
        Ok(Self { client, session, reports, flow, unanswered, unreported, latest_report, tally })
    }

    /// Sends whenever fewer than `size` commands are in flight.
    pub async fn fill_window(mut self, size: usize, end: Instant) -> Result<Tally> {
        while let Some(now) = now_before(end) {
            self.send(repeat_n(now, size - self.in_flight())).await;
            self.listen().await?;
        }
        self.finish().await.map(|()| self.tally)
    }

    /// Sends as the metronome says.
    pub async fn keep_schedule(mut self, mut beats: mpsc::Receiver<Vec<Instant>>) -> Result<Tally> {
        loop {
            tokio::select! {
                biased;
                heard = self.listen() => heard?,
                due = beats.recv() => match due {
                    Some(due) => self.send(due.into_iter()).await,
                    None => return self.finish().await.map(|()| self.tally),
                },
            }
        }
    }

    /// Makes one call at a time.
    pub async fn call_singly(mut self, end: Instant) -> Result<Tally> {
        while let Some(now) = now_before(end) {
            let outcome = self.client.submit(to_wire(self.flow.command())).await?;
            self.answered(now, &outcome);
            self.finish().await?;
        }
        Ok(self.tally)
    }

    fn in_flight(&self) -> usize {
        self.unanswered.len() + self.unreported.len()
    }

    async fn send(&mut self, times: impl Iterator<Item = Instant>) {
        for (since, command) in times.zip(&mut self.flow) {
            self.unanswered.push_back((since, self.session.send(to_wire(command)).await));
        }
    }

    async fn finish(&mut self) -> Result<()> {
        // A command's reports can come before its outcome, and then there is nothing to wait for.
        self.count_complete();
        while self.in_flight() > 0 {
            self.listen().await?;
        }
        Ok(())
    }

    /// Waits for outcomes or reports. Safe to cancel.
    async fn listen(&mut self) -> Result<()> {
        let first = async { Some((&mut self.unanswered.front_mut()?.1).await) };
        tokio::select! {
            biased;
            Some(outcome) = first => {
                // Outcomes come a batch at a time, so those behind the first have mostly arrived.
                let mut arrived = Some(outcome);
                while let Some(outcome) = arrived && let Some((since, _)) = self.unanswered.pop_front() {
                    self.answered(since, &outcome?);
                    arrived = self.unanswered.front_mut().and_then(|(_, next)| next.try_take());
                }
            }
            reports = self.reports.next_batch() => for report in reports? {
                self.latest_report = report.sequence;
                self.tally.reports += 1;
                self.tally.fills += u64::from(matches!(report.kind, Some(report::Kind::Fill(_))));
            },
        }
        self.count_complete();
        Ok(())
    }

    fn answered(&mut self, since: Instant, outcome: &Outcome) {
        self.tally.rejected += u64::from(outcome.status() == OutcomeStatus::Rejected);
        self.unreported.push_back((since, outcome.report_sequence));
    }

    fn count_complete(&mut self) {
        let (now, latest) = (Instant::now(), self.latest_report);
        while let Some((since, _)) = self.unreported.pop_front_if(|(_, last)| *last <= latest) {
            self.tally.count(now - since);
        }
    }
}

fn now_before(end: Instant) -> Option<Instant> {
    Some(Instant::now()).filter(|&now| now < end)
}
