//! Submodules of vectors modulo 2^w, in Howell form: the domain of affine equalities on machine integers (Thakur, Lal,
//! Lim and Reps use it for their examples), and the linear algebra behind polynomial reasoning.
//!
//! Each row starts with a power of two, in a column of its own. Every member that is zero up to some column is spanned
//! by the rows that start after it, so reducing a vector decides membership.

#[derive(Clone, Debug)]
pub(crate) struct Module {
    bits: u32,
    /// By leading column.
    rows: Vec<Option<Vec<u128>>>,
}

/// The inverse of an odd number modulo 2^128, by Newton's iteration.
fn inverse(odd: u128) -> u128 {
    (0..7).fold(odd, |x, _| {
        x.wrapping_mul(2u128.wrapping_sub(odd.wrapping_mul(x)))
    })
}

impl Module {
    pub fn new(width: usize, bits: u32) -> Module {
        Module {
            bits,
            rows: vec![None; width],
        }
    }

    fn mask(&self) -> u128 {
        u128::MAX >> (128 - self.bits)
    }

    fn subtract(&self, vector: &mut [u128], factor: u128, row: &[u128]) {
        let mask = self.mask();
        vector
            .iter_mut()
            .zip(row)
            .for_each(|(own, entry)| *own = own.wrapping_sub(factor.wrapping_mul(*entry)) & mask);
    }

    /// Subtracts rows while that clears the leading entry, and returns the column where it no longer does.
    fn reduce(&self, vector: &mut [u128]) -> Option<usize> {
        vector.iter_mut().for_each(|entry| *entry &= self.mask());
        for column in 0..vector.len() {
            match &self.rows[column] {
                _ if vector[column] == 0 => {}
                Some(row) if vector[column].is_multiple_of(row[column]) => {
                    self.subtract(vector, vector[column] / row[column], row)
                }
                _ => return Some(column),
            }
        }
        None
    }

    pub fn contains(&self, mut vector: Vec<u128>) -> bool {
        self.reduce(&mut vector).is_none()
    }

    /// Returns whether the module grew.
    pub fn insert(&mut self, vector: Vec<u128>) -> bool {
        let (mut work, mut grew) = (vec![vector], false);
        while let Some(mut vector) = work.pop() {
            let Some(column) = self.reduce(&mut vector) else {
                continue;
            };
            let shift = vector[column].trailing_zeros();
            let unit = inverse(vector[column] >> shift);
            vector
                .iter_mut()
                .for_each(|entry| *entry = entry.wrapping_mul(unit) & self.mask());
            if shift > 0 {
                work.push(
                    vector
                        .iter()
                        .map(|entry| entry << (self.bits - shift))
                        .collect(),
                );
            }
            work.extend(self.rows[column].replace(vector));
            grew = true;
        }
        grew
    }

    /// Generators of the linear forms that vanish on the module, each reduced by the later ones.
    pub fn annihilator(&self) -> Vec<Vec<u128>> {
        let (width, rows): (usize, Vec<&Vec<u128>>) =
            (self.rows.len(), self.rows.iter().flatten().collect());
        let mut joint = Module::new(rows.len() + width, self.bits);
        for column in 0..width {
            joint.insert(
                rows.iter()
                    .map(|row| row[column])
                    .chain((0..width).map(|at| u128::from(at == column)))
                    .collect(),
            );
        }
        let kernel = &joint.rows[rows.len()..];
        let canonical = |(lead, form): (usize, &Option<Vec<u128>>)| {
            let mut form = form.clone()?;
            for (column, row) in kernel
                .iter()
                .enumerate()
                .skip(lead + 1)
                .filter_map(|(at, row)| Some((rows.len() + at, row.as_ref()?)))
            {
                let factor = form[column] / row[column];
                joint.subtract(&mut form, factor, row);
            }
            Some(form.split_off(rows.len()))
        };
        kernel.iter().enumerate().filter_map(canonical).collect()
    }
}
