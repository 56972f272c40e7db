//! A cluster as a scenario's exchange: commands go down one session, and events come back on the
//! regulator's feed. Both resume across failovers, so neither the runner nor its output can tell.

use std::collections::VecDeque;
use std::mem;

use tamarack_client::{Client, Error, Pending, Session};
use tamarack_proto::v1::{Command, Event, InspectRequest, InspectResponse};
use tamarack_scenario::{Exchange, Progress};
use tokio::runtime::Handle;
use tokio::sync::mpsc;

pub struct RemoteExchange {
    runtime: Handle,
    client: Client,
    session: Session,
    unanswered: VecDeque<Pending>,
    pages: mpsc::Receiver<Result<Vec<Event>, Error>>,
    arrived: Progress,
    latest_event: u64,
}

impl RemoteExchange {
    pub fn open(runtime: &Handle, client: Client) -> Result<Self, Error> {
        let (session, latest_event, mut feed) = runtime.block_on(async {
            // A name of its own, so that a second run is refused without disturbing the first.
            let session = client.session(&format!("scenario-{}", std::process::id())).await?;
            let latest_event = client.inspect(InspectRequest::default()).await?.event_sequence;
            Ok::<_, Error>((session, latest_event, client.events(latest_event + 1).await?))
        })?;
        // A task of its own reads the feed, so that polling for events never waits.
        let (sender, pages) = mpsc::channel(64);
        runtime.spawn(async move { while sender.send(feed.next_batch().await).await.is_ok() {} });
        let (runtime, (unanswered, arrived)) = (runtime.clone(), Default::default());
        Ok(Self { runtime, client, session, unanswered, pages, arrived, latest_event })
    }

    fn take_page(&mut self, page: Result<Vec<Event>, Error>) -> Result<(), Error> {
        let page = page?;
        self.latest_event = page.last().map_or(self.latest_event, |event| event.sequence);
        self.arrived.events.extend(page);
        Ok(())
    }

    fn take_outcomes(&mut self) -> Result<(), Error> {
        while let Some(outcome) = self.unanswered.front_mut().and_then(Pending::try_take) {
            self.unanswered.pop_front();
            self.arrived.outcomes.push(outcome?);
        }
        Ok(())
    }
}

impl Exchange for RemoteExchange {
    type Error = Error;

    fn send(&mut self, command: Command) -> Result<(), Error> {
        // Nothing may follow a command that failed, or the scenario would go on without it.
        self.take_outcomes()?;
        self.unanswered.push_back(self.runtime.block_on(self.session.send(command)));
        Ok(())
    }

    fn poll(&mut self) -> Result<Progress, Error> {
        self.take_outcomes()?;
        while let Ok(page) = self.pages.try_recv() {
            self.take_page(page)?;
        }
        // More of the last step may be on its way.
        let last_step = self.arrived.events.iter().rposition(|event| event.begins_step);
        let events = self.arrived.events.split_off(last_step.unwrap_or(0));
        Ok(mem::replace(&mut self.arrived, Progress { events, outcomes: Vec::new() }))
    }

    fn drain(&mut self) -> Result<Progress, Error> {
        while let Some(pending) = self.unanswered.pop_front() {
            self.arrived.outcomes.push(self.runtime.block_on(pending)?);
        }
        // Every command is answered, so the cluster's newest event is the last to wait for.
        let last = self.inspect("", false)?.event_sequence;
        while self.latest_event < last
            && let Some(page) = self.pages.blocking_recv()
        {
            self.take_page(page)?;
        }
        Ok(mem::take(&mut self.arrived))
    }

    fn inspect(&mut self, symbol: &str, orders: bool) -> Result<InspectResponse, Error> {
        let request = InspectRequest { symbol: symbol.to_owned(), orders };
        self.runtime.block_on(self.client.inspect(request))
    }
}
