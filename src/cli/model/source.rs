//! A source of traffic as it is described on the command line.

use std::str::FromStr;

use super::spec::{self, field, per_state};
use crate::units::{Rate, Size, Span};

pub const HELP: &str = "\
A SOURCE is one of these, with COUNT: in front for so many independent copies:
  constant:RATE
  poisson:RATE[:PACKET]           packets of one size, 1500B unless given
  exponential:RATE                an exponential amount in each slot
  gaussian:RATE:SIGMA             SIGMA is the standard deviation of one slot, a size
  ar1:RATE:SIGMA:COEFFICIENT      the same noise, added to COEFFICIENT times the last deviation
  on-off:PEAK:ON:OFF              Markov, with these mean periods
  periods:PEAK:ON:OFF:SHAPE,SHAPE on/off with gamma periods; shape 1 is exponential, more is steadier
  markov:RATES:STAYS[:JUMPS]      a rate and a mean stay for each state, with commas between; JUMPS
                                  has a row of weights for each state, as 0,1,0/0,0,1/1,0,0
For example: 100:on-off:64kbit:350ms:650ms";

/// `count` independent sources of one kind.
#[derive(Clone, Debug)]
pub struct SourceGroup {
    pub count: f64,
    pub kind: SourceKind,
}

#[derive(Clone, Debug)]
pub enum SourceKind {
    Constant(Rate),
    Poisson {
        rate: Rate,
        packet: Size,
    },
    Exponential(Rate),
    Gaussian {
        rate: Rate,
        sigma: Size,
        coefficient: f64,
    },
    OnOff {
        peak: Rate,
        on: Span,
        off: Span,
    },
    Periods {
        peak: Rate,
        means: [Span; 2],
        shapes: [f64; 2],
    },
    /// Row i of `jumps` holds the probabilities of the state that follows state i.
    Markov {
        rates: Vec<Rate>,
        stays: Vec<Span>,
        jumps: Vec<Vec<f64>>,
    },
}

impl FromStr for SourceGroup {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let fields: Vec<_> = text.split(':').map(str::trim).collect();
        let (count, fields) = match fields.split_first() {
            Some((count, rest)) if !rest.is_empty() && count.parse::<f64>().is_ok() => {
                (field("COUNT", count, spec::positive)?, rest)
            }
            _ => (1.0, &fields[..]),
        };
        Ok(Self {
            count,
            kind: kind(fields)?,
        })
    }
}

fn kind(fields: &[&str]) -> Result<SourceKind, String> {
    let rate = |text| field("RATE", text, spec::rate);
    let gaussian = |mean, sigma, coefficient| {
        Ok::<_, String>(SourceKind::Gaussian {
            rate: rate(mean)?,
            sigma: field("SIGMA", sigma, Size::from_str)?,
            coefficient,
        })
    };
    Ok(match *fields {
        ["constant", mean] => SourceKind::Constant(rate(mean)?),
        ["poisson", mean] => kind(&["poisson", mean, "1500B"])?,
        ["poisson", mean, packet] => match field("PACKET", packet, Size::from_str)? {
            packet if packet.bytes() < 0.125 => {
                return Err("PACKET must be at least 1bit".to_owned());
            }
            packet => SourceKind::Poisson {
                rate: rate(mean)?,
                packet,
            },
        },
        ["exponential", mean] => SourceKind::Exponential(rate(mean)?),
        ["gaussian", mean, sigma] => gaussian(mean, sigma, 0.0)?,
        ["ar1", mean, sigma, a] => gaussian(
            mean,
            sigma,
            field("COEFFICIENT", a, |a| spec::between(a, -1.0, 1.0))?,
        )?,
        ["on-off", peak, on, off] => SourceKind::OnOff {
            peak: field("PEAK", peak, spec::rate)?,
            on: field("ON", on, spec::time)?,
            off: field("OFF", off, spec::time)?,
        },
        ["periods", peak, on, off, shapes] => SourceKind::Periods {
            peak: field("PEAK", peak, spec::rate)?,
            means: [field("ON", on, spec::time)?, field("OFF", off, spec::time)?],
            shapes: per_state("SHAPE", shapes, |shape| spec::between(shape, 0.001, 1e6))?
                .try_into()
                .map_err(|_| "give two shapes, for on and for off")?,
        },
        ["markov", rates, stays] => markov(rates, stays, None)?,
        ["markov", rates, stays, jumps] => markov(rates, stays, Some(jumps))?,
        _ => return Err(format!("not a source\n\n{HELP}")),
    })
}

fn markov(rates: &str, stays: &str, jumps: Option<&str>) -> Result<SourceKind, String> {
    let rates = per_state("RATES", rates, Rate::from_str)?;
    let stays = per_state("STAYS", stays, spec::time)?;
    let n = rates.len();
    let mut jumps: Vec<Vec<f64>> = match jumps {
        Some(rows) => rows
            .split('/')
            .map(|row| per_state("JUMPS", row, spec::not_negative))
            .collect::<Result<_, _>>()?,
        None => (0..n)
            .map(|from| (0..n).map(|to| f64::from(from != to)).collect())
            .collect(),
    };
    if stays.len() != n || jumps.len() != n || jumps.iter().any(|row| row.len() != n) {
        return Err(format!(
            "there are {n} rates, so STAYS and each of {n} rows of JUMPS need {n} values"
        ));
    }
    if rates.iter().all(|rate| rate.bytes_per_second() == 0.0) {
        return Err("one of the RATES must be above 0".to_owned());
    }
    if (0..n).any(|state| jumps[state][state] > 0.0 || !reaches_all(&jumps, state)) {
        return Err("JUMPS must lead from every state to every other in the end, and from none straight to itself".to_owned());
    }
    for row in &mut jumps {
        let total: f64 = row.iter().sum();
        row.iter_mut().for_each(|weight| *weight /= total);
    }
    Ok(SourceKind::Markov {
        rates,
        stays,
        jumps,
    })
}

fn reaches_all(jumps: &[Vec<f64>], start: usize) -> bool {
    let states = 0..jumps.len();
    let mut reached = vec![start];
    while let Some(next) = states
        .clone()
        .find(|to| !reached.contains(to) && reached.iter().any(|&from| jumps[from][*to] > 0.0))
    {
        reached.push(next);
    }
    reached.len() == jumps.len()
}
