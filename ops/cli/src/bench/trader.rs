//! One broker's connection: it sends its flow, and times each command until its reports are in.

use std::collections::VecDeque;

use anyhow::Result;
use tamarack_client::{Client, Feed, Pending, Session};
use tamarack_proto::v1::{Outcome, OutcomeStatus, Report, report};
use tokio::sync::mpsc;
use tokio::time::Instant;

use super::flow::Flow;
use super::market::require;
use super::metronome::Due;
use super::tally::Tally;

/// When commands are sent.
pub enum Pace {
    /// Whenever fewer than `size` are in flight.
    Window { size: usize, end: Instant },
    /// As the metronome says.
    Scheduled(mpsc::Receiver<Due>),
    /// One call at a time.
    Calls { end: Instant },
}

pub struct Trader {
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

impl Trader {
    /// Replaces the broker's orders with those that its flow keeps resting.
    pub async fn join(client: Client, mut flow: Flow) -> Result<Self> {
        let session = client.session(&flow.broker).await?;
        let mut last = session.send(flow.clear()).await;
        for _ in 0..flow.resting {
            last = session.send(flow.rest()).await;
        }
        let outcome = last.await?;
        let latest_report = outcome.report_sequence;
        require(outcome, "fill the book")?;
        let reports = client.reports(&flow.broker, latest_report + 1).await?;
        let (unanswered, unreported, tally) = Default::default();
        Ok(Self { client, session, reports, flow, unanswered, unreported, latest_report, tally })
    }

    pub async fn trade(mut self, pace: Pace) -> Result<Tally> {
        match pace {
            Pace::Window { size, end } => {
                while let now = Instant::now()
                    && now < end
                {
                    self.send(std::iter::repeat_n(now, size - self.in_flight())).await;
                    self.listen().await?;
                }
            }
            Pace::Scheduled(mut metronome) => loop {
                tokio::select! {
                    biased;
                    heard = self.listen() => heard?,
                    due = metronome.recv() => match due {
                        Some(due) => self.send(due.into_iter()).await,
                        None => break,
                    },
                }
            },
            Pace::Calls { end } => {
                while let now = Instant::now()
                    && now < end
                {
                    let outcome = self.client.submit(self.flow.next_command()).await?;
                    self.answered(now, &outcome);
                    self.finish().await?;
                }
            }
        }
        self.finish().await?;
        Ok(self.tally)
    }

    fn in_flight(&self) -> usize {
        self.unanswered.len() + self.unreported.len()
    }

    async fn send(&mut self, times: impl Iterator<Item = Instant>) {
        for since in times {
            self.unanswered.push_back((since, self.session.send(self.flow.next_command()).await));
        }
    }

    async fn finish(&mut self) -> Result<()> {
        self.count_complete();
        while self.in_flight() > 0 {
            self.listen().await?;
        }
        Ok(())
    }

    /// Waits for outcomes or reports. Safe to cancel.
    async fn listen(&mut self) -> Result<()> {
        let first = async {
            let (_, pending) = self.unanswered.front_mut()?;
            Some(pending.await)
        };
        tokio::select! {
            biased;
            Some(outcome) = first => {
                let mut arrived = Some(outcome);
                while let Some(outcome) = arrived && let Some((since, _)) = self.unanswered.pop_front() {
                    self.answered(since, &outcome?);
                    arrived = self.unanswered.front_mut().and_then(|(_, next)| next.try_take());
                }
            }
            reports = self.reports.next_batch() => reports?.iter().for_each(|r| self.reported(r)),
        }
        self.count_complete();
        Ok(())
    }

    fn answered(&mut self, since: Instant, outcome: &Outcome) {
        self.tally.rejected += u64::from(outcome.status() == OutcomeStatus::Rejected);
        self.unreported.push_back((since, outcome.report_sequence));
    }

    fn reported(&mut self, report: &Report) {
        self.latest_report = report.sequence;
        self.tally.reports += 1;
        self.tally.fills += u64::from(matches!(report.kind, Some(report::Kind::Fill(_))));
    }

    fn count_complete(&mut self) {
        let (now, latest) = (Instant::now(), self.latest_report);
        while let Some((since, _)) = self.unreported.pop_front_if(|(_, last)| *last <= latest) {
            self.tally.count(now - since);
        }
    }
}
