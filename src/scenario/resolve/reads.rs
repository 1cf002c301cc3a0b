//! The clients that read from proxies.

use super::names::Entry;
use crate::error::Result;
use crate::limits;
use crate::units::Time;

/// The reads a second of each item, at a node of `entry` that wants `wanted` items.
pub fn rate(entry: &Entry<'_>, wanted: usize, end: Time) -> Result<f64> {
    let rate = entry.proxy.map_or(0.0, |proxy| proxy.reads_per_second.0.to_f64());
    if rate > 0.0 {
        let place = entry.place.at("reads_per_second");
        if entry.wants.is_none() {
            return Err(place.error("this proxy wants nothing, so there is nothing to read", "add `wants: All(0.05)`"));
        }
        let each_second = rate * wanted as f64;
        place.limit(each_second as u64, limits::READS_PER_SECOND, "reads a second at one proxy")?;
        place.limit((each_second * end.secs()) as u64, limits::READS, "reads at one proxy")?;
    }
    Ok(rate)
}
