//! Splitting a plan's work among the jobs of a batch scheduler.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};
use tickwalk_engine::run::{Chunk, Plan};

const MAX_SHARDS: u64 = 1_000_000;

/// One of several equal shares of the work. It reads and prints as `I/N`, with I from 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub struct Shard {
    pub(crate) index: u64,
    pub(crate) count: u64,
}

impl Shard {
    /// A shard's share of a plan, or all of it.
    pub(crate) fn work(shard: Option<Shard>, plan: &Plan) -> Vec<Chunk> {
        plan.chunks()
            .into_iter()
            .map(|whole| shard.into_iter().fold(whole, |whole, shard| shard.share(whole)))
            .collect()
    }

    /// Its share of a point. The shares rotate with the point, so that a sweep with few replicates is
    /// spread evenly too.
    fn share(self, whole: Chunk) -> Chunk {
        let slice = (self.index - 1 + whole.point as u64) % self.count;
        let bound = |slice: u64| (whole.runs() * slice).div_ceil(self.count);
        Chunk { point: whole.point, replicates: bound(slice)..bound(slice + 1) }
    }
}

impl FromStr for Shard {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Shard, &'static str> {
        let numbers = text
            .split_once('/')
            .and_then(|(index, count)| index.trim().parse().ok().zip(count.trim().parse().ok()));
        let shard = numbers.map(|(index, count)| Shard { index, count });
        shard
            .filter(|shard| (1..=shard.count).contains(&shard.index) && shard.count <= MAX_SHARDS)
            .ok_or("use I/N with I from 1 to N, as in 2/10, and a million shards at most")
    }
}

impl fmt::Display for Shard {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{}/{}", self.index, self.count)
    }
}

impl TryFrom<String> for Shard {
    type Error = &'static str;

    fn try_from(text: String) -> Result<Shard, &'static str> {
        text.parse()
    }
}

impl From<Shard> for String {
    fn from(shard: Shard) -> String {
        shard.to_string()
    }
}
