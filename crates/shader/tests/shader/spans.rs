//! Loads and stores of several adjacent words, by descriptor and by device address.

use crate::support::{Job, glsl};

type Index = fn(u32) -> u32;

/// Ways to choose an element for each of 50 invocations: dense, sparse, backward, shared and in rows of eight.
const INDICES: [(&str, Index); 5] = [
    ("i", |i| i),
    ("i * 3", |i| i * 3),
    ("147 - i * 3", |i| 147 - i * 3),
    ("i / 16 * 49", |i| i / 16 * 49),
    ("i / 8 * 24 + i % 8 + 2", |i| i / 8 * 24 + i % 8 + 2),
];
const ELEMENTS: u32 = 148;

/// Declares `from.at` and `to.at`, arrays of a type in the two buffers.
fn arrays(ty: &str, by_address: bool) -> String {
    match by_address {
        true => format!(
            "layout(buffer_reference, scalar, buffer_reference_align = 8) buffer Array {{ {ty} at[]; }};
            Array buffer_number(uint number) {{ return Array(uint64_t(number + 1) << 32); }}
            #define from buffer_number(0)
            #define to buffer_number(1)\n"
        ),
        false => format!(
            "layout(binding = 0, scalar) buffer From {{ {ty} at[]; }} from;
            layout(binding = 1, scalar) buffer To {{ {ty} at[]; }} to;"
        ),
    }
}

#[test]
fn elements_of_every_width_move_whole_in_every_pattern() {
    for (ty, words) in [("uint", 1), ("uvec2", 2), ("uvec3", 3), ("uvec4", 4), ("uint64_t", 2), ("mat2x3", 6)] {
        for by_address in [false, true] {
            let mut expected = vec![0; (INDICES.len() as u32 * ELEMENTS * words) as usize];
            let mut body = String::new();
            for (part, (text, index)) in (0..).zip(INDICES) {
                let place = INDICES[part as usize % 3];
                let start = part * ELEMENTS;
                // Holes in the mask must leave their elements alone.
                body += &format!("if (i != 20 + {part}) to.at[{start} + {}] = from.at[{text}];\n", place.0);
                for (i, word) in (0..50).filter(|&i| i != 20 + part).flat_map(|i| (0..words).map(move |word| (i, word)))
                {
                    expected[((start + place.1(i)) * words + word) as usize] = 1 + index(i) * words + word;
                }
            }
            let source = format!("layout(local_size_x = 50) in;\n{}\nvoid main() {{ {body} }}", arrays(ty, by_address));
            let output = Job::new(1, 1..=ELEMENTS * words, expected.len()).run(&glsl("comp", &source));
            assert_eq!(output, expected, "{source}");
        }
    }
}

#[test]
fn an_element_that_ends_outside_keeps_its_words_inside() {
    for by_address in [false, true] {
        let source = format!(
            "layout(local_size_x = 32) in;\n{}\nvoid main() {{ to.at[i] = from.at[i] + 1; }}",
            arrays("uvec4", by_address)
        );
        let (output, findings) = Job::new(1, 1..=61, 126).outcome(&glsl("comp", &source));
        assert_eq!(output, (2..=62).chain([1; 65]).collect::<Vec<_>>());
        let texts: Vec<_> = findings.iter().map(ToString::to_string).collect();
        assert!(texts.len() == 2 && texts[0].contains("(15, 0, 0)") && texts[1].contains("(31, 0, 0)"), "{texts:?}");
    }
}

#[test]
fn the_lanes_of_a_vector_reach_different_buffers() {
    let source = format!(
        "layout(local_size_x = 32) in;\n{}\nvoid main() {{ to.at[i] = buffer_number(i % 2).at[32 + i] + 1; }}",
        arrays("uvec2", true)
    );
    let expected: Vec<_> = (0..64).map(|word| if word / 2 % 2 == 0 { 65 + word } else { 1 }).collect();
    assert_eq!(Job::new(1, 0..128, 128).run(&glsl("comp", &source))[..64], expected);
}

#[test]
fn stores_to_adjacent_words_keep_their_order_across_barriers() {
    for barrier in ["barrier", "subgroupBarrier"] {
        let source = format!(
            "layout(local_size_x = 4) in;
            void put(uint at, uint value) {{ y[at] = value; }}
            void main() {{ uint first = x[i], second = x[4 + i]; put(i, first); {barrier}(); put(i + 1, second); }}"
        );
        assert_eq!(Job::new(1, 10..18, 5).run(&glsl("comp", &source)), [10, 14, 15, 16, 17], "{barrier}");
    }
}
