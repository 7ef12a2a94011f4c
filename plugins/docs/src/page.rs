//! The links and anchors of one Markdown file.

use std::collections::HashSet;

use pulldown_cmark::{Event, LinkType, Options, Parser, Tag, TagEnd};

#[derive(Default)]
pub struct Page {
    /// Each link to a file or an anchor, with its line. Web and mail links are left out.
    pub links: Vec<(usize, String)>,
    /// In lower case.
    pub anchors: HashSet<String>,
}

impl Page {
    pub fn parse(text: &str) -> Self {
        let options = Options::ENABLE_TABLES | Options::ENABLE_FOOTNOTES | Options::ENABLE_YAML_STYLE_METADATA_BLOCKS;
        let line_ends: Vec<_> = text.match_indices('\n').map(|(at, _)| at).collect();
        let (mut page, mut heading) = (Self::default(), None::<String>);
        for (event, range) in Parser::new_ext(text, options).into_offset_iter() {
            match event {
                Event::Start(Tag::Link { link_type, dest_url, .. } | Tag::Image { link_type, dest_url, .. })
                    if link_type != LinkType::Email && is_local(&dest_url) =>
                {
                    page.links.push((1 + line_ends.partition_point(|&end| end < range.start), dest_url.into_string()));
                }
                Event::Start(Tag::Heading { .. }) => heading = Some(String::new()),
                Event::Text(part) | Event::Code(part) => heading.iter_mut().for_each(|heading| heading.push_str(&part)),
                Event::End(TagEnd::Heading(_)) => page.add_heading(&heading.take().unwrap_or_default()),
                Event::Html(html) | Event::InlineHtml(html) => {
                    let values = [" id=\"", " name=\""].into_iter().flat_map(|key| html.split(key).skip(1));
                    page.anchors
                        .extend(values.filter_map(|rest| rest.split_once('"')).map(|(id, _)| id.to_lowercase()));
                }
                _ => {}
            }
        }
        page
    }

    /// Makes the anchor as GitHub does, numbering repeats.
    fn add_heading(&mut self, title: &str) {
        let slug = title
            .to_lowercase()
            .replace(' ', "-")
            .replace(|c: char| !c.is_alphanumeric() && !matches!(c, '-' | '_'), "");
        let numbered = (1..).map(|number| format!("{slug}-{number}"));
        let free = [slug.clone()].into_iter().chain(numbered).find(|anchor| !self.anchors.contains(anchor));
        self.anchors.extend(free);
    }
}

fn is_local(url: &str) -> bool {
    !url.starts_with("//") && !url.split(['/', '#', '?']).next().is_some_and(|start| start.contains(':'))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn local_links_and_anchors_are_found() {
        let page = Page::parse(
            "# A `b`, c!\n\n[x](y.md) [w](https://w) `[n](o)`\n\n# A b c\n<a id=\"Z\"></a>\n![i][r]\n\n[r]: i.png",
        );
        assert_eq!(page.links, [(3, "y.md".to_owned()), (7, "i.png".to_owned())]);
        assert_eq!(page.anchors, ["a-b-c", "a-b-c-1", "z"].map(str::to_owned).into());
    }
}
