//! How like one another two streams of messages are, by the unconditional distributions of LOB-Bench (Nagy and others,
//! arXiv:2502.09172) and by a few measures of dynamics.

mod measure;

use measure::{Measures, Quoted};
use tickwalk_engine::{Figure, Layer, Mark, Price, Table};
use tickwalk_lobster::Message;
use tickwalk_stats::{quantile, sorted};

use crate::repair::{Repaired, Transcript};
use crate::trading_time::TradingTime;

const LEVELS: usize = 10;
const FEWEST_MESSAGES: usize = 400;

tickwalk_engine::table! {
    struct Score in "realism" as Headline { quantity: &'static str, part: Option<&'static str>, distance: f64, between_halves: f64 }
}
tickwalk_engine::table! {
    struct Dynamic in "dynamics" as Headline {
        statistic: &'static str,
        first: Option<f64>,
        second: Option<f64>,
        ratio: Option<f64>,
        early_half: Option<f64>,
        late_half: Option<f64>,
    }
}
tickwalk_engine::table! {
    struct Quantile in "realism_quantiles" as Pooled { quantity: &'static str, share: f64, first: Option<f64>, second: Option<f64> }
}

/// One of the two streams.
pub struct Flow<'a> {
    /// For legends and warnings.
    pub name: &'a str,
    /// In order.
    pub messages: &'a [Message],
    /// In the messages' units of price.
    pub tick: Price,
    /// If it is a replay that a book file has corrected, all the changes to its market.
    pub corrected: Option<&'a [Message]>,
}

/// Tables, figures and warnings.
pub type Scores = (Vec<Table>, Vec<Figure>, Vec<String>);

/// An error says why there are none. The halves are of the flow numbered `real`.
pub fn score(flows: [Flow; 2], real: usize) -> Result<Scores, String> {
    let repaired = flows.each_ref().map(|flow| Repaired::new(flow.messages));
    // What is found is a lower bound, which a file of ten levels may just miss.
    let levels = repaired
        .iter()
        .filter_map(Repaired::levels)
        .min()
        .filter(|&levels| levels + 2 < LEVELS)
        .unwrap_or(LEVELS);
    // Messages alone give the best levels well enough if they show twice as many.
    let known = |at: usize| {
        let shown = repaired[at].levels().filter(|&shown| shown < 2 * LEVELS)?;
        Some(Transcript::new(flows[at].corrected?, shown.min(levels)))
    };
    let rows = [0, 1].map(|at| {
        let clock = TradingTime::new(flows[at].messages, None, None);
        measure::quoted(&repaired[at], clock, levels, flows[at].tick, known(at))
    });
    if let Some(short) = rows.iter().position(|rows| rows.len() < FEWEST_MESSAGES) {
        return Err(format!(
            "{} has under {FEWEST_MESSAGES} messages while both sides are quoted",
            flows[short].name
        ));
    }
    let span = |rows: &[Quoted]| (rows[0].time, rows[rows.len() - 1].time);
    let middle = span(&rows[real]).0.midpoint(span(&rows[real]).1);
    let halves = rows[real].split_at(rows[real].partition_point(|row| row.time < middle));
    let [first, second, early, late] = [&rows[0], &rows[1], halves.0, halves.1].map(Measures::of);

    let (mut scores, mut quantiles, mut figures) = (Vec::new(), Vec::new(), Vec::new());
    for (index, sample) in first.samples.iter().enumerate() {
        let between = |a: &Measures, b: &Measures| {
            distance(&a.samples[index].values, &b.samples[index].values, sample.is_discrete)
        };
        scores.push(Score {
            quantity: sample.name,
            part: sample.part,
            distance: between(&first, &second),
            between_halves: between(&early, &late),
        });
        // Only the first part of a quantity is drawn.
        if index > 0 && first.samples[index - 1].name == sample.name {
            continue;
        }
        let [own, other] = [&first, &second]
            .map(|measures| sorted(measures.samples[index].values.iter().copied()));
        let row = |share: f64| Quantile {
            quantity: sample.name,
            share,
            first: quantile(&own, share),
            second: quantile(&other, share),
        };
        quantiles.extend((1..100).map(|percent| row(f64::from(percent) / 100.0)));
        let layer = |flow: &Flow, column| {
            Layer::new::<Quantile>(Mark::Line, &format!("{column}: {}", flow.name), column, "share")
                .only("quantity", sample.name)
        };
        let figure = Figure::new(
            &format!("realism_{}", sample.name),
            &format!("Realism: {}", sample.name.replace('_', " ")),
            sample.unit,
            "Share at or below",
        );
        figures.push(figure.with(layer(&flows[0], "first")).with(layer(&flows[1], "second")));
    }
    let mean = |read: fn(&Score) -> f64| scores.iter().map(read).sum::<f64>() / scores.len() as f64;
    let mean = Score {
        quantity: "mean",
        part: None,
        distance: mean(|score| score.distance),
        between_halves: mean(|score| score.between_halves),
    };

    let dynamic = |index: usize| {
        let [own, other, early_half, late_half] = [&first, &second, &early, &late]
            .map(|measures| Some(measures.dynamics[index].1).filter(|value| value.is_finite()));
        let ratio =
            own.zip(other).map(|(own, other)| other / own).filter(|ratio| ratio.is_finite());
        let statistic = first.dynamics[index].0;
        Dynamic { statistic, first: own, second: other, ratio, early_half, late_half }
    };
    let lengths = rows.each_ref().map(|rows| span(rows).1 - span(rows).0);
    let warning = (!(0.67..1.5).contains(&(lengths[0] / lengths[1]))).then(|| {
        format!("the first lasts {:.0} and the second {:.0}; the distances in `realism` depend on that, so give the two one length", lengths[0], lengths[1])
    });
    let tables = [
        Table::from_rows([mean].into_iter().chain(scores)),
        Table::from_rows((0..first.dynamics.len()).map(dynamic)),
        Table::from_rows(quantiles),
    ];
    let guess = if known(real).is_some() { "" } else { ", and its book is partly a guess" };
    let shallow = (levels < LEVELS).then(|| {
        format!("the data show the book only to level {levels}, so `realism` goes no deeper{guess}")
    });
    let pairs = first.samples.iter().zip(&second.samples);
    let lacking = pairs.filter(|(own, other)| own.values.is_empty() || other.values.is_empty());
    let mut lacking: Vec<_> = lacking.map(|(own, _)| own.name).collect();
    lacking.dedup();
    let lacking = (!lacking.is_empty()).then(|| format!("one run or both have no values for all or part of {}; `realism` gives that the distance 1, which counts in its mean", lacking.join(", ")));
    Ok((tables.into(), figures, [warning, shallow, lacking].into_iter().flatten().collect()))
}

/// Half the L1 distance of two histograms: by value, or in the Freedman-Diaconis bins of both samples together.
fn distance(a: &[f64], b: &[f64], is_discrete: bool) -> f64 {
    if a.is_empty() || b.is_empty() {
        return 1.0;
    }
    let weighted = |values: &[f64], sign: f64| {
        values.iter().map(|&value| (value, sign / values.len() as f64)).collect::<Vec<_>>()
    };
    let mut both = [weighted(a, 1.0), weighted(b, -1.0)].concat();
    both.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
    let [low, lower, upper, high] = [0.0, 0.25, 0.75, 1.0].map(|share| {
        let at = share * (both.len() - 1) as f64;
        both[at as usize].0 + at.fract() * (both[at.ceil() as usize].0 - both[at as usize].0)
    });
    let bins = ((high - low) / (2.0 * (upper - lower) / (both.len() as f64).cbrt())).ceil();
    let bin = |value: f64| {
        if is_discrete || upper == lower {
            value
        } else {
            ((value - low) / (high - low) * bins).floor()
        }
    };
    both.chunk_by(|a, b| bin(a.0) == bin(b.0))
        .map(|bin| bin.iter().map(|value| value.1).sum::<f64>().abs())
        .sum::<f64>()
        / 2.0
}

#[cfg(test)]
mod tests {
    use super::distance;

    #[test]
    fn distances_of_worked_cases() {
        assert_eq!(distance(&[1.0, 2.0], &[3.0], true), 1.0);
        assert_eq!(distance(&[1.0, 1.0, 2.0, 3.0], &[1.0, 2.0], true), 0.25);
        // The quartiles are 1.75 and 5.25, so there are two bins of 3.5, and one for the largest value.
        assert_eq!(distance(&[0.0, 1.0, 2.0, 4.0], &[3.0, 5.0, 6.0, 7.0], false), 0.5);
    }
}
