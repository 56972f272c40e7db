//! Reads the console's stream as its page does.

use std::future::poll_fn;
use std::pin::Pin;

use serde_json::{Value, json};
use tonic::body::Body;
use tonic::codegen::http::Request;
use tonic::codegen::{Body as _, Service};
use tonic::transport::Channel;

use super::PATIENCE;

#[derive(Debug)]
pub struct Viewer {
    body: Body,
    unread: Vec<u8>,
    /// The latest of each part.
    pub parts: Value,
}

impl Viewer {
    /// Fails with the HTTP status of a refusal.
    pub async fn open(node: &Channel, query: &str, token: Option<&str>) -> Result<Self, u16> {
        let mut request = Request::get(format!("/stream?{query}"));
        if let Some(token) = token {
            request = request.header("authorization", format!("Bearer {}", token.trim()));
        }
        let mut node = node.clone();
        poll_fn(|context| node.poll_ready(context)).await.unwrap();
        let response = node.call(request.body(Body::empty()).unwrap()).await.unwrap();
        match response.status().as_u16() {
            200 => Ok(Self { body: response.into_body(), unread: Vec::new(), parts: json!({}) }),
            refused => Err(refused),
        }
    }

    /// The next line, or none at the end of the stream.
    pub async fn next(&mut self) -> Option<Value> {
        while !self.unread.contains(&b'\n') {
            let frame = poll_fn(|context| Pin::new(&mut self.body).poll_frame(context));
            let frame = tokio::time::timeout(PATIENCE, frame).await.expect("the stream is silent");
            self.unread.extend(frame?.ok()?.into_data().ok()?);
        }
        let end = self.unread.iter().position(|&byte| byte == b'\n')?;
        let line: Value = serde_json::from_slice(&self.unread[..end]).unwrap();
        self.unread.drain(..=end);
        self.parts.as_object_mut()?.extend(line.as_object()?.clone());
        Some(line)
    }

    /// Reads on until the parts satisfy `holds`, and returns them.
    pub async fn until(&mut self, what: &str, holds: impl Fn(&Value) -> bool) -> Value {
        let started = std::time::Instant::now();
        while !holds(&self.parts) {
            assert!(started.elapsed() < PATIENCE, "gave up waiting until {what}: {}", self.parts);
            assert!(self.next().await.is_some(), "the stream ended before {what}");
        }
        self.parts.clone()
    }
}
