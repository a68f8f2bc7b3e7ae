@group(0) @binding(0) var picture: texture_2d<f32>;
@group(0) @binding(1) var bilinear: sampler;

struct Corner {
    @builtin(position) position: vec4<f32>,
    @location(0) uv: vec2<f32>,
    @location(1) @interpolate(flat) tint: vec3<f32>,
}

// A card's edges are left, top, right and bottom, in pixels of the 64 by 64 target.
@vertex
fn place(@builtin(vertex_index) index: u32, @location(0) edges: vec4<f32>, @location(1) tint_and_depth: vec4<f32>) -> Corner {
    let uv = vec2(f32(index & 1u), f32(index >> 1u));
    let pixel = mix(edges.xy, edges.zw, uv);
    return Corner(vec4(pixel.x / 32.0 - 1.0, 1.0 - pixel.y / 32.0, tint_and_depth.w, 1.0), uv, tint_and_depth.rgb);
}

@fragment
fn shade(corner: Corner) -> @location(0) vec4<f32> {
    return vec4(textureSample(picture, bilinear, corner.uv).rgb * corner.tint, 1.0);
}
