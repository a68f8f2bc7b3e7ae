#version 450
// An array of structures: each invocation reads and writes three vectors.
struct Particle { vec4 position; vec4 velocity; vec4 color; };
layout(binding = 0) readonly buffer Input { Particle source[]; };
layout(binding = 1) buffer Output { Particle result[]; };
layout(local_size_x = 128) in;
void main() {
    Particle particle = source[gl_GlobalInvocationID.x];
    particle.velocity.y -= 0.1;
    particle.position += particle.velocity * 0.1;
    if (particle.position.y < 0.2) particle.velocity.y *= -0.5;
    particle.color *= 0.99;
    result[gl_GlobalInvocationID.x] = particle;
}
