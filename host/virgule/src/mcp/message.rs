//! The messages of an MCP prompt.

use serde_json::Value;

/// One message of a prompt from an MCP server. It serializes as MCP has it, with `role` and `content`.
#[derive(Clone, Debug, PartialEq)]
pub struct Message(pub(crate) Value);

impl Message {
    /// `user` or `assistant`.
    pub fn role(&self) -> &str {
        self.0["role"].as_str().unwrap_or("user")
    }

    /// `text`, `image`, `audio`, `resource` or `resource_link`.
    pub fn kind(&self) -> &str {
        self.field("type").unwrap_or("text")
    }

    /// Its text, or that of its resource.
    pub fn text(&self) -> Option<&str> {
        self.field("text")
    }

    /// An image, a sound or a binary resource, in Base64.
    pub fn data(&self) -> Option<&str> {
        self.field("data").or(self.field("blob"))
    }

    /// The media type of its data or its resource.
    pub fn mime_type(&self) -> Option<&str> {
        self.field("mimeType")
    }

    /// The address of its resource.
    pub fn uri(&self) -> Option<&str> {
        self.field("uri")
    }

    fn field(&self, key: &str) -> Option<&str> {
        self.0["content"][key].as_str().or(self.0["content"]["resource"][key].as_str())
    }
}

/// For an application that takes one text. It names what is not text, and each role if there are two.
pub(crate) fn as_text(messages: &[Message]) -> String {
    let has_roles = messages.iter().any(|message| message.role() != "user");
    let one = |message: &Message| {
        let body = match (message.text(), message.uri()) {
            (Some(text), None) => text.to_owned(),
            (Some(text), Some(uri)) => format!("<resource uri={uri:?}>\n{text}\n</resource>"),
            (None, uri) => format!(
                "[{}]",
                [Some(message.kind()), uri, message.mime_type()].into_iter().flatten().collect::<Vec<_>>().join(" ")
            ),
        };
        if has_roles { format!("{}: {body}", message.role()) } else { body }
    };
    messages.iter().map(one).collect::<Vec<_>>().join("\n\n")
}
