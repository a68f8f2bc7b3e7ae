//! A program with all that it starts, of which nothing outlives us if we are killed.
//!
//! Between us and the program stands a `keeper`, which adopts every orphan. So the [`Tree`] is exactly the keeper's
//! descendants, whatever sessions and groups they make, and `table` finds them.

pub mod keeper;
mod table;

pub use table::Member;

use anyhow::{Context, Result, bail};
use keeper::{Event, Orders};
use rustix::process::{Pid, Signal};
use std::io::{self, ErrorKind, Read, Write};
use std::os::unix::net::UnixStream;
use std::os::unix::process::ExitStatusExt;
use std::process::{Child, Command, ExitStatus};
use std::time::Duration;

pub struct Tree {
    keeper: Child,
    /// When it closes without a word from us, the keeper kills all.
    line: UnixStream,
    status: Option<ExitStatus>,
    is_empty: bool,
    is_released: bool,
}

/// A program that is about to start.
pub struct Launch {
    /// The program gets its environment and its streams.
    pub command: Command,
    line: UnixStream,
    keepers_end: UnixStream,
}

impl Launch {
    pub fn new(orders: &Orders) -> Result<Self> {
        // If the keeper is killed, its orphans come to us.
        rustix::process::set_child_subreaper(Some(rustix::process::getpid()))?;
        let (line, keepers_end) = UnixStream::pair().context("cannot open a socket")?;
        Ok(Self { command: orders.command(&keepers_end), line, keepers_end })
    }

    /// The inner error is that of starting the program.
    pub fn start(mut self) -> Result<io::Result<Tree>> {
        let keeper = match self.command.spawn() {
            Err(error) if error.kind() == ErrorKind::ArgumentListTooLong => return Ok(Err(error)),
            keeper => keeper.context("cannot start a second process of mofette; is /proc mounted?")?,
        };
        drop(self.keepers_end);
        let mut tree = Tree { keeper, line: self.line, status: None, is_empty: false, is_released: false };
        loop {
            match tree.next_event(None)? {
                Some(Event::NotStarted(code)) => return Ok(Err(io::Error::from_raw_os_error(code))),
                Some(_) => return Ok(Ok(tree)),
                None => {}
            }
        }
    }
}

impl Tree {
    /// Of the program itself, once it has ended.
    pub fn status(&self) -> Option<ExitStatus> {
        self.status
    }

    /// Whether all its descendants have ended too.
    pub fn is_empty(&self) -> bool {
        self.is_empty
    }

    pub fn members(&self) -> Vec<Member> {
        if self.is_empty { Vec::new() } else { table::descendants(self.keeper_id(), |_| true) }
    }

    /// Returns early when the program ends, when the tree becomes empty, and on a signal.
    pub fn pause(&mut self, time: Duration) -> Result<()> {
        if self.is_empty {
            std::thread::sleep(time);
            return Ok(());
        }
        match self.next_event(Some(time))? {
            Some(Event::Ended(status)) => self.status = Some(ExitStatus::from_raw(status)),
            Some(Event::Empty) => self.is_empty = true,
            Some(Event::Started | Event::NotStarted(_)) | None => {}
        }
        Ok(())
    }

    /// Sends a signal to each process that `lacks_it`. A run inside this one passes it on to its own.
    pub fn signal(&self, signal: Signal, lacks_it: impl Fn(&Member) -> bool) {
        if !self.is_empty {
            let members = table::descendants(self.keeper_id(), |member| member.name != keeper::NAME);
            members.iter().filter(|member| lacks_it(member)).for_each(|member| member.signal(signal));
        }
    }

    /// Lets what is left run on, which dropping the tree would kill.
    pub fn release(mut self) {
        self.is_released = true;
    }

    fn keeper_id(&self) -> Pid {
        Pid::from_child(&self.keeper)
    }

    fn next_event(&mut self, limit: Option<Duration>) -> Result<Option<Event>> {
        self.line.set_read_timeout(limit)?;
        let mut bytes = [0; Event::BYTES];
        match self.line.read(&mut bytes) {
            Ok(Event::BYTES) => Ok(Event::from_bytes(bytes)),
            Err(error) if matches!(error.kind(), ErrorKind::WouldBlock | ErrorKind::Interrupted) => Ok(None),
            _ => {
                // Only when it is gone have its children come to us.
                let _ = self.keeper.wait();
                self.is_empty = true;
                table::kill_descendants(rustix::process::getpid());
                bail!("the process that watched over the program was killed, so the program was too")
            }
        }
    }
}

impl Drop for Tree {
    fn drop(&mut self) {
        if !self.is_empty && !self.is_released {
            table::kill_descendants(self.keeper_id());
        }
        // The keeper may have left already.
        let _ = self.line.write_all(&[keeper::DISMISSAL]);
        let _ = self.keeper.wait();
    }
}
