//! The tables whose rows do not yet say for which commands they hold. There, a row with no id still vanishes.

const GRAPHICS_IS_DONE: bool = true;

const GRAPHICS: [&str; 11] = [
    "validate/binding",
    "validate/descriptor",
    "validate/dispatch",
    "validate/draw",
    "validate/dynamic_state",
    "validate/graphics",
    "validate/pipeline",
    "validate/shader",
    "execute/shaders",
    "commands/draw",
    "commands/dispatch",
];

const IMAGES_IS_DONE: bool = true;

const IMAGES: [&str; 3] = ["/image", "/pass/", "commands/transition"];

const REST_IS_DONE: bool = true;

pub fn is_done(source: &str) -> bool {
    let file = source.split(':').next().unwrap_or_default();
    let is_among = |places: &[&str]| places.iter().any(|place| file.contains(place));
    match () {
        () if is_among(&GRAPHICS) => GRAPHICS_IS_DONE,
        () if is_among(&IMAGES) => IMAGES_IS_DONE,
        () => REST_IS_DONE,
    }
}
