//! Each line of `mistakes.txt` is a small module, which has to break the rule that it names.

use crate::support::{Device, assemble, package};
use ash::vk::{self, ShaderFloatControlsIndependence as Independence};
use mofette_registry::{Extension, FEATURES, Feature};
use std::collections::BTreeSet;
use std::fs;
use std::path::Path;

const TYPES: &str = "%void = OpTypeVoid; %bool = OpTypeBool; %u = OpTypeInt 32 0; %i = OpTypeInt 32 1; \
    %f = OpTypeFloat 32; %f2 = OpTypeVector %f 2; %f3 = OpTypeVector %f 3; %f4 = OpTypeVector %f 4; \
    %i2 = OpTypeVector %i 2; %u4 = OpTypeVector %u 4; %action = OpTypeFunction %void; %true = OpConstantTrue %bool; \
    %x = OpConstant %f 1; %xy = OpConstantNull %f2; %xyz = OpConstantNull %f3; %ij = OpConstantNull %i2";

/// The beginnings of the opcodes of each section before the function.
const SECTIONS: [&[&str]; 7] = [
    &["OpCapability"],
    &["OpExtension"],
    &["OpMemoryModel"],
    &["OpEntryPoint"],
    &["OpExecutionMode"],
    &["OpDecorat", "OpMemberDecorate", "OpGroupDecorate"],
    &["OpType", "OpConstant", "OpSpecConstant", "OpVariable"],
];

struct Case {
    device: Device,
    version: String,
    stage: String,
    listed: String,
    lines: Vec<String>,
}

impl Case {
    fn new(text: &str, device: &Device) -> Self {
        let mut case = Self {
            device: device.clone(),
            version: "spv1.6".into(),
            stage: "GLCompute".into(),
            listed: String::new(),
            lines: Vec::new(),
        };
        case.add(TYPES);
        let numbers = text.split([' ', ';']).filter_map(|word| word.strip_prefix("%n")?.parse::<u32>().ok());
        BTreeSet::from_iter(numbers)
            .iter()
            .for_each(|number| case.add(&format!("%n{number} = OpConstant %u {number}")));
        case.add(text);
        case
    }

    fn add(&mut self, text: &str) {
        for line in text.split(';').map(str::trim) {
            match line.split(' ').collect::<Vec<_>>()[..] {
                ["stage", stage] => self.stage = stage.into(),
                ["spirv", version] => self.version = format!("spv{version}"),
                ["vulkan", "1.0"] => {
                    self.device.api_version = vk::API_VERSION_1_0;
                    self.device.enabled.set(Extension::KhrRelaxedBlockLayout, false);
                }
                ["unlisted"] => self.listed.clear(),
                ["can", ref names @ ..] => names.iter().for_each(|name| self.add(&format!("OpCapability {name}"))),
                ["physical"] => {
                    self.add("can Int64 PhysicalStorageBufferAddresses; OpMemoryModel PhysicalStorageBuffer64 GLSL450");
                }
                ["modelled"] => self.add("can VulkanMemoryModel; OpMemoryModel Logical Vulkan"),
                [verb @ ("with" | "without"), ref names @ ..] => {
                    let features = FEATURES.iter().filter(|(_, name)| names.iter().any(|part| name.contains(part)));
                    features.for_each(|(feature, _)| self.device.enabled.set(*feature, verb == "with"));
                }
                ["var", id, class, ty, ref decorations @ ..] => {
                    self.add(&format!("{id}_p = OpTypePointer {class} {ty}; {id} = OpVariable {id}_p {class}"));
                    let decorations = decorations.iter().map(|it| format!("OpDecorate {id} {}", it.replace('=', " ")));
                    self.lines.extend(decorations);
                    self.listed += &format!(" {id}");
                }
                ["block", id, class, ty] => {
                    self.add(&format!("{id}_t = OpTypeStruct {ty}; OpDecorate {id}_t Block"));
                    self.add(&format!("OpMemberDecorate {id}_t 0 Offset 0; {id}_m = OpTypePointer {class} {ty}"));
                    let binding = if class == "PushConstant" { "" } else { "DescriptorSet=0 Binding=0" };
                    self.add(&format!("var {id} {class} {id}_t {binding}"));
                    self.add(&format!("{id}_0 = OpConstant %u 0; {id}_at = OpAccessChain {id}_m {id} {id}_0"));
                }
                ["image", ref operands @ ..] => {
                    self.add(&format!("%t = OpTypeImage {}", operands.join(" ")));
                    self.add("var %v UniformConstant %t DescriptorSet=0 Binding=0; %image = OpLoad %t %v");
                }
                ["sampled", dim] => {
                    self.add(&format!("%t = OpTypeImage %f {dim} 0 0 0 1 Unknown; %s = OpTypeSampledImage %t"));
                    self.add("var %v UniformConstant %s DescriptorSet=0 Binding=0; %image = OpLoad %s %v");
                }
                _ => self.lines.push(line.into()),
            }
        }
    }

    fn words(mut self) -> Vec<u32> {
        let has = |start: &str| self.lines.iter().any(|line| line.starts_with(start));
        let defaults = [
            (!has("OpCapability Matrix"), "OpCapability Shader"),
            (!has("OpMemoryModel"), "OpMemoryModel Logical GLSL450"),
            (self.stage == "Fragment" && !has("OpExecutionMode %main O"), "OpExecutionMode %main OriginUpperLeft"),
            (self.stage == "GLCompute" && !has("OpExecutionModeId"), "OpExecutionMode %main LocalSize 1 1 1"),
        ];
        self.lines.extend(defaults.iter().filter(|(is_wanted, _)| *is_wanted).map(|(_, line)| line.to_string()));
        self.lines.push(format!("OpEntryPoint {} %main \"main\"{}", self.stage, self.listed));
        let section = |line: &String| {
            let opcode = line.split(' ').find(|word| word.starts_with("Op")).unwrap_or_default();
            let found = SECTIONS.iter().position(|starts| starts.iter().any(|start| opcode.starts_with(start)));
            found.unwrap_or(SECTIONS.len())
        };
        self.lines.insert(0, "%main = OpFunction %void None %action %entry = OpLabel".into());
        self.lines.sort_by_key(section);
        assemble(&(self.lines.join("\n") + "\nOpReturn OpFunctionEnd"), &self.version)
    }
}

fn ids_of(text: &str, device: &Device) -> BTreeSet<&'static str> {
    let case = Case::new(text, device);
    let device = case.device.clone();
    device.validate(&case.words()).iter().map(|violation| violation.id).collect()
}

fn written_mistakes(device: &Device) -> BTreeSet<&'static str> {
    let all = include_str!("mistakes.txt").replace("\n    ", " ");
    let mut provoked = BTreeSet::new();
    let mut wrong = Vec::new();
    for (expected, text) in all.lines().filter(|line| !line.starts_with('#')).filter_map(|line| line.split_once(": ")) {
        let case = Case::new(text, device);
        let violations = case.device.clone().validate(&case.words());
        let is_expected = |it: &mofette_spirv::Violation| it.id.ends_with(expected) || it.text.contains(expected);
        if !(violations.iter().any(is_expected) || expected == "valid" && violations.is_empty()) {
            wrong.push(format!("{expected}: {text}\n{violations:?}"));
        }
        provoked.extend(violations.iter().map(|violation| violation.id));
    }
    assert!(wrong.is_empty(), "{}", wrong.join("\n\n"));
    provoked
}

/// Each built-in, with a type that none has, in each stage and in three storage classes.
fn misused_built_ins(device: &Device) -> BTreeSet<&'static str> {
    let stages = "Vertex Fragment GLCompute TessellationControl TessellationEvaluation Geometry MeshEXT AnyHitKHR";
    let mut provoked = BTreeSet::new();
    for stage in stages.split(' ') {
        for class in ["Input", "Output", "Private"] {
            let text = format!("stage {stage}; var %v {class} %i2 BuiltIn=FullyCoveredEXT");
            let mut words = Case::new(&text, device).words();
            let at = words.iter().position(|word| *word == spirv::BuiltIn::FullyCoveredEXT as u32).unwrap();
            for built_in in (0..44).chain(4416..4441) {
                words[at] = built_in;
                provoked.extend(device.validate(&words).iter().map(|violation| violation.id));
            }
        }
    }
    provoked
}

fn float_controls(device: &Device) -> BTreeSet<&'static str> {
    let mut device = device.clone();
    let limits = &mut device.limits;
    [limits.shader_signed_zero_inf_nan_preserve_float16, limits.shader_denorm_preserve_float16] = [0; 2];
    [limits.shader_signed_zero_inf_nan_preserve_float32, limits.shader_denorm_preserve_float32] = [0; 2];
    [limits.shader_signed_zero_inf_nan_preserve_float64, limits.shader_denorm_preserve_float64] = [0; 2];
    [limits.shader_rounding_mode_rte_float16, limits.shader_rounding_mode_rte_float32] = [0; 2];
    limits.shader_rounding_mode_rte_float64 = 0;
    let mode = |name, bits| format!("can {name}; OpExecutionMode %main {name} {bits}");
    let pairs = [["DenormPreserve", "DenormFlushToZero"], ["RoundingModeRTE", "RoundingModeRTZ"]];
    let mut provoked = BTreeSet::new();
    for name in pairs.as_flattened().iter().copied().chain(["SignedZeroInfNanPreserve"]) {
        let ids = ids_of(&[16, 32, 64].map(|bits| mode(name, bits)).join(";"), &device);
        assert_eq!(ids.iter().filter(|id| id.contains(name)).count(), 3, "{ids:?}");
        provoked.extend(ids);
    }
    for level in [Independence::NONE, Independence::TYPE_32_ONLY] {
        device.limits.denorm_behavior_independence = level;
        device.limits.rounding_mode_independence = level;
        for [first, second] in pairs {
            provoked.extend(ids_of(&format!("{}; {}", mode(first, 16), mode(second, 64)), &device));
        }
    }
    provoked
}

fn ids_in_sources(folder: &Path) -> BTreeSet<String> {
    let of_path = |path: &Path| match fs::read_to_string(path) {
        Ok(code) => code.split('"').filter(|it| it.starts_with("VUID-") && it.len() > 5).map(str::to_owned).collect(),
        Err(_) => ids_in_sources(path),
    };
    fs::read_dir(folder).unwrap().flat_map(|entry| of_path(&entry.unwrap().path())).collect()
}

#[test]
fn every_id_is_provoked_and_listed() {
    let mut device = Device::new();
    device.limits.subgroup_quad_operations_in_all_stages = vk::FALSE;
    let mut provoked = written_mistakes(&device);
    provoked.extend(misused_built_ins(&device));
    provoked.extend(float_controls(&device));
    let huge = mofette_spirv::validate_workgroup([u32::MAX; 3], u32::MAX, &device.limits);
    provoked.extend(huge.iter().map(|violation| violation.id));
    // The tests of sizes provoke it.
    provoked.insert("MOFETTE-shader-partly-checked");

    let mut silent = ids_in_sources(&package().join("src"));
    silent.retain(|id| !provoked.contains(&**id) && !id.ends_with("01090") && !id.ends_with("04146"));
    assert!(silent.is_empty(), "no line of mistakes.txt provokes {silent:#?}");
    if std::env::var_os("MOFETTE_TEST_BLESS").is_some() {
        let header = "# @generated by `MOFETTE_TEST_BLESS=1 cargo test -p mofette-spirv`";
        let lines: String = [header].iter().chain(&provoked).map(|line| format!("{line}\n")).collect();
        fs::write(package().join("ids.txt"), lines).unwrap();
    } else {
        assert_eq!(BTreeSet::from_iter(mofette_spirv::ids()), provoked, "ids.txt is out of date");
    }
}

#[test]
fn what_is_newer_than_the_first_release_has_its_right_id_and_keeps_its_released_one() {
    let mut device = Device::new();
    device.enabled.set(Feature::ShaderFloat64, false);
    let text = "can Float64 ComputeDerivativeGroupQuadsKHR Pipes; OpExtension \"SPV_KHR_compute_shader_derivatives\"";
    let violations = device.validate(&Case::new(text, &device).words());
    let number = |id: &'static str| &id[id.len() - 5..];
    let ids: Vec<_> = violations.iter().map(|it| (number(it.id), it.released_id.map(number))).collect();
    assert_eq!(ids, [("08740", None), ("08740", Some("01090")), ("08739", None), ("08742", Some("04146"))]);
    let blames_vulkan: Vec<_> = violations.iter().map(|it| it.text.contains("Vulkan does not have")).collect();
    assert_eq!(blames_vulkan, [false, false, true, false]);
}
