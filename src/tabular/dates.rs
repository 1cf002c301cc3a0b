//! Dates and times of day in their common spellings.

use jiff::civil::{Date, DateTime};
use jiff::tz::Offset;

use crate::units::Time;

pub const HOUR: Time = Time::from_secs(3_600);
pub const DAY: Time = Time::from_secs(86_400);

const MONTHS: [&str; 12] = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
];
const WEEKDAYS: [&str; 7] = ["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"];
const ZONES: [(&str, i64); 13] = [
    ("z", 0),
    ("utc", 0),
    ("gmt", 0),
    ("cet", 1),
    ("cest", 2),
    ("edt", -4),
    ("est", -5),
    ("cdt", -5),
    ("cst", -6),
    ("mdt", -6),
    ("mst", -7),
    ("pdt", -7),
    ("pst", -8),
];

const SHORTEST_INTERVAL: &str = "2024-01-01 - 2024-01-02";

/// How to read `11/5/2019`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Order {
    DayFirst,
    MonthFirst,
}

/// A date, a time of day, or both, parsed into parts.
#[derive(Clone, Debug, Default)]
pub struct Moment {
    /// The date's numbers as written, each with its count of digits.
    numbers: Vec<(i64, usize)>,
    month: Option<i64>,
    clock: Option<Time>,
    /// A numeric UTC offset. It overrides `zone`, since a name such as CST is ambiguous.
    offset: Option<Time>,
    zone: Option<Time>,
}

/// Consumes the digits at the start of `rest`, and returns their value and their count.
fn digits(rest: &mut &str) -> Option<(i64, usize)> {
    let (number, after) = rest.split_at(rest.bytes().take_while(u8::is_ascii_digit).count());
    *rest = after;
    Some((number.parse().ok()?, number.len()))
}

fn fraction((number, count): (i64, usize)) -> Time {
    Time((i128::from(number) * 1_000_000_000 / 10_i128.pow(count.min(30) as u32)) as i64)
}

fn clock(hour: i64, minute: i64, second: i64) -> Option<Time> {
    (hour <= 24 && minute < 60 && second <= 60).then(|| Time::from_secs(hour * 3_600 + minute * 60 + second))
}

impl Moment {
    pub fn parse(text: &str) -> Option<Self> {
        // An interval, `start - end`, is read as its start.
        if text.len() >= SHORTEST_INTERVAL.len()
            && let Some((start, end)) = text.split_at_checked((text.len() - " - ".len()) / 2)
            && let Some(end) = end.strip_prefix(" - ").filter(|end| !start.contains(" - ") && !end.contains(" - "))
            && let Some([start, _]) = Self::parse(start)
                .zip(Self::parse(end))
                .map(<[Self; 2]>::from)
                .filter(|ends| ends.iter().all(Self::has_date))
        {
            return Some(start);
        }
        let mut moment = Self::default();
        let mut rest = text;
        while let Some(first) = rest.chars().next() {
            if moment.offset.is_some() && moment.has_date() && (first.is_ascii_alphabetic() || "[(".contains(first)) {
                break;
            } else if first.is_ascii_digit() {
                moment.take_number(&mut rest)?;
            } else if first.is_ascii_alphabetic() {
                let (word, after) = rest.split_at(rest.bytes().take_while(u8::is_ascii_alphabetic).count());
                moment.take_word(&word.to_ascii_lowercase())?;
                rest = after;
            } else if matches!(first, '+' | '-')
                && moment.clock.is_some()
                && (moment.has_date() || moment.month.is_some())
            {
                rest = &rest[1..];
                let minutes = match digits(&mut rest)? {
                    (both, 4) => both / 100 * 60 + both % 100,
                    (hours, 1 | 2) if rest.starts_with(':') => {
                        rest = &rest[1..];
                        hours * 60 + digits(&mut rest).filter(|&(minutes, _)| minutes < 60)?.0
                    }
                    (hours, 1 | 2) => hours * 60,
                    _ => return None,
                };
                moment.offset = Some(Time::from_secs(if first == '-' { -60 * minutes } else { 60 * minutes }));
            } else {
                rest =
                    rest.strip_prefix([' ', '-', '/', '.', ',', ':', '_', '\u{a0}', '\u{202f}', '年', '月', '日'])?;
            }
        }
        let whole = moment.numbers.len() + usize::from(moment.month.is_some());
        (whole == 3 || (whole == 0 && moment.clock.is_some())).then_some(moment)
    }

    /// A time of day alone, which may be written `16.00.00`, or a duration such as `2 days 16:00:00`.
    pub fn parse_clock(text: &str) -> Option<Self> {
        if let Some((days, rest)) = text.split_once(" day") {
            let days = Time(DAY.0 * i64::from(days.parse::<u16>().ok()?));
            let clock = Self::parse(rest.trim_start_matches(['s', ','])).filter(|moment| !moment.has_date())?.clock?;
            return Some(Self { clock: Some(days + clock), ..Self::default() });
        }
        let is_dotted = matches!(text.splitn(4, ['.', ',']).map(str::len).collect::<Vec<_>>()[..], [1 | 2, 2, 2, ..]);
        let moment =
            if is_dotted && !text.contains(':') { Self::parse(&text.replacen('.', ":", 2)) } else { Self::parse(text) };
        moment.filter(|moment| !moment.has_date())
    }

    /// Whether the date exists in at least one order of day and month.
    pub fn is_valid(&self) -> bool {
        [Order::DayFirst, Order::MonthFirst].iter().any(|&order| self.time(order).is_some())
    }

    pub fn has_zone(&self) -> bool {
        self.offset.or(self.zone).is_some()
    }

    fn take_number(&mut self, rest: &mut &str) -> Option<()> {
        let (number, count) = digits(rest)?;
        // After a date, dots can only be those of a time of day.
        let colons: &[char] = if self.has_date() { &[':', '.'] } else { &[':'] };
        let mut next = |separators: &[char]| {
            let mut after = rest.strip_prefix(separators)?;
            digits(&mut after).inspect(|_| *rest = after)
        };
        if self.clock.is_none()
            && count <= 2
            && let Some((minute, _)) = next(colons)
        {
            let second = next(colons).map_or(0, |(second, _)| second);
            self.clock = Some(clock(number, minute, second)? + next(&['.', ',', ':']).map_or(Time::ZERO, fraction));
        } else if self.numbers.is_empty() && matches!(count, 8 | 12 | 14) {
            let scale = 10_i64.pow(count as u32 - 8);
            let date = number / scale;
            let time = number % scale * (1_000_000 / scale);
            self.numbers = vec![(date / 10_000, 4), (date / 100 % 100, 2), (date % 100, 2)];
            self.clock = if count > 8 { Some(clock(time / 10_000, time / 100 % 100, time % 100)?) } else { None };
        } else if self.has_date() && self.clock.is_none() && matches!(count, 4 | 6 | 9 | 12) {
            // A time of day without separators, such as 170000065 for 17:00:00.065.
            let (places, number) = if count == 4 { (0, number * 100) } else { (count - 6, number) };
            let time = number / 10_i64.pow(places as u32);
            let part = number % 10_i64.pow(places as u32);
            self.clock = Some(
                clock(time / 10_000, time / 100 % 100, time % 100)?
                    + fraction(next(&['.', ',']).unwrap_or((part, places))),
            );
        } else {
            self.numbers.push((number, count));
        }
        (self.numbers.len() <= 3).then_some(())
    }

    fn take_word(&mut self, word: &str) -> Option<()> {
        let names = |name: &&str| word.len() >= 3 && name.starts_with(word);
        let half_day = Time::from_secs(12 * 3_600);
        match (month_named(word), zone(word)) {
            (Some(month), _) if self.month.is_none() => self.month = Some(month.into()),
            (_, Some(offset)) => self.zone = Some(offset),
            _ if word == "am" || word == "pm" => {
                self.clock = Some(Time(self.clock?.0 % half_day.0) + if word == "pm" { half_day } else { Time::ZERO })
            }
            _ if ["t", "st", "nd", "rd", "th", "at"].contains(&word) || WEEKDAYS.iter().any(names) => {}
            _ => return None,
        }
        Some(())
    }

    pub fn has_date(&self) -> bool {
        self.numbers.len() + usize::from(self.month.is_some()) == 3
    }

    pub fn has_clock(&self) -> bool {
        self.clock.is_some()
    }

    /// Whether the order of day and month is known: the year comes first, or the month is a name.
    pub fn is_unambiguous(&self) -> bool {
        self.month.is_some() || matches!(self.numbers.first(), Some((_, 4)))
    }

    pub fn date(&self, order: Order) -> Option<Date> {
        let (year, month, day) = match (&self.numbers[..], self.month, order) {
            ([year @ (_, 4), day], Some(month), _) | ([day, year], Some(month), _) => (*year, month, day.0),
            ([year @ (_, 4), month, day], None, _)
            | ([day, month, year], None, Order::DayFirst)
            | ([month, day, year], None, Order::MonthFirst) => (*year, month.0, day.0),
            _ => return None,
        };
        let year = match year {
            (year @ ..69, 2) => 2_000 + year,
            (year, 2) => 1_900 + year,
            (year @ 1_700..2_250, 4) => year,
            _ => return None,
        };
        Date::new(year as i16, month.try_into().ok()?, day.try_into().ok()?).ok()
    }

    /// The time since 1970, or since midnight if there is no date. A time without a zone is taken as UTC.
    pub fn time(&self, order: Order) -> Option<Time> {
        let midnight = if self.has_date() { instant(self.date(order)?.into(), Offset::UTC)? } else { Time::ZERO };
        Some(midnight + self.clock.unwrap_or_default() - self.offset.or(self.zone).unwrap_or_default())
    }
}

pub fn instant(time: DateTime, offset: Offset) -> Option<Time> {
    offset.to_timestamp(time).ok()?.as_nanosecond().try_into().ok().map(Time)
}

/// The number of the month, from 1, that `word` names in full or by at least its first three letters.
pub fn month_named(word: &str) -> Option<i8> {
    let word = word.to_ascii_lowercase();
    (1..).zip(MONTHS).find(|(_, name)| word.len() >= 3 && name.starts_with(&word)).map(|(number, _)| number)
}

/// The offset of a zone that is known by name.
pub fn zone(name: &str) -> Option<Time> {
    ZONES.iter().find(|zone| zone.0.eq_ignore_ascii_case(name)).map(|&(_, hours)| Time::from_secs(hours * 3_600))
}

pub fn is_time(cell: &str) -> bool {
    Moment::parse(cell).is_some_and(|moment| moment.is_valid())
}

#[cfg(test)]
mod tests {
    use super::*;

    /// 2019-11-05 is day 18,205 of the epoch.
    #[test]
    fn many_spellings_of_one_instant() {
        for text in [
            "2019-11-05T13:30:00.25Z",
            "2019/11/05 09:30:00,250-04:00",
            "2019-11-05 19:00:00.25 +0530",
            "11/5/19 1:30:00.25 PM",
            "5 Nov 2019 13:30:00.25 GMT",
            "Tuesday, November 5th, 2019 08:30:00.25 EST",
            "05/Nov/2019:13:30:00.25",
            "20191105 133000250",
            "20191105T133000.25",
            "Tue Nov 5 13:30:00.25 2019",
            "11/05/2019 13.30.00,25",
            "2019-11-05-13.30.00.250000",
            "2019-11-05 21:30:00.25 +0800 CST",
            "2019-11-05 19:00:00.25 +0530 IST m=+0.01",
            "2019-11-05T14:30:00.25+01:00[Europe/Paris]",
            "Tue Nov 05 2019 14:30:00.25 GMT+0100 (Central European Standard Time)",
            "Tue Nov 05 08:30:00.25 -0500 2019",
        ] {
            assert_eq!(
                Moment::parse(text).and_then(|moment| moment.time(Order::MonthFirst)),
                Some(Time::from_millis((18_205 * 86_400 + 48_600) * 1_000 + 250)),
                "{text}"
            );
        }
    }

    #[test]
    fn what_is_no_time_is_refused() {
        for text in ["2019-02-30", "25:00", "13/13/2019", "Nov 2019", "1.5", "AIG-1007", "2019-11-05 10:00 XYZ"] {
            assert_eq!(Moment::parse(text).and_then(|moment| moment.time(Order::DayFirst)), None, "{text}");
        }
    }
}
