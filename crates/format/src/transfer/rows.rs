//! Visits every row of a surface once, in the standard float mode, on as many threads as pay off.

use mofette_parallel::{Pool, StandardFloatMode};

/// About as many bytes as a thread moves in the time that it takes to wake another.
const TASK_BYTES: usize = 128 << 10;

#[derive(Clone, Copy)]
pub struct Row {
    pub y: u32,
    pub sample: u32,
    pub slice: u32,
}

/// Calls `work` for each row. `cost` is the number of bytes that a copy moves in the time of one call.
pub fn for_each_row(pool: Option<&Pool>, [rows, samples, slices]: [u32; 3], cost: usize, work: &(dyn Fn(Row) + Sync)) {
    let total = rows as usize * samples as usize * slices as usize;
    let run = |first: usize, count: usize| {
        let plane = first / rows as usize;
        let sample = (plane % samples as usize) as u32;
        let slice = (plane / samples as usize) as u32;
        let mut row = Row { y: (first % rows as usize) as u32, sample, slice };
        for _ in 0..count {
            work(row);
            row = match (row.y + 1 < rows, row.sample + 1 < samples) {
                (true, _) => Row { y: row.y + 1, ..row },
                (false, true) => Row { y: 0, sample: row.sample + 1, ..row },
                (false, false) => Row { y: 0, sample: 0, slice: row.slice + 1 },
            };
        }
    };
    let per_task = TASK_BYTES.div_ceil(cost.max(1));
    match pool {
        Some(pool) if total >= 2 * per_task => {
            pool.for_each(total.div_ceil(per_task), |_, task| {
                run(task * per_task, per_task.min(total - task * per_task))
            });
        }
        _ if total > 0 => {
            let _mode = StandardFloatMode::enter();
            run(0, total);
        }
        _ => {}
    }
}

pub fn common_extent(a: [u32; 3], b: [u32; 3]) -> [u32; 3] {
    [0, 1, 2].map(|axis| a[axis].min(b[axis]))
}
