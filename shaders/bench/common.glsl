layout(binding = 0) readonly buffer Input { float source[]; };
layout(binding = 1) buffer Output { float result[]; };
