//! The viewer's loop: it waits for something to happen, updates the state, and draws it.

use std::io;
use std::time::{Duration, Instant};

use crossbeam_channel::{Receiver, Sender, select_biased};
use crossterm::event::{Event as TerminalEvent, MouseEventKind};
use ratatui::buffer::Buffer;

use super::jobs::{Lane, Outcome};
use super::settings::Settings;
use super::signals::{self, Signal, Signals};
use super::state::State;
use super::terminal::Terminal;
use super::update::{Effect, Message, update};
use super::view;
use super::workers::{self, Workers};
use crate::format::homes::Store;
use crate::load::{self, Following, Mailbox, Request};
use crate::model::Time;

/// How often the screen is drawn with no event: while bars are growing, and else to notice the clock and the terminal.
const LIVE_TICK: Duration = Duration::from_millis(250);
const IDLE_TICK: Duration = Duration::from_secs(1);
/// How long the first frame waits for the first runs, so that it does not flash as empty.
const FIRST_WAIT: Duration = Duration::from_millis(40);
/// How long a frame waits for the detail of a new selection, which usually spares drawing twice.
const DETAIL_WAIT: Duration = Duration::from_millis(3);

pub struct Options {
    pub request: Request,
    pub settings: Settings,
    /// The start of the id of the run to open first.
    pub first_run: Option<String>,
    /// What is read besides, if the user asks for the agents' sessions.
    pub stores: Vec<Store>,
    pub uses_mouse: bool,
    pub uses_watcher: bool,
}

/// How the viewer was left.
pub enum Exit {
    Quit(Following),
    Signal(i32),
}

pub fn run(options: Options) -> io::Result<Exit> {
    // It fails only if the pool exists already, and then its threads keep their priority.
    let _ = rayon::ThreadPoolBuilder::new()
        .start_handler(|_| workers::give_way())
        .build_global();
    let mailbox = Mailbox::default();
    let watcher = if options.uses_watcher {
        load::watching()
    } else {
        load::only_polling()
    };
    let following = load::follow(
        options.request,
        watcher,
        workers::give_way,
        mailbox.poster(),
    );

    let signals = Signals::watch()?;
    let terminal = Terminal::take(options.uses_mouse)?;
    let mut state = State::new(options.settings, Terminal::area()?, Time::now());
    state.awaited_run = options.first_run;
    let mut viewer = Viewer {
        state,
        terminal,
        signals,
        input: Input::read(),
        mailbox,
        workers: Workers::new(),
        next_frame: Instant::now() + FIRST_WAIT,
        following: following.clone(),
        stores: options.stores,
    };
    let ending = viewer.run();
    viewer.signals.release();
    // The state can be large, and freeing it would only delay the prompt.
    std::mem::forget(viewer.state);
    Ok(match ending? {
        Ending::Quit => Exit::Quit(following),
        Ending::Signal(number) => Exit::Signal(number),
    })
}

struct Viewer {
    state: State,
    terminal: Terminal,
    signals: Signals,
    input: Input,
    mailbox: Mailbox,
    workers: Workers,
    next_frame: Instant,
    following: Following,
    stores: Vec<Store>,
}

enum Ending {
    Quit,
    Signal(i32),
}

/// What the loop woke for.
enum Wake {
    Signal(Signal),
    Input(TerminalEvent),
    Message(Message),
    FrameIsDue,
    TerminalClosed,
}

impl Viewer {
    fn run(&mut self) -> io::Result<Ending> {
        loop {
            let ending = match self.wait() {
                Wake::TerminalClosed => Some(Ending::Signal(signals::HANGUP)),
                Wake::Signal(Signal::End(number)) => Some(Ending::Signal(number)),
                Wake::Signal(Signal::Stop) => {
                    self.terminal.lend(signals::stop_this_process)?;
                    self.handle(Message::Tick)?
                }
                Wake::Input(event) => {
                    let ending = self.handle(message_of(event))?;
                    if ending.is_none() {
                        self.input.go_on();
                    }
                    ending
                }
                Wake::Message(message) => self.handle(message)?,
                Wake::FrameIsDue => {
                    self.update(Message::Tick);
                    self.draw()?;
                    None
                }
            };
            if let Some(ending) = ending {
                return Ok(ending);
            }
        }
    }

    fn wait(&self) -> Wake {
        let until_frame = self.next_frame.saturating_duration_since(Instant::now());
        select_biased! {
            recv(self.signals.received) -> signal => signal.map_or(Wake::TerminalClosed, Wake::Signal),
            recv(self.input.events) -> event => event.map_or(Wake::TerminalClosed, Wake::Input),
            recv(self.workers.outcomes) -> outcome => outcome.map_or(Wake::FrameIsDue, |outcome: Outcome| Wake::Message(Message::Job(outcome))),
            recv(self.mailbox.snapshots) -> snapshot => snapshot.map_or(Wake::FrameIsDue, |snapshot| Wake::Message(Message::Snapshot(snapshot))),
            default(until_frame) => if Terminal::is_gone() { Wake::TerminalClosed } else { Wake::FrameIsDue },
        }
    }

    fn handle(&mut self, message: Message) -> io::Result<Option<Ending>> {
        match self.update(message) {
            None => {}
            Some(Effect::Quit) => return Ok(Some(Ending::Quit)),
            Some(Effect::Copy(text)) => self.terminal.copy(&text)?,
            Some(Effect::OpenAgents) => self.following.add_stores(std::mem::take(&mut self.stores)),
            Some(Effect::Suspend) => signals::stop_the_job(),
            Some(Effect::Page(text)) => {
                let paging = self.signals.leave_to_pager();
                self.state.message = self.terminal.page(&text)?;
                drop(paging);
            }
        }
        self.ask_for_frame()?;
        Ok(None)
    }

    fn update(&mut self, message: Message) -> Option<Effect> {
        let effect = update(&mut self.state, message, Time::now());
        for job in self.state.jobs.take_new() {
            self.workers.start(job);
        }
        effect
    }

    /// Has the next frame drawn as soon as nothing else waits. A flood of messages does not hold it back.
    fn ask_for_frame(&mut self) -> io::Result<()> {
        let now = Instant::now();
        if now > self.next_frame + DETAIL_WAIT {
            return self.draw();
        }
        let wait = if [Lane::Detail, Lane::Conversation, Lane::Axis]
            .into_iter()
            .any(|lane| self.state.jobs.is_busy(lane))
        {
            DETAIL_WAIT
        } else {
            Duration::ZERO
        };
        self.next_frame = self.next_frame.min(now + wait);
        Ok(())
    }

    fn draw(&mut self) -> io::Result<()> {
        // The size is asked for each time, since it can change while we are stopped or a pager runs.
        if let Ok(area) = Terminal::area()
            && area != self.state.screen
        {
            self.update(Message::Resize(area));
        }
        let mut buffer = Buffer::empty(self.state.screen);
        let cursor = view::draw(&self.state, &mut buffer);
        self.terminal.show(buffer, cursor)?;
        self.terminal.set_title(view::terminal_title(&self.state))?;
        if let Some(news) = self.state.live.news.take() {
            self.terminal.notify(&news)?;
        }
        self.next_frame = Instant::now()
            + if self.state.is_open_run_live() {
                LIVE_TICK
            } else {
                IDLE_TICK
            };
        Ok(())
    }
}

fn message_of(event: TerminalEvent) -> Message {
    match event {
        TerminalEvent::Key(key) => Message::Key(key),
        TerminalEvent::Mouse(mouse) if mouse.kind != MouseEventKind::Moved => Message::Mouse(mouse),
        TerminalEvent::Paste(text) => Message::Paste(text),
        TerminalEvent::Resize(..) => Terminal::area().map_or(Message::Tick, Message::Resize),
        _ => Message::Tick,
    }
}

/// The thread that reads the terminal. It waits after each event, so that it never takes a pager's keys.
struct Input {
    events: Receiver<TerminalEvent>,
    permission: Sender<()>,
}

impl Input {
    fn read() -> Input {
        let (sender, events) = crossbeam_channel::bounded(1);
        let (permission, permitted) = crossbeam_channel::bounded(1);
        std::thread::spawn(move || {
            while let Ok(event) = crossterm::event::read() {
                if sender.send(event).is_err() || permitted.recv().is_err() {
                    return;
                }
            }
        });
        Input { events, permission }
    }

    fn go_on(&self) {
        // If the thread has ended, the loop learns it from `events`.
        let _ = self.permission.send(());
    }
}
