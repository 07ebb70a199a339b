//! A turn, as compiled code sees it: one C function for each thing that it can do.
//!
//! Each is given a [`Handle`] and an array of words, which hold its arguments. It puts its result in the first word, and
//! returns a [`Status`]. An optional argument is a flag and a word, and a text is its address, its length and the bytes in a
//! letter. A list is left in the [`Call`], from which `item` reads it. `_numba_turn.py` is the other half.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::ffi::c_void;
use std::panic::{AssertUnwindSafe, catch_unwind};

use pyo3::exceptions::{PyOverflowError, PyRuntimeError, PyValueError};
use pyo3::prelude::*;
use tickwalk::engine::intern;
use tickwalk::prelude::{Account, OrderId, Quantity, Side, Turn};
use tickwalk_engine::run::Deed as _;

use crate::access::{NO_ACCOUNT, market_named};
use crate::agents::Class;
use crate::deeds::{self, Deed, Ticket, require};
use crate::tables::Value;

#[repr(i32)]
enum Status {
    Some,
    None,
    Refused,
}

/// One call of a hook.
pub(super) struct Call<'a, 't> {
    turn: &'a mut Turn<'t>,
    class: &'a Class,
    name: &'a str,
    /// Why an operation was refused, if one was.
    pub refusal: Option<PyErr>,
    more: Option<Box<More>>,
}

/// What few calls need.
#[derive(Default)]
struct More {
    list: Vec<i64>,
    /// The cells of a row, by column.
    row: Vec<(usize, Value)>,
    /// Each is boxed, since compiled code has its address.
    #[allow(clippy::vec_box)]
    handles: Vec<Box<Handle>>,
}

/// A turn in one market.
pub(super) struct Handle {
    call: *mut c_void,
    market: Option<&'static str>,
}

impl<'a, 't> Call<'a, 't> {
    #[inline(always)]
    pub fn new(turn: &'a mut Turn<'t>, class: &'a Class, name: &'a str) -> Self {
        Call { turn, class, name, refusal: None, more: None }
    }
}

impl Handle {
    #[inline(always)]
    pub fn new(call: *mut Call) -> Handle {
        Handle { call: call.cast(), market: None }
    }
}

/// What an operation works with.
struct Context<'a> {
    words: *const i64,
    call: *mut c_void,
    class: &'a Class,
    name: &'a str,
    more: &'a mut Option<Box<More>>,
}

#[allow(unsafe_code)]
impl<'a> Context<'a> {
    /// The next argument.
    #[inline(always)]
    fn int(&mut self) -> i64 {
        // SAFETY: `_numba_turn.py` passes the words that each operation reads.
        let (word, rest) = unsafe { (self.words.read(), self.words.add(1)) };
        self.words = rest;
        word
    }

    #[inline(always)]
    fn text(&mut self) -> Cow<'a, str> {
        let (address, length, width) = (self.int(), self.int() as usize, self.int() as usize);
        // SAFETY: these describe a string of numba's, which lives until the operation returns.
        let bytes = unsafe { std::slice::from_raw_parts(address as *const u8, length * width) };
        if width == 1 && bytes.is_ascii() {
            // SAFETY: ASCII is UTF-8.
            return Cow::Borrowed(unsafe { std::str::from_utf8_unchecked(bytes) });
        }
        Cow::Owned(wide_text(bytes, width))
    }
}

#[cold]
fn wide_text(bytes: &[u8], width: usize) -> String {
    let letter = |bytes: &[u8]| match *bytes {
        [a, b, c, d] => u32::from_ne_bytes([a, b, c, d]),
        [a, b] => u16::from_ne_bytes([a, b]).into(),
        _ => bytes[0].into(),
    };
    bytes
        .chunks(width)
        .map(|bytes| char::from_u32(letter(bytes)).unwrap_or(char::REPLACEMENT_CHARACTER))
        .collect()
}

impl Context<'_> {
    #[inline(always)]
    fn float(&mut self) -> f64 {
        f64::from_bits(self.int() as u64)
    }

    #[inline(always)]
    fn optional(&mut self) -> Option<i64> {
        let (is_given, word) = (self.int() != 0, self.int());
        is_given.then_some(word)
    }

    #[inline(always)]
    fn count(&mut self) -> PyResult<u64> {
        unsigned(self.int())
    }

    #[inline(always)]
    fn side(&mut self) -> PyResult<Side> {
        deeds::side(&self.text())
    }

    #[inline(always)]
    fn account<'t>(&self, turn: &'t Turn) -> PyResult<&'t Account> {
        require(self.class.has_account, NO_ACCOUNT).map(|()| turn.account())
    }

    fn more(&mut self) -> &mut More {
        self.more.get_or_insert_default()
    }

    /// Leaves these records for `item`, and returns their number.
    fn list<const N: usize>(&mut self, records: impl IntoIterator<Item = [i64; N]>) -> i64 {
        let list = &mut self.more().list;
        list.clear();
        list.extend(records.into_iter().flatten());
        (list.len() / N) as i64
    }

    fn cell(&mut self, read: impl FnOnce(&mut Self) -> Value) {
        let cell = (self.int() as usize, read(self));
        self.more().row.push(cell);
    }
}

#[inline(always)]
fn unsigned(word: i64) -> PyResult<u64> {
    word.try_into().map_err(|_| {
        PyOverflowError::new_err(format!(
            "a quantity, a count or an order's id is {word}; it cannot be negative"
        ))
    })
}

/// A result, as a word.
trait Word {
    fn word(self) -> Option<i64>;
}

macro_rules! words {
    ($($type:ty => |$value:pat_param| $word:expr),*) => {$(
        impl Word for $type {
            #[inline(always)]
            fn word(self) -> Option<i64> {
                let $value = self;
                Some($word)
            }
        }
    )*};
}

words!(i64 => |value| value, u64 => |value| value as i64, bool => |value| value.into(), f64 => |value| value.to_bits() as i64, () => |()| 0);

impl<T: Word> Word for Option<T> {
    #[inline(always)]
    fn word(self) -> Option<i64> {
        self?.word()
    }
}

/// # Safety
/// `handle` must be of a call that is under way on this thread, and `words` must hold what `work` reads.
#[allow(unsafe_code)]
#[inline(always)]
unsafe fn operate<T: Word>(
    handle: *const Handle,
    words: *mut i64,
    work: impl Fn(&mut Turn, &mut Context) -> PyResult<T>,
) -> Status {
    // SAFETY: nothing else uses the call until the operation returns.
    let (Handle { call: address, market }, call) =
        unsafe { (handle.read(), &mut *(*handle).call.cast::<Call>()) };
    let context = &mut Context {
        words,
        call: address,
        class: call.class,
        name: call.name,
        more: &mut call.more,
    };
    let turn = &mut *call.turn;
    // A panic cannot unwind through compiled code.
    let outcome = catch_unwind(AssertUnwindSafe(|| match market {
        None => work(turn, context),
        Some(market) => elsewhere(turn, market, context, &work),
    }));
    call.refusal = Some(match outcome.map(|outcome| outcome.map(Word::word)) {
        Ok(Ok(None)) => return Status::None,
        Ok(Ok(Some(word))) => {
            // SAFETY: there is always one word.
            unsafe { words.write(word) };
            return Status::Some;
        }
        Ok(Err(refusal)) => refusal,
        Err(panic) => {
            let words = tickwalk_engine::run::panic_message(&*panic);
            call.turn.fail(&words);
            PyRuntimeError::new_err(words)
        }
    });
    Status::Refused
}

#[inline(never)]
fn elsewhere<T>(
    turn: &mut Turn,
    market: &str,
    context: &mut Context,
    work: &dyn Fn(&mut Turn, &mut Context) -> PyResult<T>,
) -> PyResult<T> {
    work(&mut turn.on(market), context)
}

macro_rules! operations {
    (|$turn:ident, $with:ident| { $($name:ident => $result:expr,)* }) => {
        /// The address of each operation, by name.
        #[pyfunction(name = "operations")]
        #[allow(unsafe_code, unused_variables)]
        pub(crate) fn addresses() -> BTreeMap<&'static str, usize> {
            $(unsafe extern "C" fn $name(handle: *const Handle, words: *mut i64) -> Status {
                // SAFETY: only compiled hooks call it, with the turn that they were given.
                unsafe { operate(handle, words, #[inline(always)] |$turn, $with| Ok($result)) }
            })*
            BTreeMap::from([$((stringify!($name), $name as *const () as usize)),*])
        }
    };
}

operations!(|turn, with| {
    now => turn.now(),
    observed_time => turn.observed_time(),
    best_bid => turn.market().best(Side::Buy),
    best_ask => turn.market().best(Side::Sell),
    bid_quantity => turn.market().quote().bid_quantity,
    ask_quantity => turn.market().quote().ask_quantity,
    last_price => turn.market().last_price(),
    mid_or_last => turn.market().mid_or_last(),
    tick => turn.market().tick(),
    in_call => turn.market().is_in_call(),
    volume => turn.volume(),
    value => turn.market().try_value().map_err(PyValueError::new_err)?,
    cash => with.account(turn)?.cash(),
    position => with.account(turn)?.position(),
    fees => with.account(turn)?.fees(),
    wealth => with.account(turn).map(|_| turn.total().wealth)?,
    ahead => with.account(turn)?.ahead(OrderId(with.count()?), turn.market()),
    private_value => with.account(turn)?.private_value(with.side()?, turn.total().position).map_err(PyValueError::new_err)?,
    item => {
        let index = with.int() as usize;
        with.more().list[index]
    },
    levels => {
        let levels = turn.market().levels(with.side()?, with.count()? as usize);
        with.list(levels.into_iter().map(|(price, shares)| [price, shares as i64]))
    },
    orders => {
        let orders = with.account(turn)?.open_orders().iter();
        with.list(orders.map(|own| [own.id.0 as i64, own.side as i64, own.price.is_some().into(), own.price.unwrap_or(0), own.quantity as i64]))
    },
    trades => {
        let trades = turn.try_trades().map_err(PyValueError::new_err)?.iter();
        with.list(trades.map(|trade| [trade.time.to_bits() as i64, trade.price, trade.quantity as i64, trade.aggressor as i64]))
    },
    indicative => with.list(turn.indicative().map(|call| [call.price.is_some().into(), call.price.unwrap_or(0), call.quantity as i64, call.surplus])),
    consolidated => turn.try_consolidated().map_err(PyValueError::new_err)?.best(with.side()?).map(|best| best.0),
    on => {
        let (market, call) = (Some(market_named(turn, &with.text())?), with.call);
        let handles = &mut with.more().handles;
        let place = handles.iter().position(|known| known.market == market).unwrap_or_else(|| {
            handles.push(Box::new(Handle { call, market }));
            handles.len() - 1
        });
        (&raw const *handles[place]).expose_provenance() as i64
    },
    plain_limit => Ticket { side: with.side()? as usize, price: Some(with.int()), quantity: with.count()?, ..Ticket::default() }.send(turn),
    limit => {
        let (side, price, quantity) = (with.side()? as usize, Some(with.int()), with.count()?);
        let (policy, lifetime) = (deeds::policy(&with.text())?, with.optional().map(|bits| f64::from_bits(bits as u64)));
        let (replaces, stop, shown) = (with.optional().map(unsigned).transpose()?, with.optional(), with.optional().map(unsigned).transpose()?);
        Ticket { side, policy, price, quantity, lifetime, replaces, stop, shown }.checked()?.send(turn)
    },
    market => Ticket { side: with.side()? as usize, quantity: with.count()?, stop: with.optional(), ..Ticket::default() }.send(turn),
    cancel => Deed::Reduce(with.count()?, Quantity::MAX).apply(turn),
    reduce => Deed::Reduce(with.count()?, with.count()?).apply(turn),
    cancel_all => with.account(turn).map(drop).map(|()| turn.cancel_all())?,
    wake_at => {
        let time = with.float();
        require(time >= turn.now(), "the time to wake at is in the past").map(|()| turn.wake_at(time))?
    },
    retire => with.account(turn).map(drop).map(|()| turn.retire_for(intern(&with.text())))?,
    spawn => turn.spawn(&with.text()),
    deposit => with.account(turn).map(drop).map(|()| turn.deposit(with.int()))?,
    random => Deed::Random.apply(turn),
    normal => Deed::Normal.apply(turn),
    exponential => Deed::Exponential.apply(turn),
    between => {
        let (low, high) = (with.int(), with.int());
        require(low <= high, "low is above high").map(|()| turn.rng().between(low, high))?
    },
    float_cell => with.cell(|with| Value::Float(with.optional().map(|bits| f64::from_bits(bits as u64)))),
    int_cell => with.cell(|with| Value::Integer(with.optional())),
    bool_cell => with.cell(|with| Value::Flag(with.optional().map(|word| word != 0))),
    str_cell => with.cell(|with| Value::Text((with.int() != 0).then(|| intern(&with.text())))),
    record => {
        let (table, cells) = (with.int() as usize, std::mem::take(&mut with.more().row));
        with.class.tables.row_of_cells(table, &cells, (turn.observed_time(), with.name)).record(turn)
    },
});
