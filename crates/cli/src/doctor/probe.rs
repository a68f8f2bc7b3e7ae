//! Asks the real loader for its GPUs. That loads every driver of the machine, so it gets a process of its own.

use crate::os;
use anyhow::Result;
use ash::vk;
use serde::{Deserialize, Serialize};
use std::io::{Read, Seek};
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

const TIME_LIMIT: Duration = Duration::from_secs(30);
/// Sets the answer apart from whatever drivers print.
const ANSWER_START: &str = "mofette-probe: ";
/// In lower case. Complaints about anything else are left out.
const TOPICS: [&str; 2] = ["mofette", "khronos_validation"];

#[derive(Default, Serialize, Deserialize)]
pub struct Answer {
    /// `None` if there is no loader.
    pub loader_version: Option<String>,
    pub gpus: Vec<Gpu>,
    pub failure: Option<String>,
    /// What the loader and Mofette had to say.
    #[serde(skip)]
    pub complaints: Vec<String>,
}

#[derive(Serialize, Deserialize)]
pub struct Gpu {
    pub name: String,
    pub is_mofette: bool,
}

pub fn command() -> Result<Command> {
    let mut command = Command::new(std::env::current_exe()?);
    command.args(["doctor", "--probe"]);
    Ok(command)
}

/// Runs the [`command`].
pub fn ask(mut command: Command) -> Result<Answer> {
    let mut output = tempfile::tempfile()?;
    command.env("VK_LOADER_DEBUG", "error,warn").stdin(Stdio::null());
    let mut child = command.stdout(output.try_clone()?).stderr(output.try_clone()?).spawn()?;
    let deadline = Instant::now() + TIME_LIMIT;
    while child.try_wait()?.is_none() && Instant::now() < deadline {
        std::thread::sleep(Duration::from_millis(10));
    }
    let ending = child.try_wait()?.map_or("hung".into(), os::describe);
    child.kill()?;
    child.wait()?;

    let mut bytes = Vec::new();
    output.rewind()?;
    output.read_to_end(&mut bytes)?;
    let text = String::from_utf8_lossy(&bytes);
    let mut answers = text.lines().filter_map(|line| serde_json::from_str(line.split_once(ANSWER_START)?.1).ok());
    let mut answer: Answer = answers.next_back().unwrap_or_default();
    if answer.gpus.is_empty() {
        answer.failure.get_or_insert(format!("a process that lists the GPUs {ending}"));
    }
    let is_relevant = |line: &str| TOPICS.iter().any(|topic| line.to_lowercase().contains(topic));
    for line in text.lines().filter(|line| !line.contains(ANSWER_START) && is_relevant(line)) {
        let line = line.split_whitespace().collect::<Vec<_>>().join(" ");
        if !answer.complaints.contains(&line) {
            answer.complaints.push(line);
        }
    }
    Ok(answer)
}

/// The other side of [`ask`]. It answers twice, in case a driver crashes.
pub fn answer() -> Result<()> {
    let mut answer = Answer::default();
    let say = |answer: &Answer| serde_json::to_string(answer).map(|text| println!("{ANSWER_START}{text}"));
    match load() {
        Ok(entry) => {
            // SAFETY: the loader stays loaded.
            let version =
                unsafe { entry.try_enumerate_instance_version() }.ok().flatten().unwrap_or(vk::API_VERSION_1_0);
            let parts = [vk::api_version_major, vk::api_version_minor, vk::api_version_patch]
                .map(|part| part(version).to_string());
            answer.loader_version = Some(parts.join("."));
            say(&answer)?;
            match gpus(&entry, version) {
                Ok(gpus) if gpus.is_empty() => answer.failure = Some("the loader lists no GPU".into()),
                Ok(gpus) => answer.gpus = gpus,
                Err(error) => answer.failure = Some(format!("the loader gives VK_{error:?}")),
            }
        }
        Err(error) => answer.failure = Some(error.to_string()),
    }
    Ok(say(&answer)?)
}

/// Not `Entry::load`, whose cargo feature would also change the build of the driver.
fn load() -> Result<ash::Entry, libloading::Error> {
    // SAFETY: this is the system's loader, the symbol has this type in every version, and it is never unloaded.
    unsafe {
        let library = Box::leak(Box::new(libloading::Library::new("libvulkan.so.1")?));
        Ok(ash::Entry::from_static_fn(ash::StaticFn {
            get_instance_proc_addr: *library.get(b"vkGetInstanceProcAddr")?,
        }))
    }
}

fn gpus(entry: &ash::Entry, version: u32) -> Result<Vec<Gpu>, vk::Result> {
    let application = vk::ApplicationInfo::default().api_version(version);
    // SAFETY: plain valid Vulkan. The process ends next, so the instance is left alive.
    unsafe {
        let instance =
            entry.create_instance(&vk::InstanceCreateInfo::default().application_info(&application), None)?;
        let describe = |device| {
            let properties = instance.get_physical_device_properties(device);
            let name = properties.device_name_as_c_str().unwrap_or_default().to_string_lossy().into_owned();
            let mut driver = vk::PhysicalDeviceDriverProperties::default();
            if properties.api_version.min(version) >= vk::API_VERSION_1_2 {
                instance.get_physical_device_properties2(
                    device,
                    &mut vk::PhysicalDeviceProperties2::default().push_next(&mut driver),
                );
            }
            let driver = driver.driver_name_as_c_str().unwrap_or_default().to_string_lossy();
            Gpu { is_mofette: format!("{name} {driver}").to_lowercase().contains("mofette"), name }
        };
        Ok(instance.enumerate_physical_devices()?.into_iter().map(describe).collect())
    }
}
