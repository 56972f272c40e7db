//! `tamarack`: runs the exchange, talks to it and audits it.

mod audit;
mod bench;
mod certs;
mod cluster;
mod completions;
mod connect;
mod demo;
mod dev;
mod failure;
mod generate;
mod input;
mod listings;
mod market;
mod output;
mod participants;
mod run;
mod serve;
mod signals;
mod trace;
mod trading;

use std::process::ExitCode;

use clap::{Parser, Subcommand};

/// Buffers are made on one thread and freed on another all the time, which is slow with glibc's.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

/// A stock exchange that runs the TSX equity rules on three replicas.
///
/// The exit status is 0 if all went well, 1 on a failure or a fault found, and 2 for bad usage or
/// input.
#[derive(Parser)]
#[command(name = "tamarack", version, after_help = "Example:\n  tamarack demo")]
struct Arguments {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    Demo(demo::Demo),
    Dev(dev::Dev),
    Serve(Box<serve::Serve>),
    Run(run::Run),
    Generate(generate::Generate),
    Bench(bench::Bench),
    #[command(flatten)]
    Trading(trading::Trading),
    Participants(participants::Participants),
    Certs(certs::Certs),
    Completions(completions::Completions),
    /// Operate the market: listings, rules, halts and the calendar
    #[command(after_help = "Example:\n  tamarack market halt MAPLE")]
    Market(market::Market),
    /// Work with a file of listings
    #[command(subcommand, after_help = "Example:\n  tamarack listings check symbols.csv")]
    Listings(listings::Listings),
    /// Look after a cluster
    #[command(after_help = "Example:\n  tamarack cluster status")]
    Cluster(cluster::Cluster),
    /// Prove a journal, explain its fills, and replay it under other rules
    #[command(subcommand, after_help = "Example:\n  tamarack audit verify tamarack-data/node1")]
    Audit(audit::Audit),
}

fn main() -> ExitCode {
    failure::exit_code(match Arguments::parse().command {
        Command::Demo(command) => command.run(),
        Command::Dev(command) => block_on(command.run()),
        Command::Serve(command) => block_on(command.run()),
        Command::Run(command) => command.run(),
        Command::Generate(command) => command.run(),
        Command::Bench(command) => block_on_with(bench::workers(), command.run()),
        Command::Trading(command) => block_on(command.run()),
        Command::Participants(command) => block_on(command.run()),
        Command::Certs(command) => command.run(),
        Command::Completions(command) => command.run(),
        Command::Market(command) => block_on(command.run()),
        Command::Listings(command) => command.run(),
        Command::Cluster(command) => block_on(command.run()),
        Command::Audit(command) => command.run(),
    })
}

fn block_on(work: impl Future<Output = anyhow::Result<()>>) -> anyhow::Result<()> {
    block_on_with(None, work)
}

/// Without a number of workers, there is one for each core.
fn block_on_with(
    workers: Option<usize>,
    work: impl Future<Output = anyhow::Result<()>>,
) -> anyhow::Result<()> {
    let mut runtime = tokio::runtime::Builder::new_multi_thread();
    workers.map(|workers| runtime.worker_threads(workers));
    let runtime = runtime.enable_all().build()?;
    let _trace = trace::inherited().attach();
    let result = runtime.block_on(work);
    // Dropping it would wait for threads that are blocked, as on standard input.
    runtime.shutdown_background();
    result
}
