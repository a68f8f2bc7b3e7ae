//! Random programs on two queues, told to both models.

use crate::plain::{Deed, Node, Plain, Side, Slot, Touch};
use ash::vk::{AccessFlags2 as Accesses, PipelineStageFlags2 as Stages};
use mofette_hazard::{
    Access, Dependency, Effect, Extent, Hazard, Model, Moment, Rank, Scope, Shortfall, Signal, Source, Ticket, Usage,
};
use std::ops::Range;

const QUEUES: usize = 2;
const BYTES: u64 = 4;
const STEPS: usize = 70;
/// Within what the model tells apart.
const MOST_SUBPASSES: usize = 12;
const LATER: usize = usize::MAX;

const USES: [(Stages, Accesses); 10] = [
    (Stages::DRAW_INDIRECT, Accesses::INDIRECT_COMMAND_READ),
    (Stages::VERTEX_SHADER, Accesses::UNIFORM_READ),
    (Stages::VERTEX_SHADER, Accesses::SHADER_STORAGE_WRITE),
    (Stages::FRAGMENT_SHADER, Accesses::SHADER_SAMPLED_READ),
    (Stages::FRAGMENT_SHADER, Accesses::SHADER_STORAGE_WRITE),
    (Stages::COLOR_ATTACHMENT_OUTPUT, Accesses::COLOR_ATTACHMENT_WRITE),
    (Stages::COMPUTE_SHADER, Accesses::SHADER_STORAGE_READ),
    (Stages::COMPUTE_SHADER, Accesses::SHADER_STORAGE_WRITE),
    (Stages::COPY, Accesses::TRANSFER_READ),
    (Stages::COPY, Accesses::TRANSFER_WRITE),
];

struct Program {
    random: fastrand::Rng,
    model: Model<()>,
    plain: Plain,
    queues: [QueueState; QUEUES],
    subpasses: usize,
    signals: Vec<(Signal, Side)>,
    /// Conflicts that both models found in order, and the hazard that ended the program.
    ordered: usize,
    has_hazard: bool,
}

struct QueueState {
    ticket: Ticket,
    /// The slot before the running render pass instance, and its subpasses.
    start_of_pass: usize,
    subpasses: Vec<usize>,
    event: Option<(Moment, Side)>,
}

fn extent(bytes: &Range<u64>) -> Extent {
    Extent { memory: 1, bytes: bytes.clone(), region: None }
}

fn scope(side: &Side) -> Scope {
    Scope::new(side.stages, side.accesses)
}

impl Program {
    fn new(seed: u64) -> Self {
        let mut model = Model::new(QUEUES, true);
        let queues = [(); QUEUES].map(|()| QueueState {
            ticket: model.order.submit(),
            start_of_pass: 0,
            subpasses: Vec::new(),
            event: None,
        });
        let random = fastrand::Rng::with_seed(seed);
        let plain = Plain::default();
        Self { random, model, plain, queues, subpasses: 0, signals: Vec::new(), ordered: 0, has_hazard: false }
    }

    fn add_slot(&mut self, queue: usize) -> usize {
        self.plain.slots.push(Slot { queue, subpass: self.queues[queue].subpasses.last().copied() });
        self.plain.slots.len() - 1
    }

    fn bytes(&mut self) -> Range<u64> {
        let start = self.random.u64(..BYTES);
        start..self.random.u64(start + 1..=BYTES)
    }

    fn side(&mut self, queue: usize, subpass: Option<usize>, slots: Range<usize>) -> Side {
        let mut side = Side { queue: Some(queue), subpass, slots, stages: Stages::NONE, accesses: Accesses::NONE };
        for (stage, access) in USES {
            match self.random.u8(..12) {
                0 => side.stages |= stage,
                1..4 => (side.stages, side.accesses) = (side.stages | stage, side.accesses | access),
                _ => {}
            }
        }
        match self.random.u8(..8) {
            0 => side.stages = Stages::ALL_COMMANDS,
            1 => side.accesses = Accesses::MEMORY_READ | Accesses::MEMORY_WRITE,
            _ => {}
        }
        side
    }

    fn earlier(&mut self, queue: usize) -> Side {
        self.side(queue, self.queues[queue].subpasses.last().copied(), 0..self.plain.slots.len())
    }

    fn later(&mut self, queue: usize) -> Side {
        self.side(queue, self.queues[queue].subpasses.last().copied(), self.plain.slots.len()..LATER)
    }

    /// Most hazards are left out, so that programs grow long. Gives whether the model is to hear of the deed.
    fn admit(&mut self, bytes: &Range<u64>, deed: Deed) -> bool {
        self.has_hazard = self.plain.is_hazard(bytes.clone(), deed);
        if self.has_hazard && self.random.u8(..12) != 0 {
            self.has_hazard = false;
            return false;
        }
        self.plain.add_deed(bytes.clone(), deed);
        true
    }

    fn judge(&mut self, writes: bool, tell: impl FnOnce(&mut Model<()>, &mut dyn FnMut(Hazard<()>))) {
        let mut is_found = false;
        tell(&mut self.model, &mut |hazard| match hazard.shortfall {
            None => self.ordered += 1,
            Some(shortfall) => is_found |= !(writes && shortfall == Shortfall::Invisible),
        });
        assert_eq!(is_found, self.has_hazard, "the model against the plain one");
    }

    fn access(&mut self, queue: usize) {
        let (stage, access) = USES[self.random.usize(..USES.len())];
        let usage = Usage::new(stage, access).unwrap();
        let touch = Touch { slot: self.add_slot(queue), stage, access, writes: usage.writes() };
        let bytes = self.bytes();
        if self.admit(&bytes, Deed::Command(touch)) {
            let extent = extent(&bytes);
            let access = Access { extent, usage, rank: Rank::Plain, is_exact: true, loaded_at: 0, tag: &() };
            self.model.order.advance();
            self.judge(usage.writes(), |model, sink| model.access(queue, access, sink));
        }
    }

    /// A barrier on all bytes, on some, or with a transition.
    fn barrier(&mut self, queue: usize, source: Source, first: Side) {
        let second = self.later(queue);
        let first_scope = self.model.order.first_scope(queue, source, scope(&first));
        let dependency = |effect| Dependency { first: first_scope.clone(), second: scope(&second), effect };
        let form = self.random.u8(..4);
        let bytes = if form < 2 { 0..BYTES } else { self.bytes() };
        let node = self.plain.add_node(Node { first, second: second.clone(), bytes: bytes.clone(), is_total: false });
        let effects = match form {
            0 | 1 => vec![Effect::AllMemory],
            2 => vec![Effect::Range(extent(&bytes)), Effect::Execution],
            _ if self.admit(&bytes, Deed::Transition { node }) => {
                vec![Effect::Transition(extent(&bytes), ()), Effect::Execution]
            }
            _ => return self.plain.drop_last_node(),
        };
        let dependencies = Vec::from_iter(effects.into_iter().map(dependency));
        self.judge(true, |model, sink| model.synchronise(queue, &dependencies, sink));
    }

    /// Enters a subpass or leaves the instance, with one dependency or none.
    fn change_subpass(&mut self, queue: usize, leaves: bool) {
        if self.queues[queue].subpasses.is_empty() {
            self.queues[queue].start_of_pass = self.plain.slots.len();
        }
        let QueueState { start_of_pass, ref subpasses, .. } = self.queues[queue];
        let from = self.random.usize(..subpasses.len() + usize::from(!leaves));
        let (source, first) = match subpasses.get(from).copied() {
            Some(subpass) => (Source::Subpass(from), self.side(queue, Some(subpass), 0..self.plain.slots.len())),
            None => (Source::BeforePass, self.side(queue, None, 0..start_of_pass)),
        };
        if !leaves {
            self.model.order.enter_subpass(queue);
        }
        let first_scope = self.model.order.first_scope(queue, source, scope(&first));
        if leaves {
            self.model.order.leave_pass(queue);
            self.queues[queue].subpasses.clear();
        } else {
            self.subpasses += 1;
            self.queues[queue].subpasses.push(self.subpasses);
        }
        if self.random.u8(..4) != 0 {
            let second = self.later(queue);
            let dependency = Dependency { first: first_scope, second: scope(&second), effect: Effect::AllMemory };
            self.plain.add_node(Node { first, second, bytes: 0..BYTES, is_total: false });
            self.judge(true, |model, sink| model.synchronise(queue, &[dependency], sink));
        }
    }

    fn wait_for_semaphore(&mut self, queue: usize) {
        let Some((signal, first)) = self.signals.pop() else { return };
        let second = self.later(queue);
        self.model.order.wait(queue, &signal, scope(&second));
        self.plain.add_node(Node { first, second, bytes: 0..0, is_total: true });
    }

    /// The host waits for one queue, and then submits to both.
    fn wait_on_host(&mut self, queue: usize) {
        let completions = [0, 1].map(|queue| self.model.order.end_batch(queue, &self.queues[queue].ticket));
        self.model.order.observe(&completions[queue]);
        for queue in 0..QUEUES {
            self.queues[queue].ticket = self.model.order.submit();
            self.model.order.begin_batch(queue, &self.queues[queue].ticket);
        }
        let first = Side { stages: Stages::ALL_COMMANDS, ..self.earlier(queue) };
        let second = Side { queue: None, stages: Stages::ALL_COMMANDS, ..self.later(queue) };
        self.plain.add_node(Node { first, second, bytes: 0..0, is_total: true });
    }

    fn step(&mut self) {
        (0..QUEUES).for_each(|queue| _ = self.add_slot(queue));
        let queue = usize::from(self.random.u8(..4) == 0);
        let is_in_pass = !self.queues[queue].subpasses.is_empty();
        match self.random.u8(..32) {
            0..14 => self.access(queue),
            14..22 => {
                let first = self.earlier(queue);
                self.barrier(queue, Source::Earlier, first);
            }
            22..24 if self.subpasses < MOST_SUBPASSES => self.change_subpass(queue, false),
            _ if is_in_pass => self.change_subpass(queue, true),
            24 => {
                let first = self.earlier(queue);
                self.queues[queue].event = Some((self.model.order.moment(queue, scope(&first)), first));
            }
            25..27 => {
                if let Some((moment, first)) = self.queues[queue].event.clone() {
                    self.barrier(queue, Source::Event(&moment), first);
                }
            }
            27..29 => {
                let first = self.earlier(queue);
                self.signals.push((self.model.order.signal(queue, scope(&first)), first));
            }
            31 if self.queues.iter().all(|queue| queue.subpasses.is_empty()) => self.wait_on_host(queue),
            _ => self.wait_for_semaphore(queue),
        }
    }
}

#[test]
fn the_model_finds_the_hazards_that_a_search_of_the_graph_finds() {
    let programs = std::env::var("HAZARD_PROGRAMS").map_or(1500, |count| count.parse().unwrap());
    let mut ordered = 0;
    let mut hazards = 0;
    for seed in 0..programs {
        let mut program = Program::new(seed);
        println!("seed {seed}");
        for _ in 0..STEPS {
            if !program.has_hazard {
                program.step();
            }
        }
        ordered += program.ordered as u64;
        hazards += u64::from(program.has_hazard);
    }
    assert!(hazards > programs / 2 && ordered > 2 * programs, "{hazards} hazards, and {ordered} pairs in order");
}
