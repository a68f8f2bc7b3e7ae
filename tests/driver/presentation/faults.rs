//! Injected faults. Each frame counts twice: once as it is acquired, and once as it is presented.

use super::*;
use crate::support::isolated;

#[test]
fn a_swapchain_stays_suboptimal_or_out_of_date_until_it_is_replaced() {
    isolated(&[("MOFETTE_FAULTS", "suboptimal:at=4,out-of-date:at=8")], || {
        let screen = Screen::headless();
        let old = screen.chain();
        let results = [0, 1, 2, 3, 4].map(|frame| screen.show(&old, frame));
        assert_eq!(results, [Ok(false), Ok(true), Ok(true), Err(OUT_OF_DATE), Err(OUT_OF_DATE)]);
        let new = screen.create(&screen.info(SIZE).old_swapchain(old.handle)).unwrap();
        assert_eq!(screen.show(&new, 5), Ok(false));
    });
}

#[test]
fn a_lost_surface_stays_lost_and_a_new_one_works() {
    isolated(&[("MOFETTE_FAULTS", "surface-lost:at=3")], || {
        let screen = Screen::headless();
        let chain = screen.chain();
        assert_eq!(
            [0, 1, 2].map(|frame| screen.show(&chain, frame)),
            [Ok(false), Err(SURFACE_LOST), Err(SURFACE_LOST)]
        );
        assert_eq!(screen.capabilities().err(), Some(SURFACE_LOST));
        assert_eq!(screen.create(&screen.info(SIZE).old_swapchain(chain.handle)).err(), Some(SURFACE_LOST));
        let other = Screen::headless();
        assert_eq!(other.show(&other.chain(), 0), Ok(false));
    });
}

#[test]
fn an_acquisition_that_times_out_changes_nothing() {
    isolated(&[("MOFETTE_FAULTS", "timeout:at=1")], || {
        let screen = Screen::headless();
        let chain = screen.chain();
        let semaphore = screen.semaphore();
        let results = [(); 2].map(|()| screen.acquire_with(&chain, 1000, semaphore, vk::Fence::null()));
        assert_eq!(results, [Err(vk::Result::TIMEOUT), Ok((0, false))]);
    });
}

#[test]
fn a_lost_device_neither_acquires_nor_presents() {
    isolated(&[("MOFETTE_FAULTS", "device-lost:at=2")], || {
        let screen = Screen::headless();
        let lost = vk::Result::ERROR_DEVICE_LOST;
        let chain = screen.chain();
        let index = screen.prepare(&chain, 0).unwrap();
        assert_eq!(screen.prepare(&chain, 1).and_then(|_| unsafe { screen.device_wait_idle() }), Err(lost));
        assert_eq!(screen.present(&chain, index, &[]), Err(lost));
        assert_eq!(screen.acquire(&chain), Err(lost));
    });
}
