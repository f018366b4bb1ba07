//! One thread for each lane of jobs.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::{Duration, Instant};

use crossbeam_channel::{Receiver, Sender};

use super::jobs::{Job, LANES, Line, Reply};
use super::update::Event;

pub struct Workers {
    lanes: [Option<(Sender<Job>, Arc<AtomicU64>)>; LANES],
    events: Sender<Event>,
}

impl Workers {
    pub fn new(events: Sender<Event>) -> Workers {
        Workers {
            lanes: Default::default(),
            events,
        }
    }

    pub fn start(&mut self, job: Job) {
        let (jobs, latest) = self.lanes[job.lane as usize].get_or_insert_with(|| {
            let ((jobs, queue), latest) =
                (crossbeam_channel::unbounded(), Arc::<AtomicU64>::default());
            let (events, shared) = (self.events.clone(), Arc::clone(&latest));
            std::thread::spawn(move || work(&queue, &shared, &events));
            (jobs, latest)
        });
        latest.store(job.ticket, Ordering::Relaxed);
        let _ = jobs.send(job);
    }
}

fn work(queue: &Receiver<Job>, latest: &AtomicU64, events: &Sender<Event>) {
    give_way();
    let mut rested = Instant::now();
    for mut job in queue {
        // A refresh waits in proportion to its cost, so that a live run does not keep a core busy.
        while let Ok(newer) = queue.recv_deadline(if job.is_refresh {
            rested
        } else {
            Instant::now()
        }) {
            job = newer;
        }
        let (
            Job {
                lane,
                ticket,
                is_refresh,
                work,
            },
            started,
        ) = (job, Instant::now());
        let send = |reply: Reply, is_last| {
            drop(events.send(Event::Reply {
                lane,
                ticket,
                is_last,
                reply,
            }))
        };
        let is_cancelled = || latest.load(Ordering::Relaxed) != ticket;
        send(
            work(&Line {
                is_cancelled: &is_cancelled,
                tell: &|reply| send(reply, false),
                is_refresh,
            }),
            true,
        );
        rested = Instant::now() + (started.elapsed() * 3).min(Duration::from_secs(2));
    }
}

/// Lowers the calling thread's priority, so that keys are answered at once while every core is busy.
pub fn give_way() {
    // Elsewhere a priority belongs to the whole process.
    #[cfg(target_os = "linux")]
    let _ = rustix::process::nice(5);
}
