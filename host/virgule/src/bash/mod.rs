//! Reading shell text: which commands it runs, and where a caller's words end up. Nothing here runs or judges it.
//!
//! A span's placeholders become shell variables, and their values travel beside the script as
//! arguments of bash. So the [`Script`] that is parsed and judged is the very one that runs, and
//! it holds nothing that a caller typed.

mod carriers;
mod evaluation;
mod field;
mod files;
mod filters;
mod forms;
mod interpreters;
mod markers;
mod named_files;
mod parameter;
mod parse;
mod read_only;
mod script;
mod shell_options;
mod simple;
mod survey;
mod walk;
mod word;
mod wrappers;

pub(crate) use evaluation::commands_of_find;
pub(crate) use field::{Field, display};
pub(crate) use files::{FileUse, files_of};
pub(crate) use filters::only_reads_when_confined;
pub(crate) use forms::Parameter;
pub(crate) use read_only::{is_find_action, is_read_only};
pub(crate) use script::{Fragment, Script};
pub(crate) use survey::{Standing, survey};
pub(crate) use walk::Part;
pub(crate) use wrappers::layers;
