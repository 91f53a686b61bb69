//! Decimal digits, which both `String.format` and `DecimalFormat` round and lay out.

/// A number without its sign: `0.digits` times ten to the power of `point`.
#[derive(Clone)]
pub(super) struct Decimal {
    /// In ASCII, with no zero at either end. Zero has none.
    digits: Vec<u8>,
    pub point: i64,
}

impl Decimal {
    /// From Rust's `{:e}` form.
    fn parse(scientific: &str) -> Self {
        let (mantissa, exponent) = scientific.split_once('e').unwrap_or((scientific, "0"));
        let digits = mantissa.bytes().filter(u8::is_ascii_digit).collect();
        let mut decimal = Self { digits, point: exponent.parse().unwrap_or(0) + 1 };
        decimal.trim();
        decimal
    }

    /// The fewest digits that identify a finite number.
    pub fn shortest(value: f64) -> Self {
        Self::parse(&format!("{value:e}"))
    }

    /// All the digits of a finite number.
    pub fn exact(value: f64) -> Self {
        Self::parse(&format!("{value:.767e}"))
    }

    pub fn whole(value: i128) -> Self {
        Self::parse(&format!("{value:e}"))
    }

    fn trim(&mut self) {
        while self.digits.pop_if(|it| *it == b'0').is_some() {}
        if self.digits.is_empty() {
            self.point = 0;
        }
    }

    pub fn len(&self) -> i64 {
        self.digits.len() as i64
    }

    fn digit(&self, at: i64) -> u8 {
        usize::try_from(at).ok().and_then(|at| self.digits.get(at).copied()).unwrap_or(b'0')
    }

    /// Whether it lies halfway between two numbers of `kept` digits.
    pub fn is_tie(&self, kept: i64) -> bool {
        kept + 1 == self.len() && self.digit(kept) == b'5'
    }

    pub fn round_half_up(&mut self, kept: i64) {
        self.cut(kept, self.digit(kept) >= b'5');
    }

    pub fn round_half_even(&mut self, kept: i64) {
        let stays = self.is_tie(kept) && self.digit(kept - 1).is_multiple_of(2);
        self.cut(kept, self.digit(kept) >= b'5' && !stays);
    }

    fn cut(&mut self, kept: i64, upwards: bool) {
        self.digits.truncate(kept.max(0) as usize);
        if upwards {
            while self.digits.pop_if(|it| *it == b'9').is_some() {}
            match self.digits.last_mut() {
                Some(last) => *last += 1,
                None => (self.digits, self.point) = (vec![b'1'], self.point + 1),
            }
        }
        self.trim();
    }

    /// So many digits before the point.
    pub fn before_point(&self, count: i64) -> String {
        (self.point - count..self.point).map(|at| char::from(self.digit(at))).collect()
    }

    /// So many digits after the point.
    pub fn after_point(&self, count: i64) -> String {
        (self.point..self.point + count).map(|at| char::from(self.digit(at))).collect()
    }
}

/// What a locale writes between digits.
#[derive(Clone, Copy)]
pub(super) struct Separators {
    pub point: char,
    group: char,
}

impl Separators {
    pub fn new(both: &str) -> Self {
        let mut both = both.chars();
        Self { point: both.next().unwrap_or('.'), group: both.next().unwrap_or(',') }
    }

    /// The digits in groups of a size, or as they are if that is zero.
    pub fn grouped(self, digits: &str, size: usize) -> String {
        let mut out = String::new();
        for (at, digit) in digits.char_indices() {
            if at > 0 && (digits.len() - at).is_multiple_of(size) {
                out.push(self.group);
            }
            out.push(digit);
        }
        out
    }
}
