//! `run --frames`, `--golden` and `--update-golden`, on a program that presents the greys that it is given.

use crate::support::Folder;
use std::fs::{self, File};
use std::io::BufReader;

const RED: [u8; 3] = [255, 0, 64];

fn folder() -> Folder {
    let folder = Folder::new();
    folder.write("painter.c", include_str!("painter.c")).shell("cc painter.c -lvulkan -o painter", 0);
    folder
}

fn listing(folder: &Folder, name: &str) -> String {
    folder.shell(&format!("LC_ALL=C ls -A {name} | xargs"), 0).stdout.trim().into()
}

fn pixels(folder: &Folder, name: &str) -> Vec<[u8; 3]> {
    let mut reader = png::Decoder::new(BufReader::new(File::open(folder.path(name)).unwrap())).read_info().unwrap();
    let mut bytes = vec![0; reader.output_buffer_size().unwrap()];
    reader.next_frame(&mut bytes).unwrap();
    bytes.as_chunks().0.to_vec()
}

#[test]
fn frames_replace_those_of_the_last_run_and_nothing_else() {
    let folder = folder();
    folder.shell("mofette run --frames out/new -- ./painter 1 2 3", 0);
    folder.shell("cd out/new && touch frame-1.png frame-000002.png.bak notes.txt frame-000003.diff.png", 0);
    folder.shell("mofette run --frames out/new -- sh -c 'cd out && ../painter 7'", 0);
    assert_eq!(listing(&folder, "out/new"), "frame-000001.png frame-000002.png.bak frame-1.png notes.txt");
    assert_eq!(pixels(&folder, "out/new/frame-000001.png"), [[7; 3]; 100]);
    folder.shell("mofette run --frames out/new/notes.txt -- ./painter 1", 2).has("cannot list out/new/notes.txt");
}

#[test]
fn a_wrong_pixel_fails_and_is_shown() {
    let folder = folder();
    folder.shell("mofette run --golden gold -- ./painter 1 2", 2).has("add --update-golden");
    folder.shell("mofette run --golden gold --update-golden -- ./painter 1 2", 0).has("2 written, 0 removed");
    folder
        .shell("mofette run --golden gold/ --trace t.jsonl --junit j.xml -- ./painter 1 2/3", 1)
        .has("failed: 1 different of 2 frames")
        .has("frame-000002.png: 1 pixel (1.0%) off by up to 1 of 255, the first at x=2, y=1")
        .has("see gold-failed/frame-differences.html");
    assert!(folder.read("j.xml").contains(r#"name="golden"><failure"#));
    let difference = pixels(&folder, "gold-failed/frame-000002.diff.png");
    assert_eq!(Vec::from_iter((0..100).filter(|index| difference[*index] == RED)), [12]);

    folder.shell("mofette report t.jsonl --golden gold -o report.html", 0);
    for page in ["gold-failed/frame-differences.html", "report.html"] {
        assert_eq!(folder.read(page).matches(r#"src="data:image/png;base64,"#).count(), 3, "{page}");
    }
    folder.shell("mofette run --golden gold -- ./painter 1 2", 0);
    assert!(!folder.path("gold-failed").exists());
    assert_eq!(listing(&folder, "gold"), "frame-000001.png frame-000002.png");
}

#[test]
fn a_frame_that_is_missing_extra_out_of_order_or_of_another_size_fails() {
    let folder = folder();
    folder.shell("mofette run --golden gold --update-golden -- ./painter 1 2", 0);
    let run = |steps| folder.shell(&format!("mofette run --golden gold --frames out -- ./painter {steps}"), 1);
    run("").has("2 missing of 2 frames");
    run("1").has("frame-000002.png: the run did not present it");
    run("2 1").has("2 different of 2 frames");
    run("1 2 2").has("frame-000003.png: there is no such golden frame");
    run("1 size=12 2").has("it has 12×12 pixels, and the golden one 10×10");
    let difference = pixels(&folder, "out/frame-000002.diff.png");
    assert_eq!(difference.iter().filter(|pixel| **pixel == RED).count(), 44);
    folder.shell("mofette run --golden gold --frames out -- ./painter 1 2", 0);
    assert_eq!(listing(&folder, "out"), "frame-000001.png frame-000002.png");
}

#[test]
fn the_tolerance_is_met_to_the_level_and_to_the_pixel() {
    let folder = folder();
    folder.shell("mofette run --golden gold --update-golden -- ./painter 100", 0);
    for (tolerance, frame, status) in [
        ("2", "98/102", 0),
        ("2", "98/103", 1),
        ("1%", "100/0", 0),
        ("0.9%", "100/0", 1),
        ("1%", "101/0", 1),
        ("1,1%", "101/0", 0),
    ] {
        folder.shell(&format!("mofette run --golden gold --golden-tolerance {tolerance} -- ./painter {frame}"), status);
    }
    folder.shell("mofette run --golden gold --golden-tolerance 255,100% -- ./painter size=11 100", 1);
    folder.shell("mofette run --golden gold --golden-tolerance 0.5 -- ./painter", 2).has("from 0 to 255");
}

#[test]
fn windows_are_kept_apart_and_processes_may_come_in_any_order() {
    let folder = folder();
    let run = |flags: &str, script: &str, status| {
        folder.shell(&format!("mofette run --golden gold {flags} -- sh -c '{script}'"), status)
    };
    run("--update-golden", "./painter 1 size=12 2 window=3 3; ./painter 4; ./painter 5", 0);
    let names = ["000001", "000002", "process2-000001", "process3-000001", "window2-000001"];
    assert_eq!(listing(&folder, "gold"), names.map(|name| format!("frame-{name}.png")).join(" "));

    run("", "./painter 5; ./painter window=3 3 window=1 1 size=12 2; ./painter 4", 0);
    run("", "./painter 5 & ./painter 1 size=12 2 window=3 3 & ./painter 4; wait", 0);
    run("", "./painter 3 window=3 1 size=12 2; ./painter 4; ./painter 5", 1);
    run("", "./painter 5; ./painter 1 size=12 2 window=3 3", 1).has("frame-process2-000001.png: the run did not");
    run("", "./painter 5; ./painter 5; ./painter 1 size=12 2 window=3 3", 1).has("1 different of 5 frames");
    run("--update-golden", "./painter 6; ./painter 4", 0).has("1 written, 3 removed");
    assert_eq!(pixels(&folder, "gold/frame-process2-000001.png")[0], [4; 3]);
}

#[test]
fn golden_frames_survive_a_bad_run_and_a_wrong_flag() {
    let folder = folder();
    folder.shell("mofette run --golden gold --update-golden -- ./painter 1 2 && touch gold/README && ln -s gold g", 0);
    folder.shell("mofette run --golden gold --update-golden -- ./painter 5 fail", 3).has("as the program failed");
    folder.shell("mofette run --golden gold --update-golden -- ./painter", 1).has("presented no frame");
    folder.shell("mofette run --golden gold --frames g/. -- ./painter 5", 2).has("give --frames another folder");
    folder.shell("mofette run --golden gold -- ./painter 1 2", 0);
    folder.shell("mofette run --golden gold --update-golden -- ./painter 1", 0).has("0 written, 1 removed");
    assert_eq!(listing(&folder, "gold"), "README frame-000001.png");
}

#[test]
fn an_optimised_file_counts_by_its_pixels_and_a_damaged_one_fails() {
    let folder = folder();
    fs::create_dir(folder.path("gold")).unwrap();
    let mut encoder = png::Encoder::new(File::create(folder.path("gold/frame-000001.png")).unwrap(), 10, 10);
    encoder.set_color(png::ColorType::Indexed);
    encoder.set_palette(&[9, 9, 9][..]);
    encoder.write_header().unwrap().write_image_data(&[0; 100]).unwrap();
    folder.shell("mofette run --golden gold -- ./painter 9", 0);
    folder.shell("mofette run --golden gold --update-golden -- ./painter 9", 0).has("0 written");

    folder.shell("truncate -s 60 gold/frame-000001.png; mofette run --golden gold -- ./painter 9", 1).has("unreadable");
    folder.write("gold/frame-000001.png", "version https://git-lfs.github.com/spec/v1\n");
    folder.shell("mofette run --golden gold -- ./painter 9", 1).has("git lfs pull");
}
