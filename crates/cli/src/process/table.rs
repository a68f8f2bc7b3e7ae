//! Other processes, as `/proc` shows them.

use crate::gather::gather;
use crate::text::{shell_words, shortened};
use rustc_hash::FxHashMap;
use rustix::process::{Pid, Signal};
use std::fs;
use std::time::{Duration, Instant};

/// A process of another user does not die, and one that waits for a disk not at once.
const KILLING_LIMIT: Duration = Duration::from_secs(5);
const KILLING_PAUSE: Duration = Duration::from_millis(2);

pub struct Member {
    pub id: Pid,
    /// Its first 15 bytes.
    pub name: String,
    parent: i32,
    group: i32,
    /// A letter, as `ps` shows it.
    state: char,
    threads: u32,
}

impl Member {
    /// All that are alive and can be seen.
    pub fn all() -> Vec<Self> {
        // A /proc of another namespace has other processes under our numbers.
        let own_number = std::process::id().to_string();
        let is_ours = fs::read_link("/proc/self").is_ok_and(|number| number.as_os_str() == own_number.as_str());
        let entries = fs::read_dir("/proc").ok().filter(|_| is_ours).into_iter().flatten().flatten();
        let ids = entries.filter_map(|entry| Pid::from_raw(entry.file_name().to_str()?.parse().ok()?));
        // The first thread is a zombie while the others run on.
        ids.filter_map(Self::read).filter(|member| member.state != 'Z' || member.threads > 1).collect()
    }

    /// See proc_pid_stat(5).
    fn read(id: Pid) -> Option<Self> {
        const THREADS_FIELD: usize = 17;
        let line = read_text(id, "stat");
        let (name, rest) = line.split_once('(')?.1.rsplit_once(") ")?;
        let fields: Vec<_> = rest.split(' ').collect();
        let [state, parent, group, ..] = fields[..] else { return None };
        Some(Self {
            id,
            name: name.into(),
            parent: parent.parse().ok()?,
            group: group.parse().ok()?,
            state: state.chars().next()?,
            threads: fields.get(THREADS_FIELD)?.parse().ok()?,
        })
    }

    /// Running, or waiting for a disk.
    pub fn is_busy(&self) -> bool {
        matches!(self.state, 'R' | 'D')
    }

    pub fn is_in_our_group(&self) -> bool {
        Self::read(rustix::process::getpid()).is_some_and(|we| we.group == self.group)
    }

    /// Whether it has mapped a file with this in its path.
    pub fn has_mapped(&self, part: &str) -> bool {
        read_text(self.id, "maps").contains(part)
    }

    pub fn signal(&self, signal: Signal) {
        // It may have ended by now.
        let _ = rustix::process::kill_process(self.id, signal);
    }

    /// Printable.
    pub fn describe(&self) -> String {
        let command = shell_words(read_text(self.id, "cmdline").split_terminator('\0'));
        let command = if command.is_empty() { &self.name } else { &command };
        format!("`{}` (pid {})", shortened(command, 100), self.id.as_raw_nonzero())
    }
}

/// Empty if the process is gone, or another user's.
fn read_text(id: Pid, file: &str) -> String {
    String::from_utf8_lossy(&fs::read(format!("/proc/{}/{file}", id.as_raw_nonzero())).unwrap_or_default()).into()
}

/// Parents come before their children. What `counts` rejects is left out with all below it.
pub fn descendants(root: Pid, counts: impl Fn(&Member) -> bool) -> Vec<Member> {
    let families = gather(Member::all().into_iter().filter(counts), |member| member.parent);
    let mut children: FxHashMap<_, _> = families.into_iter().map(|family| (family[0].parent, family)).collect();
    let mut children_of = |parent: Pid| children.remove(&parent.as_raw_nonzero().get()).unwrap_or_default();
    let mut found = children_of(root);
    let mut next = 0;
    while let Some(member) = found.get(next) {
        found.extend(children_of(member.id));
        next += 1;
    }
    found
}

/// `root` has to adopt orphans. It takes several rounds if they are still forking.
pub fn kill_descendants(root: Pid) {
    let start = Instant::now();
    loop {
        let members = descendants(root, |_| true);
        if members.is_empty() || start.elapsed() > KILLING_LIMIT {
            return;
        }
        members.iter().for_each(|member| member.signal(Signal::KILL));
        std::thread::sleep(KILLING_PAUSE);
    }
}
