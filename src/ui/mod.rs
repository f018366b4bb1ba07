//! The viewer. Events change a [`state::State`] through `update`, `view` draws it, and this loop does the I/O.

mod documents;
mod jobs;
mod keys;
mod layout;
mod state;
mod terminal;
#[cfg(test)]
mod tests;
mod update;
mod view;
mod workers;

pub use state::Settings;

use std::io;
use std::time::{Duration, Instant};

use crossbeam_channel::{Receiver, Sender, select_biased};
use crossterm::event::{Event as Input, MouseEventKind};
use ratatui::buffer::Buffer;

use crate::load::{self, Following, Request};
use crate::model::{RunStatus, Time};
use jobs::Lane;
use state::State;
use terminal::Terminal;
use update::{Effect, Event, update};
use workers::Workers;

/// How often the screen is drawn with no event: while bars are growing, and else to notice the clock and the terminal.
const LIVE_TICK: Duration = Duration::from_millis(250);
const IDLE_TICK: Duration = Duration::from_secs(1);
/// How long a frame waits for the detail of a new selection, which usually spares drawing twice.
const DETAIL_WAIT: Duration = Duration::from_millis(3);

pub struct Options {
    pub request: Request,
    pub settings: Settings,
    /// The start of the id of the run to open first.
    pub first_run: Option<String>,
    pub uses_mouse: bool,
    pub uses_watcher: bool,
}

/// How the viewer was left.
pub enum Exit {
    Quit(Following),
    Signal(i32),
}

enum Outside {
    Input(Input),
    Signal(i32),
    Closed,
}

pub fn run(options: Options) -> io::Result<Exit> {
    let _ = rayon::ThreadPoolBuilder::new()
        .start_handler(|_| workers::give_way())
        .build_global();
    let (send, events) = crossbeam_channel::unbounded();
    let snapshots = send.clone();
    let following = load::follow(
        options.request,
        options.uses_watcher,
        workers::give_way,
        move |snapshot| snapshots.send(Event::Snapshot(snapshot)).is_ok(),
    );
    let (tell, outside) = crossbeam_channel::unbounded();
    let signals = watch_signals(tell.clone())?;
    let terminal = Terminal::take(options.uses_mouse)?;
    let state = State {
        awaited_run: options.first_run,
        ..State::new(options.settings, Terminal::area()?, Time::now())
    };
    let mut viewer = Viewer {
        state,
        terminal,
        workers: Workers::new(send),
        go_on: read_input(tell),
    };
    let signal = viewer.run(&outside, &events);
    signals();
    // The state can be large, and freeing it would only delay the prompt.
    std::mem::forget(viewer.state);
    Ok(signal?.map_or(Exit::Quit(following), Exit::Signal))
}

struct Viewer {
    state: State,
    terminal: Terminal,
    workers: Workers,
    /// Lets the input thread read on. It waits after each event, so that it never takes a pager's keys.
    go_on: Sender<()>,
}

impl Viewer {
    /// Returns the signal that ended it, if one did.
    fn run(
        &mut self,
        outside: &Receiver<Outside>,
        events: &Receiver<Event>,
    ) -> io::Result<Option<i32>> {
        const HANGUP: i32 = 1;
        // The first frame waits a moment for the first runs, so that it does not flash as empty.
        let (mut next_frame, mut is_stale) = (Instant::now() + Duration::from_millis(40), true);
        loop {
            let message = select_biased! {
                recv(outside) -> message => Ok(message.unwrap_or(Outside::Closed)),
                recv(events) -> event => Err(event.ok()),
                default(next_frame.saturating_duration_since(Instant::now())) => Err(None),
            };
            let effect = match message {
                Ok(Outside::Closed) => return Ok(Some(HANGUP)),
                #[cfg(unix)]
                Ok(Outside::Signal(signal_hook::consts::SIGTSTP)) => Some(Effect::Suspend),
                Ok(Outside::Signal(signal)) => return Ok(Some(signal)),
                Ok(Outside::Input(input)) => {
                    let effect = translate(input)?.and_then(|event| self.update(event));
                    if self.perform(effect, outside)? {
                        return Ok(None);
                    }
                    let _ = self.go_on.send(());
                    None
                }
                Err(Some(event)) => self.update(event),
                Err(None) if Terminal::is_gone() => return Ok(Some(HANGUP)),
                Err(None) => {
                    self.update(Event::Tick);
                    (next_frame, is_stale) = (Instant::now() + self.draw()?, false);
                    continue;
                }
            };
            self.perform(effect, outside)?;
            let wait = if self.state.slots.is_busy(Lane::Detail) {
                DETAIL_WAIT
            } else {
                Duration::ZERO
            };
            // A flood of events must not hold back the frame.
            if is_stale && Instant::now() > next_frame + DETAIL_WAIT {
                (next_frame, is_stale) = (Instant::now() + self.draw()?, false);
            } else {
                (next_frame, is_stale) = (next_frame.min(Instant::now() + wait), true);
            }
        }
    }

    fn update(&mut self, event: Event) -> Option<Effect> {
        let effect = update(&mut self.state, event, Time::now());
        self.state
            .slots
            .jobs
            .drain(..)
            .for_each(|job| self.workers.start(job));
        effect
    }

    /// True to quit.
    fn perform(&mut self, effect: Option<Effect>, outside: &Receiver<Outside>) -> io::Result<bool> {
        match effect {
            None => return Ok(false),
            Some(Effect::Quit) => return Ok(true),
            Some(Effect::Copy(text)) => self.terminal.copy(&text)?,
            Some(Effect::Suspend) => self.terminal.suspend()?,
            Some(Effect::Page(text)) => {
                self.state.message = self.terminal.page(&text)?;
                // Ctrl-c in the pager was meant for the pager.
                const INTERRUPT: i32 = 2;
                if outside
                    .try_iter()
                    .any(|message| !matches!(message, Outside::Signal(INTERRUPT)))
                {
                    return Ok(true);
                }
            }
        }
        self.update(Event::Resize(Terminal::area()?));
        Ok(false)
    }

    /// Returns how long the frame holds.
    fn draw(&mut self) -> io::Result<Duration> {
        let mut buffer = Buffer::empty(self.state.screen);
        let cursor = view::draw(&self.state, &mut buffer);
        self.terminal.show(buffer, cursor)?;
        let is_live = self
            .state
            .open
            .as_ref()
            .is_some_and(|open| open.run.status(self.state.moment()) == RunStatus::Running);
        Ok(if is_live { LIVE_TICK } else { IDLE_TICK })
    }
}

fn translate(input: Input) -> io::Result<Option<Event>> {
    Ok(match input {
        Input::Key(key) => Some(Event::Key(key)),
        Input::Mouse(mouse) if !matches!(mouse.kind, MouseEventKind::Moved) => {
            Some(Event::Mouse(mouse))
        }
        Input::Paste(text) => Some(Event::Paste(text)),
        Input::Resize(..) => Some(Event::Resize(Terminal::area()?)),
        _ => None,
    })
}

fn read_input(tell: Sender<Outside>) -> Sender<()> {
    let (go_on, may_go_on) = crossbeam_channel::bounded(1);
    std::thread::spawn(move || {
        while tell
            .send(crossterm::event::read().map_or(Outside::Closed, Outside::Input))
            .is_ok()
            && may_go_on.recv().is_ok()
        {}
    });
    go_on
}

/// Returns a function that gives the signals their usual effect again.
#[cfg(unix)]
fn watch_signals(tell: Sender<Outside>) -> io::Result<impl FnOnce()> {
    use signal_hook::consts::{SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGTSTP};
    use std::sync::atomic::{AtomicBool, Ordering};
    static IS_OVER: AtomicBool = AtomicBool::new(false);
    let mut signals =
        signal_hook::iterator::Signals::new([SIGTERM, SIGHUP, SIGINT, SIGQUIT, SIGTSTP])?;
    std::thread::spawn(move || {
        for signal in signals.forever() {
            if IS_OVER.load(Ordering::SeqCst) || tell.send(Outside::Signal(signal)).is_err() {
                let _ = signal_hook::low_level::emulate_default_handler(signal);
            }
        }
    });
    Ok(|| IS_OVER.store(true, Ordering::SeqCst))
}

#[cfg(not(unix))]
fn watch_signals(_tell: Sender<Outside>) -> io::Result<impl FnOnce()> {
    Ok(|| {})
}
