//! The chain's own orders by level, each in a class of age and of size, with the sum of their weights.

use std::collections::VecDeque;

use tickwalk_engine::prelude::*;

use crate::situation::bin;

/// One order.
#[derive(Clone, Copy)]
pub struct Own {
    /// Its id.
    pub id: OrderId,
    /// What is left of it.
    pub shares: Quantity,
    /// Its class of age. The last is for orders that came from beyond the levels, and they stay in it.
    pub age: u8,
    /// Its class of size, as it arrived.
    pub size: u8,
}

/// The orders at one price.
#[derive(Clone)]
pub struct Queue {
    /// The price.
    pub price: Price,
    /// The shares of all.
    pub shares: Quantity,
    /// The weights of all.
    pub weight: f64,
    /// Oldest first.
    pub orders: Vec<Own>,
}

/// Classes of age, or of size.
#[derive(Clone)]
pub struct Classes {
    /// Where each class after the first begins.
    pub cuts: Vec<f64>,
    /// One for each class.
    pub weights: Vec<f64>,
}

/// Both sides.
#[derive(Clone)]
pub struct Queues {
    /// The best level is the last, as most changes are near it.
    sides: [Vec<Queue>; 2],
    ages: Classes,
    sizes: Classes,
    /// For each class of age that an order can outgrow, its orders by the time of their arrival. Some have gone since.
    ageing: Vec<VecDeque<(f64, Side, Price, OrderId)>>,
    /// The first of those times in each class.
    firsts: Vec<f64>,
}

impl Queues {
    /// With no orders.
    pub fn new(ages: Classes, sizes: Classes) -> Queues {
        Queues {
            sides: Default::default(),
            ageing: vec![VecDeque::new(); ages.cuts.len()],
            firsts: vec![f64::INFINITY; ages.cuts.len()],
            ages,
            sizes,
        }
    }

    /// A side's levels, best first.
    #[inline]
    pub fn levels(&self, side: Side) -> std::iter::Rev<std::slice::Iter<'_, Queue>> {
        self.sides[side as usize].iter().rev()
    }

    /// How likely an order is to be cancelled, beside others at its level.
    #[inline]
    pub fn weight(&self, order: &Own) -> f64 {
        self.ages.weights[order.age as usize] * self.sizes.weights[order.size as usize]
    }

    fn place(&self, side: Side, price: Price) -> Result<usize, usize> {
        self.sides[side as usize]
            .binary_search_by_key(&(price * side.sign()), |queue| queue.price * side.sign())
    }

    fn find(&self, side: Side, price: Price, id: OrderId) -> Option<(usize, usize)> {
        let level = self.place(side, price).ok()?;
        let orders = &self.sides[side as usize][level].orders;
        Some((level, orders.iter().rposition(|order| order.id == id)?))
    }

    /// Adds an order that arrives at a time or, without one, comes from beyond the levels.
    pub fn add(
        &mut self,
        id: OrderId,
        (side, price, shares): (Side, Price, Quantity),
        time: Option<f64>,
    ) {
        let age = if time.is_some() { 0 } else { self.ages.cuts.len() as u8 + 1 };
        let order = Own { id, shares, age, size: bin(&self.sizes.cuts, shares as f64) as u8 };
        let (weight, place) = (self.weight(&order), self.place(side, price));
        let levels = &mut self.sides[side as usize];
        let queue = match place {
            Ok(level) => &mut levels[level],
            Err(level) => levels
                .insert_mut(level, Queue { price, shares: 0, weight: 0.0, orders: Vec::new() }),
        };
        (queue.shares, queue.weight) = (queue.shares.saturating_add(shares), queue.weight + weight);
        queue.orders.push(order);
        if let Some((time, youngest)) = time.zip(self.ageing.first_mut()) {
            youngest.push_back((time, side, price, id));
            self.firsts[0] = self.firsts[0].min(time);
        }
    }

    /// Takes shares off an order. Returns whether its level has gone with it, unless there is no such order.
    pub fn reduce(&mut self, side: Side, price: Price, id: OrderId, by: Quantity) -> Option<bool> {
        let (level, position) = self.find(side, price, id)?;
        let order = self.sides[side as usize][level].orders[position];
        let (weight, queue) = (self.weight(&order), &mut self.sides[side as usize][level]);
        queue.shares = queue.shares.saturating_sub(by.min(order.shares));
        if by < order.shares {
            queue.orders[position].shares -= by;
            return Some(false);
        }
        queue.orders.remove(position);
        queue.weight = (queue.weight - weight).max(0.0);
        let is_gone = queue.orders.is_empty();
        if is_gone {
            self.sides[side as usize].remove(level);
        }
        Some(is_gone)
    }

    /// Moves each order to the class of its age at `now`.
    pub fn age(&mut self, now: f64) {
        // The oldest go first, so that each class stays in order.
        let is_due =
            |(class, (first, cut)): (usize, (&f64, &f64))| u128::from(now - first >= *cut) << class;
        let mut due: u128 = self.firsts.iter().zip(&self.ages.cuts).enumerate().map(is_due).sum();
        while let Some(class) = due.checked_ilog2().map(|class| class as usize) {
            due ^= 1 << class;
            let cut = self.ages.cuts[class];
            while let Some(entry @ (born, side, price, id)) =
                self.ageing[class].pop_front_if(|entry| now - entry.0 >= cut)
            {
                let Some((level, position)) = self.find(side, price, id) else { continue };
                let (age, queue) =
                    (bin(&self.ages.cuts, now - born), &mut self.sides[side as usize][level]);
                let order = &mut queue.orders[position];
                let change = self.ages.weights[age] - self.ages.weights[class];
                queue.weight =
                    (queue.weight + change * self.sizes.weights[order.size as usize]).max(0.0);
                order.age = age as u8;
                if let Some(older) = self.ageing.get_mut(age) {
                    older.push_back(entry);
                    self.firsts[age] = self.firsts[age].min(born);
                }
            }
            self.firsts[class] = self.ageing[class].front().map_or(f64::INFINITY, |entry| entry.0);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn running_weights_are_those_of_each_order_s_age_and_size() {
        let ages = Classes { cuts: vec![0.1, 1.0, 5.0], weights: vec![8.0, 4.0, 2.0, 1.0, 0.5] };
        let sizes = Classes { cuts: vec![3.0], weights: vec![1.0, 3.0] };
        let (mut queues, mut rng, mut now) =
            (Queues::new(ages.clone(), sizes.clone()), Stream::from_seed(1), 0.0);
        let mut plain = Vec::<(OrderId, Price, Option<f64>, Quantity)>::new();
        for id in (0..3000).map(OrderId) {
            now += rng.exponential().powi(3) / 20.0;
            queues.age(now);
            for queue in queues.levels(Side::Buy) {
                let here = plain.iter().filter(|order| order.1 == queue.price);
                let weights = here.map(|order| {
                    ages.weights[order.2.map_or(4, |born| bin(&ages.cuts, now - born))]
                        * sizes.weights[usize::from(order.3 >= 3)]
                });
                assert_eq!(queue.weight, weights.sum::<f64>());
            }
            if rng.between(0, 40) < plain.len() as i64 {
                let (id, price, ..) = plain.remove(rng.between(0, plain.len() as i64 - 1) as usize);
                let is_gone = queues.reduce(Side::Buy, price, id, Quantity::MAX).unwrap();
                assert_eq!(is_gone, plain.iter().all(|order| order.1 != price));
            } else {
                let price = rng.between(1, 6);
                let born = (rng.between(0, 4) > 0).then_some(now);
                let shares = rng.between(1, 5) as Quantity;
                queues.add(id, (Side::Buy, price, shares), born);
                plain.push((id, price, born, shares));
            }
        }
    }
}
