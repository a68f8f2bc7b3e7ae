//! Prints a trace of a million events, for timing `mofette report`.
//!
//! The argument is the most allocations that are alive at once; each has a name of its own.

use mofette_trace::{FORMAT, Header, Heap, Hex, Memory, Object, Record, VERSION};
use std::io::{BufWriter, Write};

const EVENTS: u64 = 1_000_000;

fn main() -> anyhow::Result<()> {
    let most_alive: usize = std::env::args().nth(1).map_or(Ok(10_000), |count| count.parse())?;
    let mut out = BufWriter::new(std::io::stdout());
    writeln!(out, "{}", serde_json::to_string(&Header { format: FORMAT.into(), version: VERSION })?)?;
    let mut write = |record: Record| anyhow::Ok(writeln!(out, "{}", serde_json::to_string(&record)?)?);
    let heaps = vec![Heap { size: 1 << 40, device_local: true, host_visible: None }; 2];
    write(Record::DeviceCreated { device: 1, gpu: "Generated".into(), gpu_index: 0, heaps })?;

    let mut random = fastrand::Rng::with_seed(1);
    let mut alive: Vec<Memory> = Vec::new();
    for id in 1..EVENTS {
        if alive.len() >= most_alive.max(1) {
            write(Record::Free(alive.swap_remove(random.usize(..alive.len()))))?;
            continue;
        }
        let object = Object { kind: "VkDeviceMemory".into(), handle: Hex(id), name: Some(format!("chunk {id}")) };
        let memory = Memory {
            device: 1,
            id: Hex(id),
            size: 256 << random.u32(..14),
            heap: random.u32(..2),
            object,
            stack: None,
        };
        write(Record::Allocate(memory.clone()))?;
        alive.push(memory);
    }
    Ok(out.flush()?)
}
