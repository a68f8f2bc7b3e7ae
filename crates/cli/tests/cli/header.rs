//! `mofette.h` and the CMake package, as `mofette install --cmake` writes them.

use crate::support::Folder;

fn folder_with_program() -> Folder {
    let folder = Folder::new();
    folder.write("scopes.c", include_str!("scopes.c"));
    folder.shell("mofette install --prefix p --cmake && cc -g -Ip/include scopes.c -lvulkan -o scopes", 0);
    folder
}

#[test]
fn a_c_program_reads_the_figures_of_its_scopes_and_injects_faults() {
    let folder = folder_with_program();
    let line = include_str!("scopes.c").lines().position(|line| line.contains("the mistake")).unwrap() + 1;
    let said = folder.shell("mofette run --faults device-oom:min-size=64MiB -- ./scopes", 1);
    said.has("failed: 1 error").has("in \"a part\" of the test of").has(&format!("scopes.c:{line}"));

    folder.shell("mofette run -- ./scopes device-om", 134).has("mofette_inject").has("did you mean");
    folder.shell("./scopes", 0).has("read 0");
    folder.shell("MOFETTE_LIBRARY=./gone.so ./scopes || exit 3", 3).has("MOFETTE_LIBRARY has no");
}

#[test]
fn the_cmake_package_has_the_version_of_the_command() {
    let folder = Folder::new();
    let said =
        folder.shell("mofette install --prefix p --cmake && cat p/share/cmake/Mofette/MofetteConfigVersion.cmake", 0);
    said.has(concat!("set(PACKAGE_VERSION ", env!("CARGO_PKG_VERSION"), ")"));
    assert_eq!(folder.shell("mofette install --prefix p --uninstall >/dev/null && find p -type f", 0).stdout, "");
}
