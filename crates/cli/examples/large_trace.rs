//! Prints a large trace with stacks, for timing `mofette report`.
//!
//! Its program places named buffers in blocks, destroys them at random, and presents a frame now and then.

use anyhow::Result;
use clap::Parser;
use mofette_trace::{
    Binding, Buffer, Creation, Destruction, FORMAT, Frame, Header, Heap, Hex, Memory, Object, Present, Process, Record,
    Site, Stack, Use, Uses, VERSION,
};
use std::io::{BufWriter, Stdout, Write};

const SITES: u32 = 2000;
const STACKS: u32 = 5000;
const STACK_DEPTH: usize = 20;
const SLOT_BYTES: u64 = 1 << 16;
const SLOTS_IN_A_BLOCK: u64 = 1024;
const BUFFERS_IN_A_FRAME: u64 = 50;
/// Sets the handles of blocks apart from those of buffers.
const BLOCK_BIT: u64 = 1 << 60;

#[derive(Parser)]
struct Options {
    /// The most buffers that are alive at once
    #[arg(default_value_t = 10_000)]
    most_alive: u64,
    /// How many records to print
    #[arg(default_value_t = 1_000_000)]
    records: u64,
}

struct Printer {
    out: BufWriter<Stdout>,
    random: fastrand::Rng,
    records: u64,
}

fn main() -> Result<()> {
    let options = Options::parse();
    let mut printer =
        Printer { out: BufWriter::new(std::io::stdout()), random: fastrand::Rng::with_seed(1), records: 0 };
    printer.begin()?;
    let mut handles_by_slot = Vec::new();
    for handle in 1.. {
        let mut slot = handles_by_slot.len() as u64;
        if slot < options.most_alive.max(1) {
            handles_by_slot.push(handle);
            if slot.is_multiple_of(SLOTS_IN_A_BLOCK) {
                printer.allocate_block(slot / SLOTS_IN_A_BLOCK)?;
            }
        } else {
            slot = printer.random.u64(..slot);
            let evicted = std::mem::replace(&mut handles_by_slot[slot as usize], handle);
            printer.print(Record::Destroy(Destruction { device: Some(1), handle: Hex(evicted) }))?;
        }
        printer.place_buffer(Hex(handle), slot)?;
        if handle.is_multiple_of(BUFFERS_IN_A_FRAME) {
            printer.print(Record::Present(Present { device: 1 }))?;
        }
        if printer.records >= options.records {
            break;
        }
    }
    Ok(printer.out.flush()?)
}

impl Printer {
    fn print(&mut self, record: Record) -> Result<()> {
        let mut line = Vec::new();
        record.write_line(&mut line);
        self.records += 1;
        Ok(self.out.write_all(&line)?)
    }

    fn begin(&mut self) -> Result<()> {
        writeln!(self.out, "{}", serde_json::to_string(&Header { format: FORMAT.into(), version: VERSION })?)?;
        self.print(Record::Process(Process { command: vec!["./generated".into()] }))?;
        for id in 1..=SITES {
            let frame = Frame {
                function: Some(format!("Part{}::step_{id}", id % 40)),
                file: Some(format!("src/part_{}.cpp", id % 40)),
                line: Some(id),
                symbol_offset: None,
            };
            self.print(Record::Site(Site { id, module: None, offset: None, frames: vec![frame] }))?;
        }
        for id in 1..=STACKS {
            // Stacks share their outer frames, as real ones do.
            let sites = (0..STACK_DEPTH).map(|depth| self.random.u32(1..=(SITES >> depth).max(1))).collect();
            self.print(Record::Stack(Stack { id, sites }))?;
        }
        let heaps = vec![Heap { size: 1 << 40, device_local: true, host_visible: Some(false) }; 2];
        self.print(Record::DeviceCreated { device: 1, gpu: "Generated".into(), gpu_index: 0, heaps })
    }

    fn create(&mut self, object: Object, buffer: Option<Buffer>) -> Result<()> {
        let stack = Some(self.random.u32(1..=STACKS));
        self.print(Record::Create(Creation { device: Some(1), object, parent: None, buffer, image: None, stack }))
    }

    fn allocate_block(&mut self, block: u64) -> Result<()> {
        let object = Object { kind: "VkDeviceMemory".into(), handle: Hex(BLOCK_BIT | block), name: None };
        self.create(object.clone(), None)?;
        let size = SLOTS_IN_A_BLOCK * SLOT_BYTES;
        let heap = block as u32 % 2;
        self.print(Record::Allocate(Memory { device: 1, id: Hex(block + 1), size, heap, object, stack: None }))
    }

    fn place_buffer(&mut self, handle: Hex, slot: u64) -> Result<()> {
        let size = SLOT_BYTES >> self.random.u32(..8);
        let object = Object { kind: "VkBuffer".into(), handle, name: None };
        self.create(object.clone(), Some(Buffer { size, usage: "TRANSFER_DST | VERTEX_BUFFER".into() }))?;
        let block = slot / SLOTS_IN_A_BLOCK;
        let offset = slot % SLOTS_IN_A_BLOCK * SLOT_BYTES;
        let memory = Hex(BLOCK_BIT | block);
        self.print(Record::Bind(Binding { device: 1, handle, memory, id: Hex(block + 1), offset, size }))?;
        self.print(Record::Name { device: 1, object: Object { name: Some(format!("chunk {}", handle.0)), ..object } })?;
        self.print(Record::Use(Use { device: 1, handle, uses: Uses::WRITTEN | Uses::READ }))
    }
}
