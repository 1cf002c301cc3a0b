//! The `wants` that `init` writes: a tolerance for each item, or for each pattern if the items are many.

use std::collections::BTreeMap;

use crate::notation::write_value;
use crate::sorting::Arrange;
use crate::text::rounded;
use crate::trace::Profile;
use crate::trace::file::Recording;
use crate::units::Tolerance;

/// More items than this are grouped by patterns.
const MOST_NAMES: usize = 20;
/// An item gets a line of its own if its tolerance is more than this many times its pattern's, or less than the inverse.
const MOST_RATIO: f64 = 10.0;

type Item<'a> = (&'a str, Profile);
/// The items under each pattern.
type Groups<'a> = BTreeMap<String, Vec<&'a Item<'a>>>;

pub fn wants(recording: &Recording) -> String {
    let items: Vec<Item<'_>> =
        recording.items.iter().map(|(name, samples)| (&**name, Profile::new(samples, recording.versions))).collect();
    let mut lines = String::new();
    if items.len() <= MOST_NAMES {
        lines.extend(items.iter().map(own_line));
    } else if let Some(groups) = by_column(&items, recording) {
        // A column measures one thing, so a quiet item among its members needs no tolerance of its own.
        lines.extend(groups.iter().map(|(pattern, members)| pattern_line(pattern, members)));
    } else {
        for (pattern, members) in &by_name(&items) {
            let typical = median(members).tolerance;
            lines += &pattern_line(pattern, members);
            let differs = |(_, profile): &&Item<'_>| profile.moves() && are_far_apart(profile.tolerance, typical);
            lines.extend(members.iter().copied().filter(differs).map(own_line));
        }
    }
    format!("Items({{\n{lines}        }})")
}

fn line(name: &str, profile: &Profile, whose: &str) -> String {
    let name = write_value(&name);
    match profile.tolerance {
        Tolerance::Value(value) if profile.moves() => {
            format!("            {name}: {value}, // {whose} typical step is {}\n", rounded(profile.step.to_f64()))
        }
        Tolerance::Value(value) => format!("            {name}: {value}, // never changes\n"),
        Tolerance::Time(age) => format!("            {name}: \"{age}\",\n"),
    }
}

fn own_line((name, profile): &Item<'_>) -> String {
    line(name, profile, "its")
}

fn pattern_line(pattern: &str, members: &[&Item<'_>]) -> String {
    match members {
        [only] => own_line(only),
        _ => line(pattern, median(members), &format!("{} items; the middle one's", members.len())),
    }
}

/// The profile with the median tolerance. Items that never move count only if none does.
fn median<'a>(members: &[&'a Item<'_>]) -> &'a Profile {
    let any_moves = members.iter().any(|(_, profile)| profile.moves());
    let mut profiles: Vec<&Profile> =
        members.iter().map(|(_, profile)| profile).filter(|profile| profile.moves() || !any_moves).collect();
    profiles.arrange_by_key(|profile| profile.tolerance);
    profiles[profiles.len() / 2]
}

fn are_far_apart(one: Tolerance, other: Tolerance) -> bool {
    match (one.min(other), one.max(other)) {
        (Tolerance::Value(less), Tolerance::Value(more)) => more.to_f64() > MOST_RATIO * less.to_f64(),
        _ => false,
    }
}

fn group<'a>(items: &'a [Item<'a>], pattern_of: &dyn Fn(&str) -> String) -> Groups<'a> {
    let mut groups = Groups::new();
    items.iter().for_each(|item| groups.entry(pattern_of(item.0)).or_default().push(item));
    groups
}

fn has_one_wildcard(groups: &Groups<'_>) -> bool {
    groups.keys().all(|pattern| pattern.matches(['*', '?']).count() == 1)
}

/// A group for each column of values, if the items are named `name.column`.
fn by_column<'a>(items: &'a [Item<'a>], recording: &Recording) -> Option<Groups<'a>> {
    let columns = recording.accounts.iter().flat_map(|account| &account.value_columns);
    let mut endings: Vec<String> = columns.map(|column| format!(".{column}")).collect();
    // Of several patterns that match a name, the longest counts.
    endings.arrange_by(|one, other| other.len().cmp(&one.len()).then(one.cmp(other)));
    endings.dedup();
    let ending_of = |name: &str| endings.iter().find(|ending| name.ends_with(*ending)).map_or("", String::as_str);
    let groups = group(items, &|name| format!("*{}", ending_of(name)));
    (groups.len() > 1 && has_one_wildcard(&groups)).then_some(groups)
}

/// Groups the items by the start or the end of their names, whichever gives the most items their own tolerance.
fn by_name<'a>(items: &'a [Item<'a>]) -> Groups<'a> {
    // A name that two such patterns match goes to the longer pattern, which is the one made from that name.
    let is_break = |c: char| "._-/: ".contains(c);
    let by_end = |name: &str| name.rfind(is_break).map_or("*".to_owned(), |at| format!("*{}", &name[at..]));
    let by_start = |name: &str| name.find(is_break).map_or("*".to_owned(), |at| format!("{}*", &name[..=at]));
    let by_letters =
        |name: &str| name.find(|c: char| c.is_ascii_digit()).map_or("*".to_owned(), |at| format!("{}*", &name[..at]));
    let everything = || group(items, &|_| "*".to_owned());

    let suited = |members: &Vec<&Item<'_>>| {
        let typical = median(members).tolerance;
        members.iter().filter(|(_, profile)| profile.tolerance == typical).count()
    };
    let choices = [everything(), group(items, &by_letters), group(items, &by_start), group(items, &by_end)];
    let usable = choices.into_iter().filter(|groups| groups.len() <= MOST_NAMES && has_one_wildcard(groups));
    let best =
        usable.max_by_key(|groups| (groups.values().map(suited).sum::<usize>(), std::cmp::Reverse(groups.len())));
    best.unwrap_or_else(everything)
}
