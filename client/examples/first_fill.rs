//! Two brokers trade on `tamarack dev`.
#![allow(clippy::print_stdout)]

use tamarack_client::{Client, Order, proto::report::Kind};

#[tokio::main]
async fn main() -> Result<(), Box<dyn std::error::Error>> {
    let cluster = std::env::var("TAMARACK_CLUSTER").unwrap_or("127.0.0.1:7400".into());
    let client = Client::connect(cluster.split(',')).await?;
    let mut reports = client.reports("007", 0).await?;
    client.submit(Order::sell("s1", "MAPLE", 100, "25.00".parse()?).broker("009")).await?;
    client.submit(Order::buy("b1", "MAPLE", 100, "25.00".parse()?).broker("007")).await?;
    loop {
        if let Some(Kind::Fill(fill)) = reports.next().await?.kind {
            println!("bought {} at {}", fill.quantity, fill.price);
            return Ok(());
        }
    }
}
