//! One thread for each lane of jobs.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::{Duration, Instant};

use crossbeam_channel::{Receiver, Sender};
use foldhash::HashMap;

use super::jobs::{Job, Lane, Outcome};

const LONGEST_REST: Duration = Duration::from_secs(2);

pub struct Workers {
    pub outcomes: Receiver<Outcome>,
    sender: Sender<Outcome>,
    workers: HashMap<Lane, Worker>,
}

struct Worker {
    queue: Sender<Job>,
    /// That of the lane's newest job. Any other is cancelled.
    wanted_ticket: Arc<AtomicU64>,
}

impl Workers {
    pub fn new() -> Workers {
        let (sender, outcomes) = crossbeam_channel::unbounded();
        Workers {
            outcomes,
            sender,
            workers: HashMap::default(),
        }
    }

    pub fn start(&mut self, job: Job) {
        let worker = self
            .workers
            .entry(job.lane)
            .or_insert_with(|| Worker::spawn(self.sender.clone()));
        worker.wanted_ticket.store(job.ticket, Ordering::Relaxed);
        // A worker ends only with the process.
        let _ = worker.queue.send(job);
    }
}

impl Worker {
    fn spawn(outcomes: Sender<Outcome>) -> Worker {
        let (queue, jobs) = crossbeam_channel::unbounded();
        let wanted_ticket = Arc::<AtomicU64>::default();
        let shared_ticket = Arc::clone(&wanted_ticket);
        std::thread::spawn(move || work(&jobs, &shared_ticket, &outcomes));
        Worker {
            queue,
            wanted_ticket,
        }
    }
}

fn work(jobs: &Receiver<Job>, wanted_ticket: &AtomicU64, outcomes: &Sender<Outcome>) {
    give_way();
    let mut rested = Instant::now();
    for mut job in jobs {
        // A refresh waits in proportion to the cost of the one before, so that a live run does not keep a core busy.
        let start_of = |job: &Job| {
            if job.is_refresh {
                rested
            } else {
                Instant::now() + job.lane.delay()
            }
        };
        while let Ok(newer) = jobs.recv_deadline(start_of(&job)) {
            job = newer;
        }
        let started = Instant::now();
        let ticket = job.ticket;
        let is_refresh = job.is_refresh;
        let is_cancelled = || wanted_ticket.load(Ordering::Relaxed) != ticket;
        job.run(&is_cancelled, &|outcome| drop(outcomes.send(outcome)));
        if is_refresh {
            rested = Instant::now() + LONGEST_REST.min(started.elapsed() * 3);
        }
    }
}

/// Lowers the calling thread's priority, so that keys are answered at once while every core is busy.
pub fn give_way() {
    // Elsewhere a priority belongs to the whole process.
    #[cfg(target_os = "linux")]
    let _ = rustix::process::nice(5);
}
