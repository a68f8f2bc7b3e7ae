//! Buffer commands, secondary command buffers and timestamps give the right bytes.

use crate::support::{DEVICE_LOCAL, Rig};
use ash::vk;

#[test]
fn fill_update_and_copy_reach_the_bytes_that_they_name() {
    let rig = Rig::new();
    let target = rig.buffer(30);
    let hidden =
        rig.buffer_with(64, vk::BufferUsageFlags::TRANSFER_SRC | vk::BufferUsageFlags::TRANSFER_DST, DEVICE_LOCAL);
    rig.run(|commands| unsafe {
        rig.cmd_fill_buffer(commands, target.handle, 20, vk::WHOLE_SIZE, 0x0807_0605);
        rig.cmd_update_buffer(commands, hidden.handle, 8, &[1, 2, 3, 4]);
        rig.cmd_copy_buffer(
            commands,
            hidden.handle,
            target.handle,
            &[vk::BufferCopy { src_offset: 9, dst_offset: 1, size: 3 }],
        );
        let regions = [vk::BufferCopy2::default().src_offset(8).dst_offset(10).size(2)];
        rig.cmd_copy_buffer2(
            commands,
            &vk::CopyBufferInfo2::default().src_buffer(hidden.handle).dst_buffer(target.handle).regions(&regions),
        );
    });
    let expected = [0, 2, 3, 4, 0, 0, 0, 0, 0, 0, 1, 2, 0, 0, 0, 0, 0, 0, 0, 0, 5, 6, 7, 8, 5, 6, 7, 8, 0, 0];
    assert_eq!(target.read::<u8>(), expected);
}

#[test]
fn large_transfers_are_whole_when_threads_share_them() {
    let rig = Rig::new();
    let words: Vec<u32> = (0..(3 << 18) + 5).collect();
    let source = rig.buffer_of(&words);
    let target = rig.buffer(words.len() as u64 * 4);
    rig.run(|commands| unsafe {
        rig.cmd_copy_buffer(commands, source.handle, target.handle, &[vk::BufferCopy::default().size(source.size)]);
        rig.cmd_fill_buffer(commands, source.handle, 4, vk::WHOLE_SIZE, 7);
    });
    assert!(target.read::<u32>() == words);
    assert!(source.read::<u32>().iter().enumerate().all(|(index, word)| *word == if index == 0 { 0 } else { 7 }));
}

#[test]
fn a_copy_larger_than_the_cache_keeps_its_odd_edges() {
    let rig = Rig::new();
    let words: Vec<u32> = (0..(4 << 20) + 100).collect();
    let source = rig.buffer_of(&words);
    let target = rig.buffer_of(&vec![u32::MAX; words.len()]);
    let region = vk::BufferCopy { src_offset: 8, dst_offset: 20, size: source.size - 32 };
    rig.run(|commands| unsafe { rig.cmd_copy_buffer(commands, source.handle, target.handle, &[region]) });
    assert!(target.read::<u32>() == [&[u32::MAX; 5], &words[2..words.len() - 6], &[u32::MAX; 3]].concat());
}

#[test]
fn secondary_command_buffers_run_in_place() {
    let rig = Rig::new();
    let target = rig.buffer(12);
    let secondary = rig.record_secondary(Default::default(), |commands| unsafe {
        rig.cmd_fill_buffer(commands, target.handle, 4, 8, 2)
    });
    rig.run(|commands| unsafe {
        rig.cmd_fill_buffer(commands, target.handle, 0, 12, 1);
        rig.cmd_execute_commands(commands, &[secondary]);
        rig.cmd_fill_buffer(commands, target.handle, 8, 4, 3);
    });
    assert_eq!(target.read::<u32>(), [1, 2, 3]);
}

#[test]
fn timestamps_rise_and_reach_both_the_host_and_a_buffer() {
    let rig = Rig::new();
    let target = rig.buffer(48);
    let flags = vk::QueryResultFlags::TYPE_64 | vk::QueryResultFlags::WITH_AVAILABILITY;
    unsafe {
        let pool = rig
            .create_query_pool(
                &vk::QueryPoolCreateInfo::default().query_type(vk::QueryType::TIMESTAMP).query_count(3),
                None,
            )
            .unwrap();
        rig.run(|commands| {
            rig.cmd_reset_query_pool(commands, pool, 0, 3);
            rig.cmd_write_timestamp(commands, vk::PipelineStageFlags::TOP_OF_PIPE, pool, 0);
            rig.cmd_write_timestamp2(commands, vk::PipelineStageFlags2::ALL_COMMANDS, pool, 1);
            rig.cmd_copy_query_pool_results(commands, pool, 0, 3, target.handle, 0, 16, flags);
        });
        let mut results = [[0u64; 2]; 3];
        assert_eq!(rig.get_query_pool_results(pool, 0, &mut results, flags), Err(vk::Result::NOT_READY));
        assert_eq!(results.map(|[_, available]| available), [1, 1, 0]);
        assert!(0 < results[0][0] && results[0][0] <= results[1][0]);
        assert_eq!(target.read::<[u64; 2]>(), results);
        rig.reset_query_pool(pool, 0, 1);
        assert_eq!(rig.get_query_pool_results(pool, 0, &mut results[..1], flags), Err(vk::Result::NOT_READY));
    }
}
