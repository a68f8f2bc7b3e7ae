#version 450
// Each six vertices are a tile of a floor that recedes, so texture density varies across the picture.
layout(push_constant) uniform Push { uint side; float height; };
layout(location = 0) out vec2 place;
void main() {
    // Two bits for each of the six corners.
    uint tile = gl_VertexIndex / 6, corner = 0xda4u >> gl_VertexIndex % 6 * 2 & 3u;
    place = vec2(tile % side + (corner & 1u), tile / side + (corner >> 1)) / float(side);
    float distance = 1.0 + 3.0 * place.y;
    gl_Position = vec4((place.x * 2.0 - 1.0) * distance, (1.0 - 2.0 * place.y) * distance, height * distance, distance);
}
