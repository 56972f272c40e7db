//! A cluster as a scenario's exchange: commands go down one session, and events come back on the
//! regulator's feed. Both resume across failovers, so neither the runner nor its output can tell.

use std::collections::VecDeque;

use tamarack_client::{Client, Error, Pending, Session};
use tamarack_proto::v1::{Command, Event, InspectRequest, InspectResponse, Outcome};
use tamarack_scenario::{Exchange, Progress};
use tokio::runtime::Handle;
use tokio::sync::mpsc;

pub struct RemoteExchange {
    runtime: Handle,
    client: Client,
    session: Session,
    unanswered: VecDeque<Pending>,
    outcomes: Vec<Outcome>,
    pages: mpsc::Receiver<Result<Vec<Event>, Error>>,
    events: Vec<Event>,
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
        let (arrived, pages) = mpsc::channel(64);
        runtime.spawn(async move { while arrived.send(feed.next_batch().await).await.is_ok() {} });
        Ok(Self {
            runtime: runtime.clone(),
            client,
            session,
            unanswered: VecDeque::new(),
            outcomes: Vec::new(),
            pages,
            events: Vec::new(),
            latest_event,
        })
    }

    fn take_page(&mut self, page: Result<Vec<Event>, Error>) -> Result<(), Error> {
        self.events.extend(page?);
        self.latest_event = self.events.last().map_or(self.latest_event, |event| event.sequence);
        Ok(())
    }

    fn take_outcomes(&mut self) -> Result<(), Error> {
        while let Some(outcome) = self.unanswered.front_mut().and_then(Pending::try_take) {
            self.unanswered.pop_front();
            self.outcomes.push(outcome?);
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
        let whole_steps = self.events.iter().rposition(|event| event.begins_step).unwrap_or(0);
        let events = self.events.drain(..whole_steps).collect();
        Ok(Progress { outcomes: std::mem::take(&mut self.outcomes), events })
    }

    fn settle(&mut self) -> Result<Progress, Error> {
        while let Some(pending) = self.unanswered.pop_front() {
            self.outcomes.push(self.runtime.block_on(pending)?);
        }
        let last =
            self.runtime.block_on(self.client.inspect(InspectRequest::default()))?.event_sequence;
        while self.latest_event < last
            && let Some(page) = self.pages.blocking_recv()
        {
            self.take_page(page)?;
        }
        Ok(Progress {
            outcomes: std::mem::take(&mut self.outcomes),
            events: std::mem::take(&mut self.events),
        })
    }

    fn inspect(&mut self, symbol: &str, orders: bool) -> Result<InspectResponse, Error> {
        let request = InspectRequest { symbol: symbol.to_owned(), orders };
        self.runtime.block_on(self.client.inspect(request))
    }
}
