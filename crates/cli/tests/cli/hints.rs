//! The first run on a real program: the variables that it gets, and what the user hears if it goes wrong.

use crate::support::Folder;

/// Of the profile `discrete`.
const COHERENT: u32 = 1;
const NON_COHERENT: u32 = 2;

#[test]
fn an_instance_with_no_device_is_explained() {
    let folder = Folder::with_unruly();
    folder.shell("mofette run ./unruly instance", 1).has("wgpu hides").has("Try `--profile desktop`");
    folder.shell("mofette sweep ./unruly instance", 2).has("Try `--profile desktop`");
    folder.shell("mofette run -p desktop ./unruly instance", 1).has("hint: the program probably").lacks("--profile");
    folder.shell("mofette run ./unruly open close", 0).lacks("hint");
}

#[test]
fn a_missing_feature_is_explained() {
    let folder = Folder::with_unruly();
    let said = folder.shell("mofette run --json --profile minimum ./unruly instance cube-device", 9);
    let hint = said.json("run")["hints"][0].to_string();
    assert!(hint.contains("imageCubeArray") && hint.contains("try `--profile desktop`"), "{hint}");
    folder.shell("mofette run ./unruly instance sparse-device", 9).has("No built-in profile has it");
}

#[test]
fn writes_that_were_never_invalidated_are_explained() {
    let folder = Folder::with_unruly();
    folder.shell(&format!("mofette run ./unruly open fill={NON_COHERENT} close"), 0).has("probably read zeros");
    folder.shell(&format!("mofette run ./unruly open fill={COHERENT} close"), 0).lacks("hint");
}

#[test]
fn the_doctor_knows_what_troubles_programs_on_a_profile() {
    let folder = Folder::new();
    folder.shell("mofette doctor", 0).has("wgpu hides").has("if a program reads zeros");
    folder.shell("MOFETTE_PROFILE=minimum mofette doctor", 0).has("if a program misses a feature");
    folder.shell("MOFETTE_PROFILE=desktop mofette doctor", 0).lacks("if a program");
}

#[test]
fn a_device_of_opengl_counts_only_if_it_works() {
    let folder = Folder::with_unruly();
    folder.shell("cp unruly zink_dri.so", 0);
    folder.shell("mofette run ./zink_dri.so open churn", 1).has("OpenGL (Zink) that did no work").has("hint");
    folder.shell(&format!("mofette run ./zink_dri.so open fill={COHERENT} close"), 0);
    folder.shell("mofette run --deny open-devices -- sh -c './zink_dri.so open; ./unruly open close'", 0);
}

#[test]
fn a_program_gets_the_variables_that_its_gpus_need() {
    let folder = Folder::new();
    let variables = |command: &str| folder.shell(&format!("{command} --allow unused env"), 0);
    for outer in ["", "mofette run --allow unused --"] {
        let said = variables(&format!("{outer} mofette run --profile desktop"));
        said.has("GALLIUM_DRIVER=zink").lacks("WGPU_").lacks("GGML_").lacks("LIBGL_").lacks("NODEVICE_SELECT");
    }
    variables("WGPU_BACKEND=gl mofette run --profile desktop").has("WGPU_BACKEND=gl");
    variables("mofette run --profile desktop,desktop").has("GGML_VK_VISIBLE_DEVICES=0,1").lacks("WGPU_");
    variables("mofette run --profile discrete,mobile,integrated").has("GGML_VK_VISIBLE_DEVICES=0,1,2");
    let filters = "VK_LOADER_VENDOR_ID_FILTER=1 VK_LOADER_DEVICE_ID_FILTER=1 VK_LOADER_DRIVER_ID_FILTER=1";
    variables(&format!("{filters} mofette run")).lacks("ID_FILTER");
}

#[test]
fn a_bad_setting_stops_the_run_before_it_looks_like_a_missing_gpu() {
    Folder::new().shell("MOFETTE_THREADS=many mofette run true", 2).has("MOFETTE_THREADS is \"many\"");
}
