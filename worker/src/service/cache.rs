//! The problems that a worker has been sent, by content hash.

use ropf_tasks::instance::Instance;
use std::collections::VecDeque;
use std::sync::Arc;

/// The most problems to keep, however small they are.
const MAX_PROBLEMS: usize = 128;
/// What tasks keep with a problem is far larger than it, so only this part of the cache has that.
const KEEPING_PART: usize = 16;

pub(super) struct Cache {
    /// The most recently used first.
    entries: VecDeque<Entry>,
    max_bytes: usize,
    slots: usize,
}

struct Entry {
    instance: Arc<Instance>,
    bytes: usize,
}

impl Cache {
    /// One problem for each slot is kept whatever its size, or tasks would evict each other's.
    pub fn new(max_bytes: usize, slots: usize) -> Self {
        Self { entries: VecDeque::new(), max_bytes, slots }
    }

    pub fn get(&mut self, hash: &[u8]) -> Option<Arc<Instance>> {
        let position = self.entries.iter().position(|entry| entry.instance.hash() == hash)?;
        let entry = self.entries.remove(position)?;
        let instance = entry.instance.clone();
        self.entries.push_front(entry);
        self.forget_for_older();
        Some(instance)
    }

    fn forget_for_older(&self) {
        let mut bytes = 0;
        for (position, entry) in self.entries.iter().enumerate() {
            bytes += entry.bytes;
            if position >= self.slots && bytes > self.max_bytes / KEEPING_PART {
                entry.instance.forget();
            }
        }
    }

    /// `bytes` is the size of the problem's encoding.
    pub fn insert(&mut self, instance: Instance, bytes: usize) {
        if self.get(&instance.hash()).is_none() {
            self.entries.push_front(Entry { instance: Arc::new(instance), bytes });
        }
        while self.entries.len() > self.slots && self.is_over_limit() {
            self.entries.pop_back();
        }
    }

    fn is_over_limit(&self) -> bool {
        let bytes: usize = self.entries.iter().map(|entry| entry.bytes).sum();
        self.entries.len() > MAX_PROBLEMS || bytes > self.max_bytes
    }
}

#[cfg(test)]
mod tests {
    use super::super::tests::instance;
    use super::{Cache, KEEPING_PART, MAX_PROBLEMS};

    fn kept(cache: &mut Cache, numbers: std::ops::Range<usize>) -> Vec<usize> {
        numbers.filter(|&number| cache.get(&instance(number).hash()).is_some()).collect()
    }

    #[test]
    fn the_least_recently_used_problem_goes_first() {
        let mut cache = Cache::new(30, 1);
        for number in [0, 1, 2, 2] {
            cache.insert(instance(number), 10);
        }
        assert_eq!(kept(&mut cache, 0..1), [0]);
        cache.insert(instance(3), 10);
        assert_eq!(kept(&mut cache, 0..4), [0, 2, 3]);
    }

    #[test]
    fn each_slot_keeps_a_problem_larger_than_the_cache() {
        let mut cache = Cache::new(30, 2);
        (0..3).for_each(|number| cache.insert(instance(number), 100));
        assert_eq!(kept(&mut cache, 0..3), [1, 2]);
    }

    #[test]
    fn what_tasks_keep_stays_only_with_the_latest_problems() {
        let mut cache = Cache::new(20 * KEEPING_PART, 1);
        (0..3).for_each(|number| cache.insert(instance(number), 10));
        let mut made_at =
            |number, now: usize| cache.get(&instance(number).hash()).unwrap().kept(&(), || now).1;
        let times = [0, 1, 0, 2, 0, 1].into_iter().enumerate().map(|(now, n)| made_at(n, now));
        assert_eq!(times.collect::<Vec<_>>(), [0, 1, 0, 3, 0, 5]);
    }

    #[test]
    fn small_problems_do_not_pile_up() {
        let mut cache = Cache::new(usize::MAX, 1);
        (0..2 * MAX_PROBLEMS).for_each(|number| cache.insert(instance(number), 1));
        assert_eq!(kept(&mut cache, 0..2 * MAX_PROBLEMS).len(), MAX_PROBLEMS);
    }
}
