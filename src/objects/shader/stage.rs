//! Shader stages as Vulkan names them. Past the API there is only [`Stage`].

use ash::vk::ShaderStageFlags;
use mofette_raster::GraphicsStage;
use mofette_shader::Stage;

/// Every stage that the driver has.
pub fn stages() -> impl Iterator<Item = Stage> {
    GraphicsStage::ALL.into_iter().map(Stage::from).chain([Stage::Compute])
}

pub fn stage_flag(stage: Stage) -> ShaderStageFlags {
    match stage {
        Stage::Vertex => ShaderStageFlags::VERTEX,
        Stage::Fragment => ShaderStageFlags::FRAGMENT,
        Stage::Compute => ShaderStageFlags::COMPUTE,
    }
}

/// `None` for a stage that the driver does not have.
pub fn stage_from_vulkan(flag: ShaderStageFlags) -> Option<Stage> {
    stages().find(|&stage| stage_flag(stage) == flag)
}

/// `None` for a stage that no draw has.
pub fn graphics_stage(stage: Stage) -> Option<GraphicsStage> {
    GraphicsStage::ALL.into_iter().find(|&known| Stage::from(known) == stage)
}
