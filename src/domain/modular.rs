//! Submodules of vectors modulo 2^w, in Howell form: the domain of affine equalities on machine
//! integers (Thakur, Lal, Lim and Reps use it for their examples), and the linear algebra behind
//! polynomial reasoning.
//!
//! Each row starts with a power of two, in a column of its own. Every member that is zero up to
//! some column is spanned by the rows that start after it, so reducing a vector decides membership.

#[derive(Clone, Debug)]
pub(crate) struct Module {
    bits: u32,
    /// By leading column.
    rows: Vec<Option<Vec<u128>>>,
}

/// Each step doubles the number of bits that are right, so these are enough for 128.
const NEWTON_STEPS: usize = 7;

/// The inverse of an odd number modulo 2^128, by Newton's iteration.
fn inverse(odd: u128) -> u128 {
    let mut x = odd;
    for _ in 0..NEWTON_STEPS {
        x = x.wrapping_mul(2u128.wrapping_sub(odd.wrapping_mul(x)));
    }
    x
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
        for (own, entry) in vector.iter_mut().zip(row) {
            *own = own.wrapping_sub(factor.wrapping_mul(*entry)) & mask;
        }
    }

    /// Subtracts rows while that clears the leading entry, and returns the column where it no
    /// longer does.
    fn reduce(&self, vector: &mut [u128]) -> Option<usize> {
        for entry in vector.iter_mut() {
            *entry &= self.mask();
        }

        for column in 0..vector.len() {
            let leading = vector[column];
            if leading == 0 {
                continue;
            }
            match &self.rows[column] {
                Some(row) if leading.is_multiple_of(row[column]) => {
                    self.subtract(vector, leading / row[column], row)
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
        let mut work = vec![vector];
        let mut grew = false;
        while let Some(mut vector) = work.pop() {
            let Some(column) = self.reduce(&mut vector) else {
                continue;
            };

            // Scale the vector so that it starts with a power of two.
            let shift = vector[column].trailing_zeros();
            let unit = inverse(vector[column] >> shift);
            for entry in &mut vector {
                *entry = entry.wrapping_mul(unit) & self.mask();
            }

            // The multiple that clears the leading entry has to be spanned by later rows.
            if shift > 0 {
                let multiple = vector.iter().map(|entry| entry << (self.bits - shift));
                work.push(multiple.collect());
            }

            if let Some(displaced) = self.rows[column].replace(vector) {
                work.push(displaced);
            }
            grew = true;
        }
        grew
    }

    /// Generators of the linear forms that vanish on the module, each reduced by the later ones.
    pub fn annihilator(&self) -> Vec<Vec<u128>> {
        let width = self.rows.len();
        let rows: Vec<&Vec<u128>> = self.rows.iter().flatten().collect();

        // The transpose beside the identity: a member that is zero on the left has a vanishing form
        // on the right.
        let mut joint = Module::new(rows.len() + width, self.bits);
        for column in 0..width {
            let transposed = rows.iter().map(|row| row[column]);
            let identity = (0..width).map(|at| u128::from(at == column));
            joint.insert(transposed.chain(identity).collect());
        }

        let mut forms = Vec::new();
        for (lead, form) in joint.rows_from(rows.len()) {
            let mut form = form.clone();
            for (column, row) in joint.rows_from(lead + 1) {
                let factor = form[column] / row[column];
                joint.subtract(&mut form, factor, row);
            }
            forms.push(form.split_off(rows.len()));
        }
        forms
    }

    /// The rows that start in the given column or after it, each with its leading column.
    fn rows_from(&self, first: usize) -> impl Iterator<Item = (usize, &Vec<u128>)> {
        let slots = self.rows.iter().enumerate().skip(first);
        slots.filter_map(|(column, row)| Some((column, row.as_ref()?)))
    }
}
