//! Frames that are not the golden ones: each beside its golden frame and their difference.

use super::frame::Document;
use super::parts::{Section, remainder};
use crate::golden::{Mismatch, Picture, Review};
use crate::text::{count, shortened};
use base64::prelude::{BASE64_STANDARD, Engine};
use maud::{Markup, html};
use std::path::PathBuf;

const MOST_LISTED: usize = 200;
const MOST_PICTURED: usize = 20;
/// Once the pictures take this much, further frames are only listed.
const PICTURE_BYTES: usize = 16 << 20;

/// `folder` is that of the golden frames.
pub fn golden_page(folder: &str, review: &Review) -> String {
    let document = Document {
        title: "Presented frames",
        subtitle: format!("compared with {}", shortened(folder, 120)),
        lead: html! {},
        sections: vec![section(review)],
        has_script: false,
    };
    document.render()
}

pub fn section(review: &Review) -> Section {
    let mut rows = Vec::new();
    let mut bytes = 0;
    for mismatch in review.mismatches.iter().take(MOST_LISTED) {
        let has_room = rows.len() < MOST_PICTURED && bytes < PICTURE_BYTES;
        let row = html! {
            div.row {
                b { (mismatch.name.to_string()) } " " span.error { (mismatch.flaw.describe()) }
                @if has_room { (pictures(review, mismatch)) }
            }
        };
        bytes += row.0.len();
        rows.push(row);
    }
    let body = html! {
        @for row in &rows { (row) }
        (remainder(review.mismatches.len(), rows.len(), "frame"))
    };
    let remark = review.failure().unwrap_or_else(|| format!("{} as expected", count(review.frames, "frame")));
    Section { id: "golden", title: "Golden frames", remark, body }
}

fn pictures(review: &Review, mismatch: &Mismatch) -> Markup {
    let read = |path: &Option<PathBuf>| Picture::read(path.as_ref()?).ok();
    html! {
        div.pictures {
            (figure("Golden", read(&mismatch.golden)))
            (figure("This run", read(&mismatch.actual)))
            (figure("Difference: red is wrong, yellow is tolerated", review.difference(mismatch)))
        }
    }
}

/// The picture is encoded anew, so that nothing but its pixels reaches the page.
fn figure(caption: &str, picture: Option<Picture>) -> Markup {
    html! {
        figure {
            figcaption { (caption) }
            @match picture.and_then(|picture| picture.to_png().ok()) {
                Some(png) => { img alt=(caption) src={ "data:image/png;base64," (BASE64_STANDARD.encode(png)) }; }
                None => { p.faint { "none" } }
            }
        }
    }
}
