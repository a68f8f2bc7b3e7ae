//! The process between the command and the program: `mofette keep`, which users do not see.
//!
//! It adopts orphans and tells the command of the program's end. If the command dies, even by SIGKILL to its whole
//! process group, the keeper kills all that is left. The program stays in the command's group unless told otherwise,
//! so that the terminal's input and keys reach it.

use super::table;
use crate::os;
use anyhow::Result;
use rustix::io::{Errno, FdFlags};
use rustix::process::{self, Pid, Signal, WaitOptions};
use signal_hook::iterator::Signals;
use std::ffi::{CString, OsString};
use std::io::{self, Read, Write};
use std::os::fd::{AsRawFd, BorrowedFd, FromRawFd, RawFd};
use std::os::unix::net::UnixStream;
use std::os::unix::process::CommandExt;
use std::path::PathBuf;
use std::process::Command;
use std::sync::Arc;

/// In lists of processes. `killall mofette` does not match it.
pub const NAME: &str = "mofette-keeper";
/// The command sends this when the keeper may go, and leave all as it is.
pub const DISMISSAL: u8 = 0;

#[derive(clap::Args)]
pub struct Keep {
    /// The descriptor of the socket to the command.
    #[arg(long)]
    line: RawFd,
    #[command(flatten)]
    orders: Orders,
}

#[derive(clap::Args)]
pub struct Orders {
    /// The command's temporary folder, to be removed if it cannot do that itself.
    #[arg(long)]
    pub scratch: PathBuf,
    /// Whether the program gets a process group of its own.
    #[arg(long)]
    pub own_group: bool,
    #[arg(last = true, required = true)]
    pub program: Vec<OsString>,
}

/// What the keeper tells the command, in this order.
#[derive(Clone, Copy)]
pub enum Event {
    Started,
    /// With the system's error code.
    NotStarted(i32),
    /// The program has ended, with this raw status.
    Ended(i32),
    Empty,
}

impl Event {
    pub const BYTES: usize = 5;

    fn send(self, mut line: &UnixStream) {
        // If the command is gone, reading from the line shows that.
        let _ = line.write_all(&self.to_bytes());
    }

    fn to_bytes(self) -> [u8; Self::BYTES] {
        let (tag, value) = match self {
            Self::Started => (b'S', 0),
            Self::NotStarted(code) => (b'N', code),
            Self::Ended(status) => (b'X', status),
            Self::Empty => (b'E', 0),
        };
        let mut bytes = [tag; Self::BYTES];
        bytes[1..].copy_from_slice(&value.to_ne_bytes());
        bytes
    }

    pub fn from_bytes(bytes: [u8; Self::BYTES]) -> Option<Self> {
        let [_, value @ ..] = bytes;
        let value = i32::from_ne_bytes(value);
        let all = [Self::Started, Self::NotStarted(value), Self::Ended(value), Self::Empty];
        all.into_iter().find(|event| event.to_bytes() == bytes)
    }
}

impl Orders {
    /// Starts a keeper that inherits `line`.
    pub(super) fn command(&self, line: &UnixStream) -> Command {
        let line = line.as_raw_fd();
        // This path holds even if an upgrade has replaced the file.
        let mut command = Command::new("/proc/self/exe");
        command.arg0(NAME).args(["keep", "--line", &line.to_string(), "--scratch"]).arg(&self.scratch);
        command.args(self.own_group.then_some("--own-group")).arg("--").args(&self.program);
        // SAFETY: the closure makes one system call, on a descriptor that the caller keeps open.
        unsafe {
            command.pre_exec(move || Ok(rustix::io::fcntl_setfd(BorrowedFd::borrow_raw(line), FdFlags::empty())?))
        };
        command
    }

    fn start_program(&self) -> io::Result<Pid> {
        let mut command = Command::new(&self.program[0]);
        command.args(&self.program[1..]);
        if self.own_group {
            command.process_group(0);
        }
        // This much holds even if the command and the keeper are killed together.
        // SAFETY: the closure makes one system call.
        unsafe { command.pre_exec(|| Ok(process::set_parent_process_death_signal(Some(Signal::KILL))?)) };
        command.spawn().map(|child| Pid::from_child(&child))
    }
}

impl Keep {
    pub fn execute(self) -> Result<()> {
        // SAFETY: the command has passed this descriptor, and nothing else here knows it.
        let line = unsafe { UnixStream::from_raw_fd(self.line) };
        rustix::io::fcntl_setfd(&line, FdFlags::CLOEXEC)?;
        rustix::thread::set_name(&CString::new(NAME)?)?;
        process::set_child_subreaper(Some(process::getpid()))?;
        let requests = Signals::new(os::stop_signals())?;
        // If this signal were ignored, as our parent may have it, no status could be had.
        signal_hook::flag::register(libc::SIGCHLD, Arc::default())?;

        let program = match self.orders.start_program() {
            Ok(program) => program,
            Err(error) => {
                Event::NotStarted(error.raw_os_error().unwrap_or(libc::EINVAL)).send(&line);
                return Ok(());
            }
        };
        // Out of reach of whatever kills the command's group.
        process::setpgid(None, None)?;
        Event::Started.send(&line);

        std::thread::spawn(move || pass_to_command(requests));
        let to_command = line.try_clone()?;
        std::thread::spawn(move || reap_all(program, &to_command));
        if (&line).read_exact(&mut [0]).is_err() {
            table::kill_descendants(process::getpid());
            // Other keepers of a sweep are at it too.
            let _ = std::fs::remove_dir_all(&self.orders.scratch);
        }
        Ok(())
    }
}

/// A program that signals its parent means the command.
fn pass_to_command(mut requests: Signals) {
    let command = process::getppid();
    for signal in requests.forever().filter_map(Signal::from_named_raw) {
        // Once the command is gone, another process is the parent.
        let _ = process::getppid().filter(|it| Some(*it) == command).map(|it| process::kill_process(it, signal));
    }
}

fn reap_all(program: Pid, line: &UnixStream) {
    loop {
        match process::wait(WaitOptions::empty()) {
            Ok(Some((child, status))) if child == program => Event::Ended(status.as_raw()).send(line),
            Ok(_) | Err(Errno::INTR) => {}
            Err(_) => return Event::Empty.send(line),
        }
    }
}
