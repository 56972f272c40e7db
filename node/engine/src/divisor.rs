//! Division by multiplication. Every order's price and size are divided by a tick and a board lot,
//! and a processor's division takes many times longer.

/// A number above zero, with its reciprocal.
#[derive(Clone, Copy)]
pub(crate) struct Divisor {
    value: u64,
    reciprocal: u64,
}

impl Divisor {
    pub fn new(value: u64) -> Self {
        Self { value, reciprocal: u64::MAX / value }
    }

    pub fn get(self) -> u64 {
        self.value
    }

    pub fn remainder(self, number: u64) -> u64 {
        let remainder = number - self.low_quotient(number) * self.value;
        remainder.checked_sub(self.value).unwrap_or(remainder)
    }

    /// The quotient of a number above zero, if there is no remainder.
    pub fn exact_quotient(self, number: u64) -> Option<u64> {
        let quotient = self.low_quotient(number) + 1;
        (quotient.wrapping_mul(self.value) == number).then_some(quotient)
    }

    /// As [`i64::rem_euclid`].
    pub fn remainder_euclid(self, number: i64) -> i64 {
        match u64::try_from(number) {
            Ok(number) => self.remainder(number) as i64,
            Err(_) => (self.value - 1 - self.remainder(!number as u64)) as i64,
        }
    }

    /// The reciprocal is rounded down, which leaves this exact or one short. For a multiple above
    /// zero it is always one short.
    fn low_quotient(self, number: u64) -> u64 {
        ((u128::from(number) * u128::from(self.reciprocal)) >> 64) as u64
    }
}

pub(crate) fn greatest_common_divisor(one: u64, other: u64) -> u64 {
    if other == 0 { one } else { greatest_common_divisor(other, one % other) }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn remainders_are_those_of_division() {
        for value in [1, 2, 3, 100, 5_000, 999_999_999, 1_000_000_000_000, i64::MAX] {
            let divisor = Divisor::new(value as u64);
            let anchors = [0, value, -value, i64::MAX / value * value, i64::MAX, i64::MIN];
            for number in
                anchors.into_iter().flat_map(|at| [-1, 0, 1].map(|by| at.wrapping_add(by)))
            {
                assert_eq!(divisor.remainder_euclid(number), number.rem_euclid(value));
                assert_eq!(divisor.remainder(number as u64), number as u64 % value as u64);
                if number > 0 {
                    let exact = (number % value == 0).then_some((number / value) as u64);
                    assert_eq!(divisor.exact_quotient(number as u64), exact);
                }
            }
        }
    }
}
