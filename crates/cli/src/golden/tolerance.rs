//! How far a frame may be from its golden one.

use mofette_profile::input::parse_fraction;

/// The default allows no difference.
#[derive(clap::Args, Default)]
pub struct PixelTolerance {
    /// How far a colour channel may be off, from 0 to 255, and the share of pixels that may be off by more: 2,0.1%
    /// [default: 0]
    #[arg(long, value_name = "LEVELS|PERCENT%", value_delimiter = ',', value_parser = slack, requires = "golden")]
    golden_tolerance: Vec<Slack>,
}

#[derive(Clone, Copy)]
enum Slack {
    Levels(u8),
    Share(f64),
}

fn slack(text: &str) -> Result<Slack, String> {
    if text.contains('%') {
        return parse_fraction(text).map(Slack::Share);
    }
    let levels = text.trim().parse().map(Slack::Levels);
    levels.map_err(|_| "expected levels from 0 to 255, or a share of the pixels such as 0.1%".into())
}

impl PixelTolerance {
    /// The greatest difference in a channel that does not make a pixel wrong.
    pub fn levels(&self) -> u8 {
        let levels = |slack: &Slack| if let Slack::Levels(levels) = slack { *levels } else { 0 };
        self.golden_tolerance.iter().map(levels).max().unwrap_or(0)
    }

    /// How many of so many pixels may be wrong.
    pub fn wrong_pixels(&self, pixels: u64) -> u64 {
        // In binary, 7% of 100 can come out just under 7.
        const ROUNDING: f64 = 1e-6;
        let count = |slack: &Slack| match slack {
            Slack::Share(share) => (share * pixels as f64 + ROUNDING) as u64,
            Slack::Levels(_) => 0,
        };
        self.golden_tolerance.iter().map(count).max().unwrap_or(0)
    }
}
