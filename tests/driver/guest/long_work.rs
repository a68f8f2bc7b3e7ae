//! Work that runs for ten seconds says so on stderr, once, while it is still running.

use crate::support::{Child, Rig, child_role, shader};
use std::io::{BufRead, BufReader};
use std::process::Stdio;
use std::time::Duration;

const WARNING: &str = "[MOFETTE-long-shader]";
/// The process ends by itself after so many seconds, if no warning comes.
const LIFETIME: u32 = 120;

/// Runs `work` in a process of its own, which is ended soon after its first warning.
fn warning_about(work: impl FnOnce(&Rig)) -> String {
    if child_role().is_some() {
        unsafe { libc::alarm(LIFETIME) };
        work(&Rig::new());
        panic!("the work has ended");
    }
    let mut command = Child::new("endless").env("MOFETTE_THREADS", "1").0;
    let mut child = command.stdout(Stdio::null()).stderr(Stdio::piped()).spawn().unwrap();
    let lines = BufReader::new(child.stderr.take().unwrap()).lines().map(Result::unwrap);
    let mut warnings = lines.filter(|line| line.contains(WARNING));
    let first = warnings.next();
    std::thread::sleep(Duration::from_millis(500));
    child.kill().unwrap();
    child.wait().unwrap();
    assert_eq!(warnings.next(), None);
    first.expect("a warning comes")
}

#[test]
fn a_huge_dispatch_is_named_with_its_size() {
    let warning = warning_about(|rig| {
        let kernel = rig.kernel_on(&shader("", "results[0] = id;"), &[&rig.buffer(4)]);
        rig.name(kernel.pipeline, "sweep");
        rig.run(|commands| {
            rig.bind_kernel(commands, kernel, &[]);
            unsafe { rig.cmd_dispatch(commands, 65535, 65535, 65535) };
        });
    });
    assert!(warning.starts_with("mofette: warning: vkCmdDispatch of 65535 x 65535 x 65535 workgroups"), "{warning}");
    assert!(warning.contains("\"sweep\" has run for 10 seconds"), "{warning}");
}

#[test]
fn an_endless_loop_in_a_draw_is_named_with_its_line() {
    let warning = warning_about(|rig| {
        let pipeline = rig.graphics(|it| {
            it.fragment = "layout(location = 0) out vec4 color;
                void main() { color = gl_FragCoord; while (color.x > 0) color.y = sin(color.y); }"
                .into();
        });
        rig.name(pipeline, "water");
        rig.render(pipeline, |commands| unsafe { rig.cmd_draw(commands, 3, 1, 0, 0) });
    });
    assert!(warning.starts_with("mofette: warning: vkCmdDraw with VkPipeline"), "{warning}");
    assert!(warning.contains("\"water\", now in the loop at line 3 of"), "{warning}");
}
