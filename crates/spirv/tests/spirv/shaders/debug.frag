#version 460
layout(location = 0) in vec2 at;
layout(location = 0, index = 0) out vec4 colour;
layout(location = 0, index = 1) out vec4 weight;

float ring(vec2 place) {
    float distance = length(place);
    return distance < 1 ? distance : 0;
}

void main() {
    colour = vec4(ring(at));
    weight = colour.wzyx;
}
