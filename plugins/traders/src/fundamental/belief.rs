//! What a trader who knows the value's law can believe of it: a Kalman filter.

/// [Published](tickwalk_engine::Model::publish) by a `Fundamental` whose mean and variances are known.
#[derive(Clone, Copy)]
pub(crate) struct Dynamics {
    pub mean: f64,
    pub first_variance: f64,
    pub reversion: f64,
    /// What diffusion and jumps add to the variance in a unit of time.
    pub variance_rate: f64,
}

#[derive(Clone, Copy)]
pub(crate) struct Belief {
    pub mean: f64,
    variance: f64,
    time: f64,
}

impl Dynamics {
    pub fn prior(self) -> Belief {
        Belief { mean: self.mean, variance: self.first_variance, time: 0.0 }
    }

    /// The belief about a later time, with nothing new learnt.
    pub fn carry(&self, belief: Belief, time: f64) -> Belief {
        let elapsed = time - belief.time;
        let kept = (-self.reversion * elapsed).exp();
        let span = if self.reversion > 0.0 {
            -(-2.0 * self.reversion * elapsed).exp_m1() / (2.0 * self.reversion)
        } else {
            elapsed
        };
        let variance = kept * kept * belief.variance + self.variance_rate * span;
        Belief { mean: self.mean + kept * (belief.mean - self.mean), variance, time }
    }
}

impl Belief {
    pub fn sure(value: f64, time: f64) -> Belief {
        Belief { mean: value, variance: 0.0, time }
    }

    /// After a signal whose noise has the standard deviation `sd`, which is above zero.
    pub fn given(self, signal: f64, sd: f64) -> Belief {
        let weight = if self.variance > 0.0 { 1.0 / (1.0 + sd * sd / self.variance) } else { 0.0 };
        Belief {
            mean: self.mean + weight * (signal - self.mean),
            variance: (1.0 - weight) * self.variance,
            ..self
        }
    }
}
