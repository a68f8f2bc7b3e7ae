//! What surrounds the sections of any page: its head, title, contents, style and script.

use super::parts::Section;
use crate::text::shortened;
use base64::prelude::{BASE64_STANDARD, Engine};
use maud::{DOCTYPE, Markup, PreEscaped, html};
use sha2::{Digest, Sha256};

const STYLE: &str = include_str!("page.css");
const SCRIPT: &str = include_str!("page.js");

pub struct Document<'a> {
    pub title: &'a str,
    /// Printable.
    pub subtitle: String,
    /// What comes before the sections.
    pub lead: Markup,
    pub sections: Vec<Section>,
    pub has_script: bool,
}

impl Document<'_> {
    pub fn render(self) -> String {
        let title = shortened(self.title, 120);
        let page = html! {
            (DOCTYPE)
            html lang="en" {
                head {
                    meta charset="utf-8";
                    meta http-equiv="Content-Security-Policy" content=(security_policy());
                    meta name="viewport" content="width=device-width, initial-scale=1";
                    title { (title) " · Mofette" }
                    style { (PreEscaped(STYLE)) }
                }
                body {
                    header { h1 { (title) } p { (self.subtitle) } }
                    (self.lead)
                    nav { @for section in &self.sections { a href={ "#" (section.id) } { (section.title) } " " } }
                    main { @for section in &self.sections { (section) "\n" } }
                    footer { "Written by mofette " (env!("CARGO_PKG_VERSION")) "." }
                    @if self.has_script { script type="module" { (PreEscaped(SCRIPT)) } }
                }
            }
        };
        page.into_string() + "\n"
    }
}

/// Lets the page load nothing, and run no script but ours.
fn security_policy() -> String {
    // A browser takes the digest after it has turned CRLF into LF.
    let digest = BASE64_STANDARD.encode(Sha256::digest(SCRIPT.replace("\r\n", "\n")));
    format!("default-src 'none'; img-src data:; style-src 'unsafe-inline'; script-src 'sha256-{digest}'")
}
