//! What a column's heading suggests. A heading is a hint only: the cells decide.

use crate::units::TimeUnit;

const TIME_WORDS: &str = "time timestamp ts t date datetime epoch seconds secs elapsed unixtime zeit datum millis";
const FINER_WORDS: &str = "hh hhmm hhmmss msec usec nsec micros nanos nanosec subsec frac fraction";
/// Words for the time at which an event happened.
const EVENT_WORDS: &str =
    "event trade transact transaction exchange source sent observed observation measured sampled occurred";
/// Words for the time at which a record was received or stored.
const RECEIPT_WORDS: &str = "recv receive received receipt rx local collected ingest ingested ingestion arrival arrived \
    inserted fetched retrieved scraped server uploaded exported loaded processed captured logged stored";
/// Words for the start or end of a period.
const BOUND_WORDS: &str = "start stop end expiry expiration expires maturity settle settlement due";
/// The usual headings of an item column, likeliest first.
const ITEM_NAMES: &str =
    "item symbol ticker sym instrument sensor metric series tag topic device station page url name key";
const ITEM_WORDS: &str = "id code channel field tags measurement variable parameter entity host node instance site \
    location title target pair market product security label probe mote meter";
const STATE_WORDS: &str = "state status side action mode quality flag flags qualifier qualifiers condition cond unit units \
    uom note notes comment comments remark remarks direction alarm";
const VALUE_NAMES: &str = "value price val reading";
const COUNTER_WORDS: &str = "id index idx row rownum record line seq seqnum sequence no nr n num number";

fn among(words: &str, word: &str) -> Option<usize> {
    words.split(' ').position(|known| known == word)
}

/// The headings of one column, one from each header row.
#[derive(Clone, Debug, Default)]
pub struct Heading {
    /// Each heading in lower case, without surrounding brackets or underscores.
    texts: Vec<String>,
    /// The words of all the headings. `Time (ms)`, `time_ms` and `timeMs` each give `time` and `ms`.
    words: Vec<String>,
}

/// What the times in a column mean, in order of preference.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum TimeRole {
    Event,
    Unstated,
    Receipt,
    Bound,
}

impl Heading {
    pub fn new<'a>(texts: impl IntoIterator<Item = &'a str>) -> Self {
        let mut heading = Self::default();
        for text in texts.into_iter().filter(|text| !text.is_empty()) {
            heading.texts.push(text.trim_matches(['<', '>', '_', '@']).to_lowercase());
            for word in text.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty()) {
                heading.words.push(word.to_lowercase());
                let humps = word
                    .char_indices()
                    .zip(word.chars().skip(1))
                    .filter(|((_, one), next)| one.is_lowercase() && next.is_uppercase());
                let cuts: Vec<usize> = [0]
                    .into_iter()
                    .chain(humps.map(|((at, one), _)| at + one.len_utf8()))
                    .chain([word.len()])
                    .collect();
                let is_camel_case = cuts.len() > 2;
                if is_camel_case {
                    heading.words.extend(cuts.windows(2).map(|cut| word[cut[0]..cut[1]].to_lowercase()));
                }
            }
        }
        heading
    }

    pub fn is_empty(&self) -> bool {
        self.texts.is_empty()
    }

    pub fn words(&self) -> impl Iterator<Item = &str> + Clone {
        self.words.iter().map(String::as_str)
    }

    /// Whether the heading contains any of the space-separated `words`.
    pub fn mentions(&self, words: &str) -> bool {
        self.words().any(|word| among(words, word).is_some())
    }

    /// The index of the first of the space-separated `names` that equals a whole heading.
    pub fn rank_among(&self, names: &str) -> Option<usize> {
        self.texts.iter().filter_map(|text| among(names, text)).min()
    }

    /// Whether a whole heading equals `name`, which must be in lower case.
    pub fn is(&self, name: &str) -> bool {
        self.texts.iter().any(|text| text == name.trim_matches(['<', '>', '_', '@']))
    }

    pub fn is_time(&self) -> bool {
        self.rank_among(TIME_WORDS).is_some()
    }

    /// Whether every word is about time, as in `Elapsed time (s)` or `nsec`, but not in `latency_ms`.
    pub fn is_only_of_time(&self) -> bool {
        let is_of_time = |word: &str| {
            among(TIME_WORDS, word).or(among(FINER_WORDS, word)).is_some()
                || (word.len() > 1 && TimeUnit::named(word).is_some())
        };
        self.words().any(is_of_time) && self.words().all(|word| is_of_time(word) || word == "s")
    }

    pub fn suggests_time(&self) -> bool {
        let ends_in_at = self.words.len() > 1 && self.words.last().is_some_and(|word| word == "at");
        ends_in_at || self.mentions(TIME_WORDS) || self.words().any(|word| word.ends_with("timestamp"))
    }

    pub fn time_role(&self) -> TimeRole {
        let roles =
            [(BOUND_WORDS, TimeRole::Bound), (RECEIPT_WORDS, TimeRole::Receipt), (EVENT_WORDS, TimeRole::Event)];
        roles.into_iter().find(|(words, _)| self.mentions(words)).map_or(TimeRole::Unstated, |(_, role)| role)
    }

    pub fn item_rank(&self) -> Option<usize> {
        self.rank_among(ITEM_NAMES)
    }

    pub fn suggests_item(&self) -> bool {
        self.mentions(ITEM_NAMES) || self.mentions(ITEM_WORDS)
    }

    pub fn suggests_state(&self) -> bool {
        self.mentions(STATE_WORDS)
    }

    pub fn value_rank(&self) -> Option<usize> {
        self.rank_among(VALUE_NAMES)
    }

    pub fn suggests_counter(&self) -> bool {
        self.mentions(COUNTER_WORDS) || self.words().any(|word| word.ends_with("id"))
    }
}
