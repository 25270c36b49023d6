//! Reading and writing case files and controls files.

pub(crate) mod controls_file;
mod matpower;
mod script;
pub mod text;

use crate::case::{Case, Flaw, InputError, MAX_FILE_BYTES};

impl Case {
    /// Reads a case in any supported format, which is told from the content.
    pub fn read(file_name: &str, bytes: &[u8]) -> Result<Self, InputError> {
        if bytes.len() > MAX_FILE_BYTES {
            return Err(Flaw::too_large(MAX_FILE_BYTES >> 20, "MiB").in_file(file_name, ""));
        }
        let text = text::decode(bytes);
        let case = script::run(&text).and_then(matpower::case);
        let case = case.map_err(|flaw| flaw.in_file(file_name, &text))?;
        Ok(Self { file_name: file_name.to_owned(), ..case })
    }
}
