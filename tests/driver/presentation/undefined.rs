//! An image that is presented with pixels that nothing wrote.

use super::Screen;
use crate::support::isolated;
use ash::vk::ImageLayout;

#[test]
fn an_undefined_pixel_is_presented() {
    isolated(&[("MOFETTE_CHECKS", "undefined-values")], || {
        let screen = Screen::headless();
        let chain = screen.chain();
        screen.show(&chain, 0).unwrap();
        screen.wait_idle();

        let index = screen.prepare(&chain, 1).unwrap();
        let discard = chain.images[index as usize].barrier(ImageLayout::UNDEFINED, ImageLayout::PRESENT_SRC_KHR);
        screen.run(|commands| screen.image_barrier(commands, discard));
        let message = screen.expect("MOFETTE-undefined-value", || {
            screen.present(&chain, index, &[]).unwrap();
            screen.wait_idle();
        });
        assert!(message.text.contains("is presented, at pixel (0, 0)") && message.text.contains("from UNDEFINED"));
        screen.destroy(&chain);
    });
}
