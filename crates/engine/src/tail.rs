//! Which moments a random time or size has.

use crate::decimal::decimal;

/// What is known of the tail of a random time or size X: bounds on its *tail index*, the `a` in P(X > x) ~ x^-a.
/// Moments of order `a` and above do not exist.
///
/// If X has a variance, its tail also tells how many values of X it takes to estimate the mean. Two tails are equal if
/// they have the same bounds on the index.
#[derive(Clone, Copy, Debug)]
pub struct Tail {
    at_least: f64,
    at_most: f64,
    values_needed: f64,
}

impl PartialEq for Tail {
    fn eq(&self, other: &Tail) -> bool {
        (self.at_least, self.at_most) == (other.at_least, other.at_most)
    }
}

impl Tail {
    /// Every moment exists.
    pub const LIGHT: Tail = Tail::of_index(f64::INFINITY);
    /// Nothing is known.
    pub const UNKNOWN: Tail = Tail { at_least: 0.0, at_most: f64::INFINITY, values_needed: 0.0 };

    /// A tail with exactly this index.
    pub const fn of_index(index: f64) -> Tail {
        Tail { at_least: index, at_most: index, values_needed: 0.0 }
    }

    /// The tail that follows from a mean and a variance. Either may be infinite, and the variance is NaN if it is not
    /// known. If both are finite, the tail counts as light.
    pub fn of_moments(mean: f64, variance: f64) -> Tail {
        let (at_least, at_most) = match (mean.is_finite(), variance) {
            (false, _) => (0.0, 1.0),
            (true, f64::INFINITY) => (1f64.next_up(), 2.0),
            (true, variance) if variance.is_nan() => (1f64.next_up(), f64::INFINITY),
            _ => return Tail::LIGHT,
        };
        Tail { at_least, at_most, values_needed: 0.0 }
    }

    /// Whether there is a mean, if that is known.
    pub fn has_mean(self) -> Option<bool> {
        self.has_moment(1.0)
    }

    /// Whether there is a variance, and so a standard error of the mean, if that is known.
    pub fn has_variance(self) -> Option<bool> {
        self.has_moment(2.0)
    }

    fn has_moment(self, order: f64) -> Option<bool> {
        (self.at_least > order).then_some(true).or((self.at_most <= order).then_some(false))
    }

    /// The index, if it is known exactly.
    pub fn index(self) -> Option<f64> {
        (self.at_least == self.at_most).then_some(self.at_least)
    }

    /// How many values it takes before their mean has a standard error that can be trusted. A smaller sample would
    /// seldom hold any of the rare, large values that make up much of the mean.
    pub fn values_needed(self) -> f64 {
        self.values_needed
    }

    /// The same tail, with another number for [`values_needed`](Self::values_needed).
    #[must_use]
    pub fn needing(self, values_needed: f64) -> Tail {
        Tail { values_needed, ..self }
    }

    /// The tail of a sum of about `count` independent values that each have this tail.
    #[must_use]
    pub fn summed(self, count: f64) -> Tail {
        self.needing(if count > 0.0 { self.values_needed / count } else { 0.0 })
    }

    /// The heavier of two tails. It is the tail of the sum of two times, of the longer of the two, or of a mixture of
    /// them.
    #[must_use]
    pub fn heavier(self, other: Tail) -> Tail {
        Tail {
            at_least: self.at_least.min(other.at_least),
            at_most: self.at_most.min(other.at_most),
            values_needed: self.values_needed.max(other.values_needed),
        }
    }

    /// The tail of the shorter of two independent times.
    #[must_use]
    pub(crate) fn first_of(self, other: Tail) -> Tail {
        // Indices are decimals, and 0.7 + 0.3 must not pass for more or less than 1.
        let add = |a: f64, b: f64| {
            if decimal(a) == a && decimal(b) == b { decimal(a + b) } else { (a + b).next_up() }
        };
        Tail {
            at_least: add(self.at_least, other.at_least),
            at_most: add(self.at_most, other.at_most),
            values_needed: self.values_needed.min(other.values_needed),
        }
    }

    /// The tail of a time that may have this tail, the `other` tail, or any tail between the two.
    #[must_use]
    pub fn or(self, other: Tail) -> Tail {
        Tail {
            at_least: self.at_least.min(other.at_least),
            at_most: self.at_most.max(other.at_most),
            values_needed: self.values_needed.max(other.values_needed),
        }
    }

    /// The tail of the time that is left of a wait with this tail, at a moment that is chosen independently of the
    /// waits. Its index is lower by one.
    #[must_use]
    pub fn remainder(self) -> Tail {
        let less_one = |index: f64| {
            if decimal(index) == index { decimal(index - 1.0) } else { index - 1.0 }.max(0.0)
        };
        Tail { at_least: less_one(self.at_least), at_most: less_one(self.at_most), ..self }
    }
}
