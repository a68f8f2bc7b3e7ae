//! The model's state stays bounded, and it forgets nothing that a waiting batch can still conflict with.

use ash::vk::{AccessFlags2 as Accesses, PipelineStageFlags2 as Stages};
use mofette_hazard::{Access, Extent, Model, Rank, Ticket, Usage};

/// Runs a batch that writes a word, and gives how many hazards that is. The host waits for it.
fn write(model: &mut Model<()>, queue: usize, ticket: Ticket, word: u64) -> usize {
    let usage = Usage::new(Stages::COPY, Accesses::TRANSFER_WRITE).unwrap();
    let extent = Extent { memory: word / 100, bytes: word * 8..word * 8 + 4, region: None };
    let mut hazards = 0;
    model.order.begin_batch(queue, &ticket);
    model.order.advance();
    let access = Access { extent, usage, rank: Rank::Plain, is_exact: true, loaded_at: 0, tag: &() };
    model.access(queue, access, &mut |_| hazards += 1);
    let completion = model.order.end_batch(queue, &ticket);
    model.order.observe(&completion);
    hazards
}

#[test]
fn what_the_host_has_waited_for_takes_no_room() {
    let mut model = Model::new(1, false);
    for word in 0..20_000 {
        let ticket = model.order.submit();
        assert_eq!(write(&mut model, 0, ticket, word), 0);
        assert!(model.ranges() < 1000);
    }
}

#[test]
fn a_batch_that_was_submitted_before_the_wait_still_conflicts() {
    let mut model = Model::new(2, false);
    let early = model.order.submit();
    for word in 0..2000 {
        let ticket = model.order.submit();
        write(&mut model, 0, ticket, word);
    }
    assert_eq!(write(&mut model, 1, early, 0), 1);
    let late = model.order.submit();
    assert_eq!(write(&mut model, 1, late, 1), 0);
}
