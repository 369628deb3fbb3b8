//! Dates and times as people write them.

use arrow::array::timezone::Tz;
use chrono::{Datelike, NaiveDate, NaiveTime, Offset, TimeZone};
use provis_model::spec::DateOrder;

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
/// Hours ahead of UTC. Abbreviations that several zones share, such as CST and IST, are left out.
const ZONES: [(&str, i64); 14] = [
    ("Z", 0),
    ("UTC", 0),
    ("GMT", 0),
    ("CET", 1),
    ("CEST", 2),
    ("EET", 2),
    ("EEST", 3),
    ("JST", 9),
    ("EST", -5),
    ("EDT", -4),
    ("MST", -7),
    ("MDT", -6),
    ("PST", -8),
    ("PDT", -7),
];
const SECOND: i64 = 1_000_000_000;
/// 1970-01-01, in days from the start of the era.
const EPOCH: i32 = 719_163;

struct Scanner<'a>(&'a str);

impl<'a> Scanner<'a> {
    fn take(&mut self, len: usize) -> &'a str {
        let (taken, rest) = self.0.split_at(len);
        self.0 = rest;
        taken
    }

    /// A run of digits, and how many it has.
    #[inline]
    fn number(&mut self, most: usize) -> Option<(u32, usize)> {
        let len = self.0.bytes().take(most + 1).take_while(u8::is_ascii_digit).count();
        (1..=most)
            .contains(&len)
            .then(|| (self.take(len).bytes().fold(0, |sum, digit| 10 * sum + u32::from(digit - b'0')), len))
    }

    #[inline]
    fn one_of(&mut self, wanted: &[char]) -> Option<char> {
        let found = self.0.chars().next().filter(|next| wanted.contains(next))?;
        self.take(found.len_utf8());
        Some(found)
    }

    fn skip(&mut self, filler: &[char]) {
        self.0 = self.0.trim_start_matches(filler);
    }

    /// The position of a name that stands here, whole or cut to three letters or more.
    #[inline]
    fn name(&mut self, names: &[&str]) -> Option<u32> {
        let len = Some(self.0.bytes().take_while(u8::is_ascii_alphabetic).count()).filter(|len| *len >= 3)?;
        let at = names
            .iter()
            .position(|name| name.get(..len).is_some_and(|start| start.eq_ignore_ascii_case(&self.0[..len])))?;
        self.take(len);
        self.skip(&['.', ',', ' ', '-', '/']);
        Some(at as u32)
    }

    fn year(&mut self, may_be_short: bool) -> Option<i32> {
        match self.number(4)? {
            (year, 4) => Some(year as i32),
            (year, 2) if may_be_short => Some(year as i32 + if year < 70 { 2000 } else { 1900 }),
            _ => None,
        }
    }

    fn skip_ordinal(&mut self) {
        self.0 = ["st", "nd", "rd", "th"].into_iter().find_map(|ending| self.0.strip_prefix(ending)).unwrap_or(self.0);
    }

    /// With no `order`, only a spelling that can be read in one way.
    fn date(&mut self, order: Option<DateOrder>) -> Option<NaiveDate> {
        self.name(&WEEKDAYS);
        if let Some(month) = self.name(&MONTHS) {
            let (day, _) = self.number(2)?;
            self.skip_ordinal();
            self.skip(&[',', ' ', '-']);
            return NaiveDate::from_ymd_opt(self.year(false)?, month + 1, day);
        }
        let (first, first_len) = self.number(4)?;
        if first_len == 4 {
            let separator = self.one_of(&['-', '/', '.', '年'])?;
            let (month, _) = self.number(2)?;
            self.one_of(&[separator, '月'])?;
            let (day, _) = self.number(2)?;
            self.one_of(&['日']);
            return NaiveDate::from_ymd_opt(first as i32, month, day);
        }
        self.skip_ordinal();
        let separator = self.one_of(&['-', '/', '.', ' '])?;
        self.skip(&[' ']);
        if let Some(month) = self.name(&MONTHS) {
            return NaiveDate::from_ymd_opt(self.year(true)?, month + 1, first);
        }
        let (second, second_len) = self.number(2).filter(|_| separator != ' ')?;
        self.one_of(&[separator])?;
        self.skip(&[' ']);
        // 1.2.10 is a version, and 24-01-31 may start with its year.
        let year = self.year(separator == '/' || separator == '.' && first_len + second_len == 4)?;
        match if separator == '.' || first == second { DateOrder::DayFirst } else { order? } {
            DateOrder::DayFirst => NaiveDate::from_ymd_opt(year, second, first),
            DateOrder::MonthFirst => NaiveDate::from_ymd_opt(year, first, second),
        }
    }

    /// In nanoseconds from midnight.
    fn clock(&mut self) -> Option<i64> {
        let (mut hour, _) = self.number(2)?;
        let sixtieths = |scanner: &mut Self| {
            scanner.number(2).filter(|&(count, len)| len == 2 && count < 60).map(|(count, _)| count)
        };
        self.one_of(&[':'])?;
        let (minute, mut second, mut fraction) = (sixtieths(self)?, 0, 0);
        if self.one_of(&[':']).is_some() {
            second = sixtieths(self)?;
            if self.one_of(&['.', ',']).is_some() {
                let (digits, len) = self.number(9)?;
                fraction = digits * 10_u32.pow(9 - len as u32);
            }
        }
        self.skip(&[' ', '\u{202f}']);
        let is_next = |half: &&str| self.0.get(..half.len()).is_some_and(|next| next.eq_ignore_ascii_case(half));
        // A zone's name may start with the same letters.
        if let Some(half) =
            ["am", "pm", "a.m.", "p.m."].into_iter().find(is_next).filter(|_| !self.0.starts_with("America"))
        {
            self.take(half.len());
            self.skip(&[' ']);
            hour = Some(hour).filter(|hour| *hour <= 12)? % 12 + if half.starts_with('p') { 12 } else { 0 };
        }
        (hour < 24).then(|| i64::from((hour * 60 + minute) * 60 + second) * SECOND + i64::from(fraction))
    }

    /// How many seconds the rest of the text is ahead of UTC, at this wall-clock time.
    fn offset(mut self, date: NaiveDate, clock: i64) -> Option<i64> {
        if let Some((_, hours)) = ZONES.iter().find(|(name, _)| *name == self.0) {
            return Some(hours * 3600);
        }
        self.0 = self.0.strip_prefix("UTC").or(self.0.strip_prefix("GMT")).unwrap_or(self.0);
        let Some(sign) = self.one_of(&['+', '-']) else {
            let time = date.and_time(NaiveTime::from_num_seconds_from_midnight_opt((clock / SECOND) as u32, 0)?);
            let offset = self.0.parse::<Tz>().ok()?.offset_from_local_datetime(&time).earliest()?;
            return Some(offset.fix().local_minus_utc().into());
        };
        let (hours, minutes) = match self.number(4)? {
            (both, 4) => (both / 100, both % 100),
            (hours, _) if self.one_of(&[':']).is_some() => (hours, self.number(2)?.0),
            (hours, _) => (hours, 0),
        };
        // Some programs add the zone's name in brackets.
        let is_done = self.0.is_empty() || self.0.trim_start().starts_with(['[', '(']) && self.0.ends_with([']', ')']);
        (is_done && hours < 24 && minutes < 60)
            .then(|| i64::from(hours * 3600 + minutes * 60) * if sign == '-' { -1 } else { 1 })
    }
}

/// In days from 1970.
#[inline]
pub fn date(text: &str, order: Option<DateOrder>) -> Option<i32> {
    let mut scanner = Scanner(text);
    scanner.date(order).filter(|_| scanner.0.is_empty()).map(|date| date.num_days_from_ce() - EPOCH)
}

/// In ticks of so many nanoseconds from 1970, if that loses nothing, with whether the time named its zone.
pub fn time(text: &str, order: Option<DateOrder>, tick: i64) -> Option<(i64, bool)> {
    let mut scanner = Scanner(text);
    let date = scanner.date(order)?;
    let clock = match scanner.one_of(&['T', ' ', ',']) {
        Some(_) => {
            scanner.skip(&[' ']);
            scanner.clock().filter(|clock| clock % tick == 0)?
        }
        None => scanner.0.is_empty().then_some(0)?,
    };
    let has_zone = !scanner.0.is_empty();
    let seconds =
        i64::from(date.num_days_from_ce() - EPOCH) * 86_400 - if has_zone { scanner.offset(date, clock)? } else { 0 };
    Some((seconds.checked_mul(SECOND / tick)?.checked_add(clock / tick)?, has_zone))
}

/// In nanoseconds from midnight.
pub fn time_of_day(text: &str) -> Option<i64> {
    let mut scanner = Scanner(text);
    scanner.clock().filter(|_| scanner.0.is_empty())
}
