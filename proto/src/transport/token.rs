//! Bearer tokens. None is taken from the command line, where other users could read it.

use super::{TransportError, read};
use sha2::{Digest, Sha256};
use std::path::Path;
use subtle::ConstantTimeEq;
use tonic::metadata::AsciiMetadataValue;

/// Which of the two services is meant. Each has its own token.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Coordinator,
    Worker,
}

impl Role {
    /// The environment variable that holds the token when no file is named.
    pub fn token_variable(self) -> &'static str {
        match self {
            Self::Coordinator => "ROPF_TOKEN",
            Self::Worker => "ROPF_WORKER_TOKEN",
        }
    }
}

const SCHEME: &str = "Bearer ";

#[derive(Clone)]
pub(super) struct Token {
    pub header: AsciiMetadataValue,
    digest: [u8; 32],
}

impl Token {
    /// An empty token is an error: a secret that failed to mount must not open the service.
    pub fn load(file: Option<&Path>, role: Role) -> Result<Option<Self>, TransportError> {
        let variable = role.token_variable();
        let (text, origin) = match (file, std::env::var_os(variable)) {
            (Some(path), _) => (read(path)?, path.display().to_string()),
            (None, Some(value)) => (value.to_string_lossy().into_owned(), variable.to_owned()),
            (None, None) => return Ok(None),
        };
        Self::parse(&text).map(Some).ok_or(TransportError::BadToken { origin })
    }

    fn parse(text: &str) -> Option<Self> {
        let secret = text.trim_start_matches('\u{feff}').trim();
        if secret.is_empty() || !secret.bytes().all(|byte| byte.is_ascii_graphic()) {
            return None;
        }
        let mut header: AsciiMetadataValue = format!("{SCHEME}{secret}").parse().ok()?;
        header.set_sensitive(true);
        Some(Self { header, digest: Sha256::digest(secret).into() })
    }

    /// Compares digests, so that the time taken tells neither the token's bytes nor its length.
    pub fn accepts(&self, header: &[u8]) -> bool {
        header.split_at_checked(SCHEME.len()).is_some_and(|(scheme, secret)| {
            scheme.eq_ignore_ascii_case(SCHEME.as_bytes())
                && Sha256::digest(secret).ct_eq(&self.digest).into()
        })
    }
}

#[cfg(test)]
mod tests {
    use super::Token;

    #[test]
    fn only_the_whole_token_is_accepted() {
        let token = Token::parse("\u{feff}s3cret\r\n").unwrap();
        assert!(token.accepts(token.header.as_bytes()));
        assert!(token.accepts(b"bearer s3cret"));
        for wrong in ["", "Bearer ", "Bearer s3cre", "Bearer s3crets", "Bearer S3CRET", "s3cret"] {
            assert!(!token.accepts(wrong.as_bytes()), "{wrong:?}");
        }
    }

    #[test]
    fn a_token_is_one_visible_word() {
        for text in ["", " \n", "two words", "two\nlines", "naïve"] {
            assert!(Token::parse(text).is_none(), "{text:?}");
        }
    }
}
