#version 450
struct Light { vec3 place; float reach; };
layout(binding = 0) uniform Scene { mat4 view; Light lights[2]; float weights[3]; } scene;
layout(binding = 1) readonly buffer Bones { mat4 bones[]; };
layout(push_constant) uniform Push { vec2 shift; int first; };
layout(location = 0) in vec3 place;
layout(location = 1) in mat2 turn;
layout(location = 3) in ivec2 joints;
layout(location = 0) out vec3 lit[2];
layout(location = 2) flat out int instance;
layout(location = 3) out Shape { vec2 uv; mat2 frame; };
invariant gl_Position;

void main() {
    gl_Position = scene.view * bones[joints.x + first] * vec4(place, scene.weights[joints.y]);
    for (int i = 0; i < 2; i++) lit[i] = (scene.lights[i].place - place) / scene.lights[i].reach;
    gl_PointSize = gl_VertexIndex;
    gl_ClipDistance[0] = place.x;
    instance = gl_InstanceIndex;
    uv = turn * shift;
    frame = turn;
}
