//! Chooses the faults, and ends them.

use std::fs;
use std::time::Duration;

use tamarack_workload::Random;
use turmoil::Sim;

use crate::cluster::{CLIENTS, LATENCY_MAX};
use crate::machines::{Machines, name};
use crate::sabotage::Sabotage;

#[derive(Clone, Copy, Debug)]
enum Fault {
    /// The process dies. Its machine keeps what it wrote, and resets its connections.
    Kill(usize),
    /// The machine vanishes, and loses what was not fsynced.
    PowerCut(usize),
    Blackout,
    Wipe(usize),
    /// Cut off from the other nodes, though clients still reach it.
    Isolate(usize),
    Cut(usize, usize),
    CutOneWay(usize, usize),
    /// Clients reach it, and its answers are lost.
    Mute(usize),
    Delay(usize, usize),
    /// Its messages, its disk and its applying all stand still.
    Pause(usize),
    SlowDisk(usize),
    SetClock(usize),
}

pub struct Nemesis {
    machines: Machines,
    nodes: usize,
    random: Random,
    sabotage: Sabotage,
    /// Each fault with the time at which it ends.
    active: Vec<(Duration, Fault)>,
    next: Duration,
    /// The promises allow for one lost disk and one bad clock.
    wiped: bool,
    bad_clock: usize,
}

impl Nemesis {
    pub fn new(machines: Machines, nodes: usize, seed: u64, sabotage: Sabotage) -> Self {
        let mut random = Random::stream(seed, 200);
        let (next, bad_clock) = (random.millis(0..900), random.between(0..3));
        Self {
            machines,
            nodes,
            random,
            sabotage,
            active: Vec::new(),
            next,
            wiped: false,
            bad_clock,
        }
    }

    /// Ends the faults that are due to, and perhaps starts one. `trading` says that the cluster has
    /// been founded.
    pub fn act(&mut self, sim: &mut Sim, trading: bool) {
        let now = sim.elapsed();
        for (_, fault) in self.active.extract_if(.., |(ends, _)| *ends <= now).collect::<Vec<_>>() {
            self.end(sim, fault);
        }
        if now >= self.next {
            let fault = self.choose(trading);
            tracing::info!(?now, ?fault, "starting a fault");
            self.start(sim, fault);
            self.active.push((now + self.random.millis(20..900), fault));
            self.next = now + self.random.millis(50..800);
        }
    }

    pub fn heal(&mut self, sim: &mut Sim) {
        for (_, fault) in std::mem::take(&mut self.active) {
            self.end(sim, fault);
        }
    }

    fn choose(&mut self, trading: bool) -> Fault {
        let node = self.random.between(0..self.nodes);
        let other = (node + self.random.between(1..self.nodes)) % self.nodes;
        match self.random.between(0..16) {
            0 | 1 => Fault::Kill(node),
            2 | 3 => Fault::PowerCut(node),
            4 => Fault::Blackout,
            5 | 6 if trading && !self.wiped => Fault::Wipe(node),
            5..=7 => Fault::Isolate(node),
            8 => Fault::Cut(node, other),
            9 => Fault::CutOneWay(node, other),
            10 => Fault::Mute(node),
            11 => Fault::Delay(node, other),
            12 => Fault::Pause(node),
            13 => Fault::SlowDisk(node),
            _ => Fault::SetClock(self.bad_clock),
        }
    }

    fn start(&mut self, sim: &mut Sim, fault: Fault) {
        match fault {
            Fault::Kill(node) => self.set_running(sim, node, false),
            Fault::PowerCut(node) => self.cut_power(sim, node),
            Fault::Blackout => (0..self.nodes).for_each(|node| self.cut_power(sim, node)),
            Fault::Wipe(node) => {
                self.set_running(sim, node, false);
                self.wiped = true;
                fs::remove_dir_all(&self.machines.lock().machines[node].root).ok();
            }
            Fault::Isolate(node) => {
                self.others(node).for_each(|other| sim.partition(name(node), other))
            }
            Fault::Cut(a, b) => sim.partition(name(a), name(b)),
            Fault::CutOneWay(from, to) => sim.partition_oneway(name(from), name(to)),
            Fault::Mute(node) => sim.partition_oneway(name(node), CLIENTS),
            Fault::Delay(a, b) => {
                sim.set_link_max_message_latency(name(a), name(b), self.random.millis(50..900))
            }
            Fault::Pause(node) => {
                self.machines.lock().machines[node].paused = true;
                self.everybody_else(node).for_each(|other| sim.hold(name(node), other));
            }
            Fault::SlowDisk(node) => self.machines.lock().machines[node].disk_is_slow = true,
            Fault::SetClock(node) => {
                // From just inside what is allowed to far enough to close the market.
                let error_ms = self.random.pick(&[90, 150, 2_000, 8 * 3_600_000]);
                let sign = if self.random.one_in(2) { 1 } else { -1 };
                self.machines.lock().machines[node].clock_error_ns = sign * error_ms * 1_000_000;
            }
        }
    }

    fn end(&mut self, sim: &mut Sim, fault: Fault) {
        tracing::info!(now = ?sim.elapsed(), ?fault, "ending a fault");
        match fault {
            Fault::Kill(node) | Fault::Wipe(node) => self.set_running(sim, node, true),
            Fault::PowerCut(node) => self.restore_power(sim, node),
            Fault::Blackout => (0..self.nodes).for_each(|node| self.restore_power(sim, node)),
            Fault::Isolate(node) => {
                self.others(node).for_each(|other| sim.repair(name(node), other))
            }
            Fault::Cut(a, b) | Fault::CutOneWay(a, b) => sim.repair(name(a), name(b)),
            Fault::Mute(node) => sim.repair(name(node), CLIENTS),
            Fault::Delay(a, b) => sim.set_link_max_message_latency(name(a), name(b), LATENCY_MAX),
            Fault::Pause(node) => {
                self.machines.lock().machines[node].paused = false;
                self.everybody_else(node).for_each(|other| sim.release(name(node), other));
            }
            Fault::SlowDisk(node) => self.machines.lock().machines[node].disk_is_slow = false,
            Fault::SetClock(node) => self.machines.lock().machines[node].clock_error_ns = 0,
        }
    }

    fn set_running(&mut self, sim: &mut Sim, node: usize, running: bool) {
        if std::mem::replace(&mut self.machines.lock().machines[node].runs_node, running) != running
        {
            sim.bounce(name(node));
        }
    }

    fn others(&self, node: usize) -> impl Iterator<Item = String> {
        (0..self.nodes).filter(move |&other| other != node).map(name)
    }

    fn everybody_else(&self, node: usize) -> impl Iterator<Item = String> {
        self.others(node).chain([CLIENTS.to_owned()])
    }

    fn cut_power(&mut self, sim: &mut Sim, node: usize) {
        self.everybody_else(node).for_each(|other| sim.partition(name(node), other));
        self.set_running(sim, node, false);
        let machine = &mut self.machines.lock().machines[node];
        machine.disk.lose_power(&machine.root, &mut self.random);
        self.sabotage.while_stopped(&machine.root);
    }

    fn restore_power(&mut self, sim: &mut Sim, node: usize) {
        self.everybody_else(node).for_each(|other| sim.repair(name(node), other));
        self.set_running(sim, node, true);
    }
}
