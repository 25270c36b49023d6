//! Pages. A token is the last id of its page, so runs that come or go shift no other.

use crate::messages::Invalid;
use crate::store::Page;

const DEFAULT_PAGE_SIZE: u32 = 100;
pub(super) const MAX_PAGE_SIZE: u32 = 1000;

pub(super) struct Paging {
    /// One longer than was asked for, which shows whether another follows.
    pub page: Page,
}

impl Paging {
    pub fn new(prefix: &str, size: u32, token: &str, newest_first: bool) -> Result<Self, Invalid> {
        if !(token.is_empty() || token.starts_with(prefix)) {
            return Err(Invalid::field("page_token", "empty, or the last next_page_token"));
        }
        let size = if size == 0 { DEFAULT_PAGE_SIZE } else { size.min(MAX_PAGE_SIZE) };
        let after = (!token.is_empty()).then(|| token.to_owned());
        Ok(Self { page: Page { after, size: size + 1, newest_first } })
    }

    /// Cuts `items` to the size that was asked for, and gives the next token.
    pub fn cut<T>(&self, items: &mut Vec<T>, id: impl Fn(&T) -> &String) -> String {
        let size = self.page.size as usize - 1;
        let has_more = items.len() > size;
        items.truncate(size);
        items.last().filter(|_| has_more).map(id).cloned().unwrap_or_default()
    }
}
