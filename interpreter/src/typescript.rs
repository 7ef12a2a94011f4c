//! From TypeScript to JavaScript, with the way back to the author's lines. No type is checked.

use std::path::Path;

use oxc_allocator::Allocator;
use oxc_codegen::{Codegen, CodegenOptions, CommentOptions};
use oxc_parser::Parser;
use oxc_semantic::SemanticBuilder;
use oxc_span::SourceType;
use oxc_transformer::{TransformOptions, Transformer};

/// Both count from 1.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Position {
    pub line: u32,
    pub column: u32,
}

impl Position {
    /// Of the byte at `offset`.
    pub fn in_text(text: &str, offset: usize) -> Self {
        let before = &text[..text.floor_char_boundary(offset)];
        let last_line = before.rsplit('\n').next().unwrap_or_default();
        Self { line: before.matches('\n').count() as u32 + 1, column: last_line.chars().count() as u32 + 1 }
    }
}

pub struct Stripped {
    pub code: String,
    /// Where each token of `code` is, and where the author wrote it, in order.
    pub tokens: Vec<(Position, Position)>,
}

pub struct SyntaxFault {
    pub message: String,
    pub at: Position,
}

pub fn strip(text: &str) -> Result<Stripped, SyntaxFault> {
    // Only the extension matters to the transformer.
    let (allocator, path) = (Allocator::default(), Path::new("script.ts"));
    let parsed = Parser::new(&allocator, text, SourceType::ts().with_module(true)).parse();
    let (mut program, mut diagnostics) = (parsed.program, parsed.diagnostics);

    if !diagnostics.has_errors() {
        let scoping = SemanticBuilder::new().with_enum_eval(true).build(&program).semantic.into_scoping();
        let transformer = Transformer::new(&allocator, path, &TransformOptions::default());
        diagnostics = transformer.build_with_scoping(scoping, &mut program).diagnostics;
    }
    if let Some(error) = diagnostics.errors().next() {
        let offset = error.labels.first().map_or(0, |label| label.offset() as usize);
        return Err(SyntaxFault { message: error.message.to_string(), at: Position::in_text(text, offset) });
    }

    let options = CodegenOptions {
        comments: CommentOptions::disabled(),
        source_map_path: Some(path.to_owned()),
        ..CodegenOptions::default()
    };
    let printed = Codegen::new().with_options(options).build(&program);
    let from_zero = |line, column| Position { line: line + 1, column: column + 1 };
    let mut tokens = Vec::new();
    for token in printed.map.iter().flat_map(|map| map.get_tokens()) {
        let written = from_zero(token.get_src_line(), token.get_src_col());
        tokens.push((from_zero(token.get_dst_line(), token.get_dst_col()), written));
    }
    Ok(Stripped { code: printed.code, tokens })
}
