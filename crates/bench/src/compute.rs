//! Compute workloads: 16 MiB of random floats in, and up to as much out.

use crate::client::{Bindings, Buffer, Client, Measured, fastest, once, random_floats, spirv};
use anyhow::Result;
use ash::vk;

const FLOATS: usize = 4 << 20;

struct Kernels {
    client: Client,
    bindings: Bindings,
    input: Buffer,
    output: Buffer,
}

impl Kernels {
    fn new() -> Result<Self> {
        let client = Client::new()?;
        let bindings = client.bindings()?;
        let output = client.buffer_of(&vec![0f32; FLOATS])?;
        let input = client.buffer_of(&random_floats(FLOATS))?;
        client.bind_buffer(bindings.set, 0, input);
        client.bind_buffer(bindings.set, 1, output);
        Ok(Self { client, bindings, input, output })
    }

    fn pipeline(&self, code: &[u32]) -> Result<vk::Pipeline> {
        let info = vk::ComputePipelineCreateInfo::default()
            .stage(self.client.stage(vk::ShaderStageFlags::COMPUTE, code)?)
            .layout(self.bindings.layout);
        // SAFETY: a valid call.
        Ok(unsafe { self.client.create_compute_pipelines(vk::PipelineCache::null(), &[info], None) }
            .map_err(|(_, error)| error)?[0])
    }

    fn dispatch(&self, pipeline: vk::Pipeline, [x, y]: [u32; 2]) -> Result<()> {
        let client = &self.client;
        let point = vk::PipelineBindPoint::COMPUTE;
        // SAFETY: valid calls, and the kernels stay inside the buffers.
        client.run(|commands| unsafe {
            let addresses = [self.input, self.output].map(|buffer| {
                client
                    .get_buffer_device_address(&vk::BufferDeviceAddressInfo::default().buffer(buffer.handle))
                    .to_ne_bytes()
            });
            let stage = vk::ShaderStageFlags::COMPUTE;
            client.cmd_push_constants(commands, self.bindings.layout, stage, 16, addresses.as_flattened());
            client.cmd_bind_pipeline(commands, point, pipeline);
            client.cmd_bind_descriptor_sets(commands, point, self.bindings.layout, 0, &[self.bindings.set], &[]);
            client.cmd_dispatch(commands, x, y, 1);
        })
    }
}

pub fn kernel(file: &str, groups: [u32; 2]) -> Result<Measured> {
    let kernels = Kernels::new()?;
    let pipeline = kernels.pipeline(&spirv(file)?)?;
    Ok(Measured {
        seconds: fastest(|| kernels.dispatch(pipeline, groups))?,
        checksum: kernels.output.checksum::<f32>(),
    })
}

/// Makes 300 buffers that stay alive, and has a shader read each through its address as soon as it exists.
pub fn addresses(scale: u32) -> Result<Measured> {
    let mut kernels = Kernels::new()?;
    let pipeline = kernels.pipeline(&spirv("pointers.comp")?)?;
    let values = random_floats(256);
    kernels.dispatch(pipeline, [1, 1])?;
    let seconds = once(|| {
        (0..300 * scale).try_for_each(|_| {
            kernels.input = kernels.client.buffer_of(&values)?;
            kernels.dispatch(pipeline, [1, 1])
        })
    })?;
    Ok(Measured { seconds, checksum: kernels.output.checksum::<f32>() })
}

/// From SPIR-V to the first result, for a shader of 300 statements.
pub fn long_shader(scale: u32) -> Result<Measured> {
    let statement = |index: u32| match index % 3 {
        0 => format!("v = v * 0.5 + source[i + {index}];\n"),
        1 => format!("if (v > 0.9) v = sqrt(v) - source[{index}] * 0.5;\n"),
        _ => format!("total += clamp(v, 0.1, 0.{index});\n"),
    };
    let body: String = (0..300 * scale).map(statement).collect();
    let head = include_str!("../../../shaders/bench/common.glsl");
    let file = tempfile::Builder::new().suffix(".comp").tempfile()?;
    let main = format!(
        "void main() {{ uint i = gl_GlobalInvocationID.x; float v = 0.0, total = 0.0;\n{body} result[i] = total; }}"
    );
    std::fs::write(&file, format!("#version 450\n{head}layout(local_size_x = 64) in;\n{main}"))?;
    let kernels = Kernels::new()?;
    let code = spirv(file.path())?;
    Ok(Measured {
        seconds: once(|| kernels.dispatch(kernels.pipeline(&code)?, [4, 1]))?,
        checksum: kernels.output.checksum::<f32>(),
    })
}
