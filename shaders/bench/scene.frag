#version 450
// Two trilinear samples and fog.
layout(binding = 2) uniform sampler2D ground;
layout(location = 0) in vec2 place;
layout(location = 0) out vec4 colour;
void main() {
    vec3 surface = texture(ground, place * 3.0).rgb * (0.5 + texture(ground, place * 0.25).a);
    colour = vec4(mix(surface, vec3(0.6, 0.7, 0.9), place.y * place.y), 1.0);
}
