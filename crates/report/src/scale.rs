//! From numbers to positions, and where the ticks go.

use crate::marks::CHARACTER_WIDTH;

/// An axis's range. On a logarithmic axis, it is the range of the logarithm.
pub(crate) struct Scale {
    low: f64,
    high: f64,
    is_log: bool,
}

impl Scale {
    /// Covers `values`, with a margin.
    pub fn covering(values: impl Iterator<Item = f64>, is_log: bool) -> Scale {
        // Halves, so that the width of any range is finite.
        let values = values
            .map(|value| if is_log { value.log10() } else { value / 2.0 })
            .filter(|value| value.is_finite());
        let (low, high) = values
            .fold((f64::MAX, f64::MIN), |(low, high), value| (low.min(value), high.max(value)));
        let margin = if high - low > 1e-9 * high.abs() {
            0.04 * (high - low)
        } else {
            (0.1 * high.abs()).max(if high == 0.0 || is_log { 0.5 } else { 0.0 })
        };
        Scale { low: low - margin, high: high + margin, is_log }
    }

    pub fn exactly([low, high]: [f64; 2]) -> Scale {
        Scale { low: low / 2.0, high: high / 2.0, is_log: false }
    }

    /// From 0 to 1. What lies beyond is put at the end.
    pub fn share(&self, value: f64) -> f64 {
        let value = if self.is_log { value.max(0.0).log10() } else { value / 2.0 };
        ((value - self.low) / (self.high - self.low)).clamp(0.0, 1.0)
    }

    /// Round values within the range, with their labels. Every second one is left out until they fit in `room`.
    pub fn ticks(&self, room: f64) -> Vec<(f64, String)> {
        let mut ticks = self.round_values();
        let widest = ticks.iter().map(|tick| tick.1.chars().count()).max().unwrap_or(0);
        while ticks.len() > 2 && (ticks.len() * (widest + 1)) as f64 * CHARACTER_WIDTH > room {
            ticks = ticks.into_iter().step_by(2).collect();
        }
        ticks
    }

    fn round_values(&self) -> Vec<(f64, String)> {
        if !self.is_log {
            return even_ticks(2.0 * self.low, 2.0 * self.high);
        }
        let decades = self.high - self.low;
        if decades < 0.8 {
            return even_ticks(10f64.powf(self.low), 10f64.powf(self.high));
        }
        let (digits, stride): (&[u8], _) =
            (if decades < 2.2 { &[1, 2, 5] } else { &[1] }, (decades / 7.0).ceil() as i32);
        let powers =
            (self.low.floor() as i32..=self.high as i32).filter(|power| power % stride == 0);
        let tick = |(digit, power): (u8, i32)| {
            let value = f64::from(digit) * 10f64.powi(power);
            let label = if (-3..=4).contains(&power) {
                format!("{value:.*}", (-power).max(0) as usize)
            } else {
                format!("{digit}e{power}")
            };
            (self.low..=self.high).contains(&value.log10()).then(|| (value, with_minus(label)))
        };
        powers
            .flat_map(|power| digits.iter().map(move |&digit| (digit, power)))
            .filter_map(tick)
            .collect()
    }
}

fn with_minus(label: String) -> String {
    label.replace('-', "\u{2212}")
}

fn even_ticks(low: f64, high: f64) -> Vec<(f64, String)> {
    let size = low.abs().max(high.abs());
    let rough = (high / 2.0 - low / 2.0) / if size >= 1e5 { 2.5 } else { 3.5 };
    let power = rough.log10().floor();
    let step = [1.0, 2.0, 5.0, 10.0]
        .map(|digit| digit * 10f64.powf(power))
        .into_iter()
        .find(|&step| step >= rough)
        .unwrap_or(rough);
    let last_digit = (step * 1.01).log10().floor();
    let label = |value: f64| match size {
        _ if value == 0.0 => "0".into(),
        1e-3..1e7 => format!("{value:.*}", (-last_digit).max(0.0) as usize),
        _ => format!(
            "{value:.*e}",
            (value.abs().log10().floor() - last_digit).clamp(0.0, 15.0) as usize
        ),
    };
    let values = (0..12).map(|index| ((low / step).ceil() + f64::from(index)) * step);
    values
        .take_while(|&value| value <= high)
        .map(|value| (value, with_minus(label(value))))
        .collect()
}

#[cfg(test)]
mod tests {
    use super::Scale;

    fn labels(values: [f64; 2], is_log: bool) -> Vec<String> {
        Scale::covering(values.into_iter(), is_log)
            .round_values()
            .into_iter()
            .map(|tick| tick.1)
            .collect()
    }

    #[test]
    fn ticks_are_round_and_distinct_at_any_size() {
        assert_eq!(labels([0.0, 1.0], false), ["0", "0.2", "0.4", "0.6", "0.8", "1.0"]);
        assert_eq!(labels([0.01, 0.5], true), ["0.01", "0.02", "0.05", "0.1", "0.2", "0.5"]);
        for values in [
            [5.0, 5.0],
            [1e-300, 3e-300],
            [1e-300, 1e300],
            [5e8, 5e8 + 40.0],
            [1.0, f64::MAX / 2.0],
        ] {
            for is_log in [false, true] {
                let labels = labels(values, is_log);
                assert!(
                    labels.len() >= 2 && labels.windows(2).all(|pair| pair[0] != pair[1]),
                    "{labels:?}"
                );
            }
        }
    }
}
