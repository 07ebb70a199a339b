//! The chance of a rare passage.

mod particles;

use particles::Search;
use tickwalk_engine::prelude::*;
use tickwalk_engine::{Tail, intern};
use tickwalk_stats::Moments;

use crate::Barriers;

/// An estimate that fewer make up, in effect, is too skewed for an error.
const FEWEST_LINEAGES: f64 = 15.0;
const FEWEST_REPLICATES: usize = 8;
/// The `stop_reason` of a particle that has reached its target.
const ARRIVED: &str = "splitting_target";

/// The `Splitting` plugin.
#[derive(Deserialize)]
pub struct Splitting {
    target: Target,
    particles: Option<u32>,
}

#[derive(Deserialize)]
enum Target {
    Upper,
    Lower,
}

table! {
    struct Outcome in "splitting" as Runs { probability: f64, lineages: f64, levels: i64 }
}
table! {
    struct Chance in "splitting_summary" as Headline {
        probability: f64,
        std_error: Option<f64>,
        replicates: i64,
        lineages: f64,
        caution: Option<&'static str>,
    }
}

impl Plugin for Splitting {
    const NAME: &str = "Splitting";
    const ROLE: Role = Role::Comparator;
    const DOC: &str = include_str!("splitting.md");

    fn build(&self, model: &mut Model) -> Result<(), Error> {
        let particles = self.particles.unwrap_or(1000);
        Error::unless((2..=1_000_000).contains(&particles), "particles", "use 2 to 1e6")?;
        let Some(&barriers) = model.facts::<Barriers>().next() else {
            return Err(Error::new(
                "Splitting needs the barriers of a FirstPassage in its market; add one, or name that `market`",
            ));
        };
        let (least, most) = barriers.of.range(model);
        let (barrier, furthest, sign) = match self.target {
            Target::Upper => (barriers.upper, most, 1.0),
            Target::Lower => (barriers.lower, least, -1.0),
        };
        let remedy = format!(
            "that barrier, {barrier}, is beyond any price, which ends at {furthest}; set it in FirstPassage"
        );
        Error::unless((furthest - barrier) * sign >= 0.0, "target", remedy)?;
        // This comes after FirstPassage's own, and so outranks it.
        barriers.of.stop(model, ARRIVED, move |price| (price - barrier) * sign >= 0.0);
        let (table, market, stop) = (model.table(), intern(model.market().name()), model.stop());
        let search =
            Search { particles: particles as usize, market, barriers, barrier, sign, stop };
        model.ensemble(particles.into(), move |ensemble| {
            let outcome = search.run(ensemble)?;
            ensemble.output().push(table, outcome);
            Ok(())
        })?;
        let table = model.table();
        let sizes = model.size_laws();
        model.summarise(move |summary| summarise(summary, table, f64::from(particles), &sizes));
        let layer = Layer::new::<Chance>(Mark::Points, "", "", "probability").errors("std_error");
        let (title, axis) = ("Chance of reaching the barrier", Axis::log("Probability"));
        model.figure(Figure::across_sweep("splitting", title, axis).with(layer));
        Ok(())
    }
}

/// Whether one large order may matter beside a `probability`, though it is too rare for any of the `particles` to draw it. Splitting
/// multiplies particles on their way, and so finds a move that comes in several steps. It does not find one that is likelier to
/// come in one.
fn may_jump((law, draws): &(Law, f64), probability: f64, particles: f64) -> bool {
    let chances = 0.05 * probability / draws..10.0 / (particles * draws);
    let sizes =
        std::iter::successors(Some(2.0), |size| Some(size * 1.2)).take_while(|&size| size < 1e18);
    let is_missed = |size: f64| {
        let (chance, half) = (law.survival(size)?, law.survival(size / 2.0)?);
        Some(chance > 0.0 && chances.contains(&chance) && half * half < 0.1 * chance)
    };
    let may_be_heavy = law.tail() != Tail::LIGHT || law.variance() > law.mean().powi(2);
    sizes.map(is_missed).any(|is_missed| is_missed.unwrap_or(may_be_heavy && !chances.is_empty()))
}

fn summarise(summary: &mut Summary, table: TableId<Chance>, particles: f64, sizes: &[(Law, f64)]) {
    let runs = summary.rows::<Outcome>();
    let count = runs.len() as f64;
    let moments = Moments::of(&runs.iter().map(|run| run.probability).collect::<Vec<_>>());
    // Each first particle's descendants make up a share of the whole estimate, and these are the squares of those shares.
    let shares = runs
        .iter()
        .filter(|run| run.probability > 0.0)
        .map(|run| (run.probability / moments.mean / count).powi(2) / run.lineages);
    let squares: f64 = shares.sum();
    let lineages = if squares > 0.0 { 1.0 / squares } else { 0.0 };
    // A few replicates may agree by chance. The lineages are nearly independent too, and far more.
    let by_lineages = moments.mean * (squares - 1.0 / (count * particles)).max(0.0).sqrt();
    let jumps = sizes.iter().any(|sizes| may_jump(sizes, moments.mean, count * particles));
    let std_error = (runs.len() > 1 && !jumps && lineages >= FEWEST_LINEAGES)
        .then(|| (moments.sd / count.sqrt()).max(by_lineages));
    let caution = if lineages == 0.0 {
        Some(
            "no particle reached the target, so 0 is only a lower bound; use more particles, if it can be reached at all",
        )
    } else if jumps {
        Some(
            "one order from the far tail of a law of sizes could reach the target, and splitting misses what comes in one jump, so the estimate is only a lower bound, and has no standard error",
        )
    } else if lineages < FEWEST_LINEAGES {
        Some(
            "the estimate rests on few lineages, so it is probably too low, and has no standard error; use more particles or replicates",
        )
    } else {
        (runs.len() < FEWEST_REPLICATES).then_some("the estimate rests on few replicates, from which its standard error comes; use 8 or more")
    };
    caution.inspect(|caution| summary.warn(*caution));
    let (probability, replicates) = (moments.mean, runs.len() as i64);
    summary.push(table, Chance { probability, std_error, replicates, lineages, caution });
}
