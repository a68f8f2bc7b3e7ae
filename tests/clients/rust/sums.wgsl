@group(0) @binding(0) var<storage, read_write> numbers: array<u32>;
var<workgroup> sums: array<u32, 64>;

@compute @workgroup_size(64)
fn main(@builtin(global_invocation_id) id: vec3<u32>, @builtin(local_invocation_index) place: u32) {
    sums[place] = numbers[id.x];
    for (var stride = 1u; stride < 64u; stride *= 2u) {
        workgroupBarrier();
        var earlier = 0u;
        if place >= stride {
            earlier = sums[place - stride];
        }
        workgroupBarrier();
        sums[place] += earlier;
    }
    numbers[id.x] = sums[place];
}
