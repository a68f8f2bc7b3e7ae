//! The functions, files and lines in the stacks of real programs.

mod workshop;

use crate::support::manifest;
use mofette_symbols::Resolver;
use mofette_trace::Record;
use workshop::{Workshop, at};

const OPTIMISATIONS: [&str; 2] = ["-O0", "-O2 -fomit-frame-pointer"];

/// Each frame is a function, and the marker of its line.
fn frames(source: &str, frames: &[(&str, &str)]) -> Vec<String> {
    frames.iter().map(|(function, marker)| format!("{function} {}", at(source, marker))).collect()
}

/// The mistake and the leak of `lines.c`.
fn errors_of_c() -> [Vec<String>; 2] {
    [
        frames("lines.c", &[("main", "mistake")]),
        frames("lines.c", &[("make_fence", "create"), ("load_level", "make"), ("main", "load")]),
    ]
}

#[test]
fn lines_are_right_in_c() {
    let workshop = Workshop::new();
    for flags in OPTIMISATIONS.into_iter().chain(["-O2 -no-pie -gdwarf-4 -gz", "-O2 -gsplit-dwarf", "-O2 -flto"]) {
        workshop.shell(&format!("cc -g {flags} lines.c $LIBRARIES -o app"));
        assert_eq!(workshop.errors(&workshop.run("./app")), errors_of_c(), "{flags}");
    }
}

#[test]
fn lines_are_right_in_cpp() {
    let workshop = Workshop::new();
    let expected = [
        ("game::Maker<vk::Fence>::make", "create"),
        ("game::Level::load", "make"),
        ("operator()", "load"),
        ("main", "run"),
    ];
    for flags in OPTIMISATIONS {
        workshop.shell(&format!("c++ -g {flags} -Wall -Wextra -Werror lines.cpp $LIBRARIES -o app"));
        let [mut leak] = workshop.errors(&workshop.run("./app")).try_into().unwrap();
        // Only a lambda that was not inlined has a symbol, which says where it is from.
        leak[2] = leak[2][leak[2].find("operator()").unwrap()..].to_owned();
        assert_eq!(leak, frames("lines.cpp", &expected), "{flags}");
    }
}

#[test]
fn lines_are_right_in_rust() {
    let workshop = Workshop::new();
    let expected = [("lines::Device::make_fence", "create"), ("lines::load_level", "make"), ("lines::main", "load")];
    for level in [0, 2] {
        let flags = format!("--edition 2024 -D warnings -g -C opt-level={level} -C force-frame-pointers=no");
        workshop.shell(&format!("rustc {flags} lines.rs $LIBRARIES -o app"));
        let [leak] = workshop.errors(&workshop.run("./app")).try_into().unwrap();
        assert_eq!(leak, frames("lines.rs", &expected), "{level}");
    }
}

/// `PYTHONS` may list other interpreters.
#[test]
fn lines_are_right_in_python() {
    let workshop = Workshop::new();
    let create = ("make_fence", "create");
    for python in std::env::var("PYTHONS").unwrap_or("python3".into()).split_whitespace() {
        let leaks = workshop.errors(&workshop.run(&format!("{python} \"$PWD/lines.py\" ./libdevice.so")));
        assert_eq!(leaks[0], frames("lines.py", &[create, ("<module>", "first")]), "{python}");
        assert_eq!(leaks[1], frames("lines.py", &[create, ("größen", "generate"), ("<module>", "sum")]), "{python}");
        assert_eq!(leaks[2], frames("lines.py", &[create, ("work", "work")]), "{python}");
        let scripts = Vec::from_iter(leaks[3..].iter().map(|leak| leak[1].clone()));
        assert_eq!(scripts, Vec::from_iter((0..20).map(|number| format!("<module> at script{number:02}:1"))));
    }
}

#[test]
fn a_library_keeps_its_lines_when_another_takes_its_address() {
    let workshop = Workshop::new();
    workshop.shell(
        "cc -g host.c $LIBRARIES -o app
        cc -g -O2 -shared -fPIC plugin.c -o first.so
        cc -g -O2 -shared -fPIC plugin.c -DSECOND -o second.so",
    );
    let run = workshop.run("./app ./first.so ./second.so ./first.so");
    let addresses = Vec::from_iter(run.stdout.lines());
    assert_eq!(addresses, [addresses[0]; 3]);
    let leak = |marker| [format!("leak {}", at("plugin.c", marker)), format!("main {}", at("host.c", "call"))];
    assert_eq!(workshop.errors(&run), ["first", "second", "first"].map(leak));
}

#[test]
fn frames_of_changing_size_are_not_mistaken_for_others() {
    let workshop = Workshop::new();
    for flags in OPTIMISATIONS {
        workshop.shell(&format!("cc -g {flags} arrays.c $LIBRARIES -o app"));
        let leaks = workshop.errors(&workshop.run("./app"));
        assert_eq!([leaks[0].len(), leaks[1].len()], [3, 2]);
        assert!(leaks.chunks(2).all(|pair| *pair == leaks[..2]), "{leaks:#?}");
    }
}

#[test]
fn separate_debug_files_are_found() {
    let workshop = Workshop::new();
    let split = "objcopy --only-keep-debug app symbols && strip app";
    let by_build_id = r"id=$(readelf -n app | sed -n 's|.*Build ID: \(..\)|\1/|p')
        mkdir -p debug/.build-id/${id%/*} && mv symbols debug/.build-id/$id.debug";
    let by_link = "objcopy --add-gnu-debuglink=symbols app && mkdir -p .debug && mv symbols .debug";
    for (build_id, hide) in [("sha1", by_build_id), ("md5", by_link), ("none", by_link)] {
        workshop.shell(&format!("cc -g -O2 lines.c $LIBRARIES -Wl,--build-id={build_id} -o app; {split}; {hide}"));
        let mut resolver = Resolver::with_debug_folders(vec![workshop.path().join("debug")]);
        assert_eq!(workshop.errors_with(&workshop.run("./app"), &mut resolver), errors_of_c(), "{build_id}");
    }
}

#[test]
fn without_debug_information_there_are_symbols_and_then_offsets() {
    let workshop = Workshop::new();
    let without_offsets = |frames: &[String]| {
        let cut = |frame: &String| {
            let (name, rest) = frame.split_once("+0x").unwrap();
            name.to_owned() + rest.trim_start_matches(|digit: char| digit.is_ascii_hexdigit())
        };
        Vec::from_iter(frames.iter().map(cut))
    };
    workshop.shell("cc -O2 lines.c $LIBRARIES -o app");
    assert_eq!(without_offsets(&workshop.errors(&workshop.run("./app"))[1]), ["load_level in app", "main in app"]);

    workshop.shell("cc -g -O2 lines.c $LIBRARIES -o whole && strip whole -o app");
    let leak = &workshop.errors(&workshop.run("./app"))[1];
    assert_eq!(without_offsets(leak), ["app", "app"]);
    let line = workshop.shell(&format!("addr2line --basenames -e whole {}", leak[0].trim_start_matches("app+")));
    assert!(format!("at {line}").starts_with(&at("lines.c", "create")), "{line}");
}

#[test]
fn a_module_that_was_rebuilt_or_removed_is_not_trusted() {
    let workshop = Workshop::new();
    workshop.shell("cc -g lines.c $LIBRARIES -Wl,--build-id -o app");
    let run = workshop.run("./app");
    let changes = [
        ("sed -i '1i // Moves all lines.' lines.c; cc -g lines.c $LIBRARIES -Wl,--build-id -o app", "rebuilt"),
        ("rm app", "No such file"),
        ("mkfifo app", "not a file"),
    ];
    for (change, cause) in changes {
        workshop.shell(change);
        let mut resolver = Resolver::with_debug_folders(Vec::new());
        assert!(workshop.errors_with(&run, &mut resolver).concat().iter().all(|frame| frame.starts_with("app+0x")));
        assert!(matches!(resolver.warnings(), [warning] if warning.contains(cause)), "{:?}", resolver.warnings());
    }
}

#[test]
fn stacks_repeat_and_add_nothing_else_to_a_trace() {
    let workshop = Workshop::new();
    workshop.shell("cc -g -O2 lines.c $LIBRARIES -o app");
    let program = "PYTEST_CURRENT_TEST='test_a.py::test_b (call)' ./app 'two words' ''";
    let run = workshop.run(program);
    assert_eq!(workshop.run(program).trace, run.trace);
    let Some(Record::Process(process)) = run.records().next() else { panic!("{}", run.trace) };
    assert_eq!(process.command, ["./app", "two words", ""]);
    assert!(run.trace.contains(r#""name":"test_a.py::test_b","inherited":true"#) && !run.trace.contains("libmofette"));

    let mut stripped = Vec::new();
    run.records().filter_map(Record::into_plain).for_each(|record| record.write_line(&mut stripped));
    let plain = workshop.run(&format!("MOFETTE_STACKS=0 {program}")).trace;
    assert_eq!(String::from_utf8(stripped).unwrap(), plain.split_once('\n').unwrap().1);
}

#[test]
fn the_shared_library_links_no_resolver() {
    let library = manifest().with_file_name("libmofette_icd.so");
    let symbols = Workshop::new().shell(&format!("nm '{}'", library.display()));
    assert!(symbols.contains("mofette_stacks"));
    assert!(!symbols.contains("mofette_symbols") && !symbols.contains("cpp_demangle"));
}
