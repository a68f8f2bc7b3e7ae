//! Turns vertices into pixels.
