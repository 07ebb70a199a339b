//! Arithmetic on parameters, as in `"$(390 - opens)"`.

use std::str::FromStr;

use exmex::{BinOp, Express, FlatEx, MakeOperators, MatchLiteral, Operator};

use crate::node::Value;
use crate::values::tidy;

const MAX_CHARACTERS: usize = 1000;
/// A float holds every whole number below this.
const EXACT_INTEGERS: f64 = (1_u64 << 53) as f64;
const FUNCTIONS: [&str; 8] = ["sqrt", "exp", "ln", "log10", "abs", "round", "floor", "ceil"];
/// An operator that users cannot write. It tells a value that it stood in brackets, which the parser forgets.
const BRACKET: &str = "#";
const GRAMMAR: &str = "use numbers, names of parameters, + - * / ^, brackets, and the functions";

/// A formula that has been parsed.
pub(crate) struct Formula(FlatEx<Number, Operators, Literals>);

impl Formula {
    /// `text` is what follows the `$`. An error is a remedy.
    pub fn parse(text: &str) -> Result<Formula, String> {
        if text.chars().count() > MAX_CHARACTERS {
            return Err(format!(
                "use at most {MAX_CHARACTERS} characters; a formula may name other parameters that are formulas"
            ));
        }
        let refuse = |why: &str| format!("{why}; {GRAMMAR} {}", FUNCTIONS.join(", "));
        if text.contains('$') {
            return Err("within the brackets, write a name without its `$`".into());
        } else if !text.ends_with(')') {
            return Err("put the whole formula within the brackets of \"$(..)\"".into());
        }
        let text = text.replace(char::is_whitespace, " ");
        let text = checked(&text).map_err(|why| refuse(&why))?;
        FlatEx::parse(&text).map(Formula).map_err(|error| refuse(error.msg()))
    }

    /// The parameters that it names.
    pub fn names(&self) -> &[String] {
        self.0.var_names()
    }

    /// Its result, given a value for each of its [names](Self::names). A whole result is an integer.
    pub fn value(&self, arguments: &[f64]) -> Result<Value, String> {
        let arguments: Vec<Number> = arguments.iter().map(|&value| Number::new(value)).collect();
        let result = self.0.eval(&arguments).map_err(|error| error.msg().to_owned())?;
        match result.fault {
            Some(fault) => Err(fault.into()),
            None if result.value.fract() == 0.0 && result.value.abs() < EXACT_INTEGERS => {
                Ok(Value::Integer(result.value as i128))
            }
            None => Ok(Value::Float(result.value)),
        }
    }
}

/// The number that a parameter brings into a formula.
pub(crate) fn argument(value: &Value) -> Result<f64, &'static str> {
    match *value {
        Value::Integer(whole) if (whole as f64).abs() < EXACT_INTEGERS => Ok(whole as f64),
        Value::Integer(_) => Err("a formula would lose its last digits, so use one below 2^53"),
        Value::Float(number) => Ok(number),
        _ => Err("a formula takes only numbers"),
    }
}

/// Checks that values and operators alternate. The parser would also take other orders, such as `* 2 3`.
/// Returns the text with [`BRACKET`] before each opening bracket.
fn checked(text: &str) -> Result<String, String> {
    let mut marked = String::new();
    let (mut rest, mut needs_value) = (text.trim_start(), true);
    let is_in_name = |letter: char| letter.is_alphanumeric() || letter == '_';
    while let Some(first) = rest.chars().next() {
        let length = match first {
            '{' => rest.find('}').ok_or("a `{` is not closed")? + 1,
            _ if let Some(number) = Literals::is_literal(rest) => number.len(),
            _ if is_in_name(first) => rest.find(|letter| !is_in_name(letter)).unwrap_or(rest.len()),
            _ => first.len_utf8(),
        };
        let (token, after) = rest.split_at(length);
        rest = after.trim_start();
        let is_function = FUNCTIONS.contains(&token);
        if is_function && !rest.starts_with('(') {
            return Err(format!(
                "`{token}` is a function, and a parameter of that name is written {{{token}}}"
            ));
        } else if first.is_alphabetic() && !is_function && rest.starts_with('(') {
            return Err(format!("there is no function `{token}`"));
        }
        needs_value = match (token, needs_value) {
            ("(" | "+" | "-", true) | ("+" | "-" | "*" | "/" | "^", false) => true,
            (")", false) => false,
            (_, true) if is_in_name(first) || length > 1 && "{.".contains(first) => is_function,
            ("*", true) if marked.ends_with("* ") => return Err("a power is written `^`".into()),
            _ => return Err(format!("`{token}` cannot stand there")),
        };
        marked.extend([if token == "(" { BRACKET } else { "" }, token, " "]);
    }
    Ok(marked)
}

/// A value on its way through a formula.
#[derive(Clone, Copy, Debug, Default)]
struct Number {
    value: f64,
    /// Whether it comes straight from a sign or a power. Languages disagree on what a power of such a value means.
    is_unclear_base: bool,
    /// The first thing that went wrong on the way, as a remedy.
    fault: Option<&'static str>,
}

impl Number {
    fn new(value: f64) -> Number {
        let fault =
            "some step of it has no finite result, as when it divides by zero; use other values";
        Number { value, is_unclear_base: false, fault: (!value.is_finite()).then_some(fault) }
    }

    fn map(self, function: fn(f64) -> f64) -> Number {
        self.join(self, function(self.value), 0.0)
    }

    /// The result of an operation on this and `other`. One that is within rounding of a short decimal becomes that
    /// decimal, so that 0.1 * 30 is whole. Rounding errors scale with the result, or with `size` if that is larger.
    fn join(self, other: Number, value: f64, size: f64) -> Number {
        let size = size.max(value.abs());
        let short =
            if value.is_normal() && value.fract() != 0.0 { tidy(value, size) } else { value };
        let result = Number::new(if (short - value).abs() <= 2.0 * f64::EPSILON * size {
            short
        } else {
            value
        });
        Number { fault: self.fault.or(other.fault).or(result.fault), ..result }
    }

    fn plus(self, other: Number) -> Number {
        self.join(other, self.value + other.value, self.value.abs().max(other.value.abs()))
    }

    fn negated(self) -> Number {
        Number { value: -self.value, is_unclear_base: true, ..self }
    }

    fn power(self, exponent: Number) -> Number {
        let unclear = "a power of a sign or of another power can be read in two ways; write -(a^b) or (-a)^b, and \
                       a^(b^c) or (a^b)^c";
        let result = self.join(exponent, self.value.powf(exponent.value), 0.0);
        Number {
            is_unclear_base: true,
            fault: self.is_unclear_base.then_some(unclear).or(result.fault),
            ..result
        }
    }
}

impl FromStr for Number {
    type Err = std::num::ParseFloatError;

    fn from_str(text: &str) -> Result<Number, Self::Err> {
        text.replace('_', "").parse().map(Number::new)
    }
}

#[derive(Clone, Debug)]
struct Operators;

impl MakeOperators<Number> for Operators {
    fn make<'a>() -> Vec<Operator<'a, Number>> {
        // The parser may reorder operations that are said to commute, which would change the rounding.
        let binary = |prio, apply| BinOp { apply, prio, is_commutative: false };
        vec![
            Operator::make_bin_unary("+", binary(0, Number::plus), |a| a),
            Operator::make_bin_unary("-", binary(0, |a, b| a.plus(b.negated())), Number::negated),
            Operator::make_bin("*", binary(1, |a, b| a.join(b, a.value * b.value, 0.0))),
            Operator::make_bin("/", binary(1, |a, b| a.join(b, a.value / b.value, 0.0))),
            Operator::make_bin("^", binary(2, Number::power)),
            Operator::make_unary(BRACKET, |a| Number { is_unclear_base: false, ..a }),
            Operator::make_unary("sqrt", |a| a.map(f64::sqrt)),
            Operator::make_unary("exp", |a| a.map(f64::exp)),
            Operator::make_unary("ln", |a| a.map(f64::ln)),
            Operator::make_unary("log10", |a| a.map(f64::log10)),
            Operator::make_unary("abs", |a| a.map(f64::abs)),
            Operator::make_unary("round", |a| a.map(f64::round)),
            Operator::make_unary("floor", |a| a.map(f64::floor)),
            Operator::make_unary("ceil", |a| a.map(f64::ceil)),
        ]
    }
}

/// Numbers as a scenario writes them, such as `1e-3` and `1_000`.
#[derive(Clone, Debug)]
struct Literals;

impl MatchLiteral for Literals {
    fn is_literal(text: &str) -> Option<&str> {
        let digits = |text: &str, more: &str| {
            text.find(|c: char| !c.is_ascii_digit() && !more.contains(c)).unwrap_or(text.len())
        };
        let mantissa = digits(text, "._");
        let exponent = text[mantissa..]
            .strip_prefix(['e', 'E'])
            .map(|rest| rest.strip_prefix(['+', '-']).unwrap_or(rest));
        let exponent = exponent.filter(|rest| digits(rest, "") > 0);
        let number =
            &text[..exponent.map_or(mantissa, |rest| text.len() - rest.len() + digits(rest, ""))];
        (!text.starts_with('_') && number.parse::<Number>().is_ok()).then_some(number)
    }
}
