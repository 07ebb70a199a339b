//! Laws of non-negative numbers, for waits, sizes and traders' settings.

mod pieces;
mod skew;

use std::any::Any;
use std::cell::RefCell;
use std::collections::BTreeMap;
use std::sync::{Arc, OnceLock};

use num_complex::Complex64 as Complex;
use pieces::Pieces;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Deserializer};
use tickwalk_book::Quantity;
use tickwalk_scenario::{Error, Node, Setting, read_with, unknown_name};

use crate::random::Stream;
use crate::settings::{Positive, Rate};
use crate::tail::Tail;

/// A law that scenarios can name. It is a struct of settings, and describes the law at scale 1: the
/// engine adds the `scale` setting.
pub trait LawPlugin: DeserializeOwned + Send + Sync + 'static {
    /// Its name in a scenario.
    const NAME: &str;
    /// What `tickwalk plugins` shows. The first line is a summary.
    const DOC: &str = "";

    /// Draws a number, zero or more.
    fn sample(&self, rng: &mut Stream) -> f64;

    /// Draws many numbers, as [`sample`](Self::sample) would. Clocks draw their waits with this method, and
    /// [`Stream::fill_from_uniforms`] can make that several times faster.
    fn fill(&self, rng: &mut Stream, values: &mut [f64]) {
        values.fill_with(|| self.sample(rng));
    }

    /// The mean; infinite if there is none.
    fn mean(&self) -> f64;

    /// The variance; infinite if there is none, and NaN if it is not known.
    fn variance(&self) -> f64;

    /// The index `a` of a power tail, P(X > x) ~ x^-a. The engine uses it to tell which moments the shortest of several
    /// waits has.
    fn tail_index(&self) -> Option<f64> {
        None
    }

    /// Refuses settings that are wrong together.
    fn check(&self) -> Result<(), Error> {
        Ok(())
    }

    /// The Laplace transform E exp(-sX), for s > 0. Queueing theory needs it.
    fn laplace(&self, _s: f64) -> Option<f64> {
        None
    }

    /// The survival function, P(X > x). From it the engine works out [`laplace`](Self::laplace) and
    /// [`survival_transform`](Self::survival_transform) if the law lacks them, and how many draws it takes to estimate
    /// the mean.
    fn survival(&self, _x: f64) -> Option<f64> {
        None
    }

    /// The Laplace transform of the survival function, which is (1 - E exp(-sX)) / s, for a complex s whose real part
    /// is above zero. The theory of mixing needs it. Implement this method if the transform has a closed form, or if
    /// the survival function has many jumps.
    fn survival_transform(&self, _s: Complex) -> Option<Complex> {
        None
    }

    /// Draws from the law weighted by length: the wait that covers a given moment. A stationary start
    /// needs it.
    fn sample_covering(&self, _rng: &mut Stream) -> Option<f64> {
        None
    }
}

pub(crate) trait AnyLaw: Any + Send + Sync {
    fn fill(&self, rng: &mut Stream, values: &mut [f64]);
    fn sample(&self, rng: &mut Stream) -> f64;
    fn laplace(&self, s: f64) -> Option<f64>;
    fn survival(&self, x: f64) -> Option<f64>;
    fn survival_transform(&self, s: Complex) -> Option<Complex>;
    fn sample_covering(&self, rng: &mut Stream) -> Option<f64>;
    fn settings(&self) -> &dyn Any;
    fn draws_needed(&self) -> f64;
}

/// A law's settings, and what is worked out from them when it is first needed.
struct Shape<L> {
    law: L,
    pieces: OnceLock<Option<Pieces>>,
    draws_needed: OnceLock<f64>,
}

impl<L: LawPlugin> AnyLaw for Shape<L> {
    fn fill(&self, rng: &mut Stream, values: &mut [f64]) {
        self.law.fill(rng, values);
    }

    fn sample(&self, rng: &mut Stream) -> f64 {
        self.law.sample(rng)
    }

    fn laplace(&self, s: f64) -> Option<f64> {
        self.law.laplace(s).or_else(|| Some(1.0 - s * self.survival_transform(s.into())?.re))
    }

    fn survival(&self, x: f64) -> Option<f64> {
        self.law.survival(x)
    }

    fn survival_transform(&self, s: Complex) -> Option<Complex> {
        let pieces = || self.pieces.get_or_init(|| Pieces::fit(|x| self.law.survival(x))).as_ref();
        self.law.survival_transform(s).or_else(|| Some(pieces()?.transform(s)))
    }

    fn sample_covering(&self, rng: &mut Stream) -> Option<f64> {
        self.law.sample_covering(rng)
    }

    fn settings(&self) -> &dyn Any {
        &self.law
    }

    fn draws_needed(&self) -> f64 {
        *self.draws_needed.get_or_init(|| {
            let (mean, variance) = (self.law.mean(), self.law.variance());
            if variance == 0.0 || !variance.is_finite() {
                return 0.0;
            }
            skew::draws_needed(mean, |x| self.law.survival(x))
                .unwrap_or(skew::draws_by_moments(mean, variance))
        })
    }
}

/// A setting that is any registered law, such as `Weibull(shape: 0.5, scale: 2)`, or a plain number.
///
/// ```
/// use tickwalk_engine::prelude::*;
///
/// /// A scenario writes `Blocks(wait: Weibull(shape: 0.5), size: 100)`.
/// #[derive(Deserialize)]
/// struct Blocks {
///     wait: Law,
///     size: Law,
/// }
///
/// impl Plugin for Blocks {
///     const NAME: &str = "Blocks";
///
///     fn build(&self, model: &mut Model) -> Result<(), Error> {
///         let size = self.size.clone();
///         model.source("blocks", Clock::waits(self.wait.clone()), move |turn| {
///             let shares = size.sample_size(turn.rng());
///             turn.submit(Order::market(Side::Sell, shares));
///         });
///         Ok(())
///     }
/// }
/// ```
#[derive(Clone)]
pub struct Law {
    /// The law at scale 1. A plain number has no shape, and is stored in `scale`.
    shape: Option<Arc<dyn AnyLaw>>,
    /// The cached address of `shape`, which keys a stream's buffer of draws.
    address: usize,
    name: &'static str,
    scale: Option<f64>,
    /// The mean at scale 1. `variance` is at scale 1 too.
    mean: f64,
    variance: f64,
    tail: Tail,
}

impl Law {
    /// A law that always draws `value`.
    pub fn constant(value: f64) -> Law {
        Law {
            shape: None,
            address: 0,
            name: "a fixed number",
            scale: Some(value),
            mean: 1.0,
            variance: 0.0,
            tail: Tail::LIGHT,
        }
    }

    /// Checks the settings in `law`, and returns it as a law that has not been given a scale.
    pub fn new<L: LawPlugin>(law: L) -> Result<Law, Error> {
        Law::named(L::NAME, law)
    }

    pub(crate) fn named<L: LawPlugin>(name: &'static str, law: L) -> Result<Law, Error> {
        law.check()?;
        let (mean, variance) = (law.mean(), law.variance());
        if mean.is_nan() || mean <= 0.0 || variance < 0.0 {
            return Err(Error::new(format!(
                "its mean is {mean} and its variance {variance}; use a law with a mean above zero"
            )));
        }
        let fits = |index: f64| {
            index > 0.0
                && (index > 1.0) == mean.is_finite()
                && (variance.is_nan() || (index > 2.0) == variance.is_finite())
        };
        // A moment can also be infinite because it overflows, so an index above 2 is never refused.
        if let Some(index) =
            law.tail_index().filter(|&index| !fits(index) && (index <= 2.0 || index.is_nan()))
        {
            return Err(Error::new(format!(
                "its tail index is {index}, its mean {mean} and its variance {variance}; use an index above zero, and infinity for moments of that order and above"
            )));
        }
        let tail = law.tail_index().map_or(Tail::of_moments(mean, variance), Tail::of_index);
        let shape = Arc::new(Shape { law, pieces: OnceLock::new(), draws_needed: OnceLock::new() });
        Ok(Law {
            address: Arc::as_ptr(&shape).addr(),
            shape: Some(shape),
            name,
            scale: None,
            mean,
            variance,
            tail,
        })
    }

    /// Its name, for messages.
    pub fn name(&self) -> &'static str {
        self.name
    }

    /// Its settings, if it is an `L`.
    pub fn downcast<L: LawPlugin>(&self) -> Option<&L> {
        self.shape.as_deref()?.settings().downcast_ref()
    }

    /// The number, if this law is a plain number.
    pub fn as_constant(&self) -> Option<f64> {
        self.scale.filter(|_| self.shape.is_none())
    }

    /// Its scale, if it has been given one. Without one it draws at scale 1.
    pub fn scale(&self) -> Option<f64> {
        self.scale
    }

    #[inline]
    fn factor(&self) -> f64 {
        self.scale.unwrap_or(1.0)
    }

    /// This law, scaled to replace waits whose mean is `mean`. A law that has been given a scale keeps its scale. Any
    /// other law is scaled so that its mean is `mean`, or gets `mean` as its scale if it has no mean.
    #[must_use]
    pub fn replacing(&self, mean: f64) -> Law {
        let fitted = if self.mean.is_finite() { mean / self.mean } else { mean };
        Law { scale: self.scale.or(Some(fitted)), ..self.clone() }
    }

    /// Draws a number.
    ///
    /// # Panics
    /// If the law draws a negative number or NaN. The engine reports that as a failed run.
    #[inline(always)]
    pub fn sample(&self, rng: &mut Stream) -> f64 {
        let Some(shape) = &self.shape else { return self.factor() };
        let value = if rng.is_plain() {
            shape.sample(rng)
        } else {
            rng.take_ahead(self.address).unwrap_or_else(|| draw_ahead(shape, rng))
        };
        if value.is_nan() || value < 0.0 {
            self.refuse(value);
        }
        value * self.factor()
    }

    #[cold]
    fn refuse(&self, value: f64) -> ! {
        panic!("the law {} drew {value}; it must draw zero or more", self.name)
    }

    /// Draws an order's size: the nearest whole number, and at least 1.
    #[inline]
    pub fn sample_size(&self, rng: &mut Stream) -> Quantity {
        ((self.sample(rng) + 0.5) as Quantity).max(1)
    }

    /// Draws the wait that covers a given moment, if the law knows how.
    pub fn sample_covering(&self, rng: &mut Stream) -> Option<f64> {
        let Some(shape) = &self.shape else { return self.scale };
        Some(shape.sample_covering(rng)? * self.factor())
    }

    /// The mean; infinite if there is none.
    pub fn mean(&self) -> f64 {
        self.mean * self.factor()
    }

    /// The variance; infinite if there is none.
    pub fn variance(&self) -> f64 {
        self.variance * self.factor() * self.factor()
    }

    /// Which moments it has, and how skewed it is.
    pub fn tail(&self) -> Tail {
        self.tail.needing(self.shape.as_ref().map_or(0.0, |shape| shape.draws_needed()))
    }

    /// The chance of a number above `x`, if the law knows it.
    pub fn survival(&self, x: f64) -> Option<f64> {
        let x = x / self.factor();
        self.shape.as_ref().map_or(Some(f64::from(x < 1.0)), |shape| shape.survival(x))
    }

    /// The Laplace transform of [`survival`](Self::survival), if the law gives that transform or the survival function
    /// itself.
    pub fn survival_transform(&self, s: Complex) -> Option<Complex> {
        let scaled = s * self.factor();
        let Some(shape) = &self.shape else { return Some(self.factor() * mean_decay(scaled)) };
        Some(self.factor() * shape.survival_transform(scaled)?)
    }

    /// The Laplace transform, if the law knows it.
    pub fn laplace(&self, s: f64) -> Option<f64> {
        let s = s * self.factor();
        self.shape.as_ref().map_or(Some((-s).exp()), |shape| shape.laplace(s))
    }
}

/// (1 - exp(-z)) / z, without loss of precision for a small z.
fn mean_decay(z: Complex) -> Complex {
    if z.norm_sqr() > 0.01 {
        return (1.0 - (-z).exp()).fdiv(z);
    }
    (2..14).rev().fold(Complex::ONE, |sum, order| 1.0 - sum * z / f64::from(order))
}

#[cold]
fn draw_ahead(shape: &Arc<dyn AnyLaw>, rng: &mut Stream) -> f64 {
    rng.draw_ahead(shape.clone(), |rng, values| shape.fill(rng, values))
        .unwrap_or_else(|| shape.sample(rng))
}

impl std::fmt::Debug for Law {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        write!(f, "{} at scale {}", self.name, self.factor())
    }
}

/// Makes something from its settings in a scenario.
pub(crate) type Reader<T> = Arc<dyn Fn(&Node) -> Result<T, Error> + Send + Sync>;
pub(crate) type Outline = fn() -> Option<Vec<Setting>>;
/// Laws by name, with their documentation and settings.
pub(crate) type Laws = Arc<BTreeMap<&'static str, ((&'static str, Outline), Reader<Law>)>>;

thread_local! {
    /// The laws that may be named. serde offers no way to hand them to `Law::deserialize`.
    static IN_SCOPE: RefCell<Laws> = RefCell::default();
}

pub(crate) fn with_laws<T>(laws: &Laws, read: impl FnOnce() -> T) -> T {
    let outer = IN_SCOPE.replace(laws.clone());
    let value = read();
    IN_SCOPE.set(outer);
    value
}

fn read(node: &Node, label: &str) -> Result<Law, Error> {
    if node.is_number() {
        return Ok(Law::constant(node.read::<Rate>(label)?.get()));
    }
    let name =
        node.name().ok_or_else(|| Error::new("use a number, or a law such as Exponential()"))?;
    let read = IN_SCOPE.with_borrow(|laws| {
        let unknown = || format!("no law has that name; {}", unknown_name(name, laws.keys()));
        laws.get(name).map(|law| law.1.clone()).ok_or_else(|| Error::new(unknown()))
    })?;
    let scale = node.child("scale").map(|scale| scale.read::<Option<Positive>>("scale"));
    let scale = scale.transpose()?.flatten().map(Positive::get);
    Ok(Law { scale, ..read(&node.settings("scale")).map_err(|error| error.at(node))? })
}

impl<'de> Deserialize<'de> for Law {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Law, D::Error> {
        read_with(deserializer, read)
    }
}
