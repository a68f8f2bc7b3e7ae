#version 460
layout(local_size_x_id = 0, local_size_y = 2) in;
layout(constant_id = 1) const int ROUNDS = 3;
layout(constant_id = 2) const bool IS_EAGER = true;
layout(binding = 0) buffer Data { int values[]; };

int step_of(int state, inout int total) {
    switch (state) {
        case 0: total += 1;
        case 1: if (total > 9) break; total *= 2; break;
        case 4: case 5: return total;
        default: total -= state;
        case 7: total ^= 3;
    }
    return -total;
}

void main() {
    int total = 0, trail[ROUNDS + 1];
    for (int round = 0; round < ROUNDS && total < 99; round++) {
        if (values[round] == 2) continue;
        do {
            trail[round] = step_of(values[total & 7], total);
            if (IS_EAGER && total == 5) break;
            switch (total) { case 1: continue; case 2: return; }
        } while (total % 3 != 0);
        while (values[total] > 0) total++;
    }
    values[gl_GlobalInvocationID.x] = total > 0 ? trail[total] : values.length();
}
