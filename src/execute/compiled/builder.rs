//! Makes Cranelift's instructions on 64-bit words, and leaves out those whose results it knows.
//!
//! The front end computes an address or a condition once for each check and once more for its use.
//! Finding such repeats here, by value numbering, costs far less than making Cranelift find them.

use super::range::{Operation, Range, Relation};
use crate::execute::slots::extend;
use crate::ir::machine::Ty;
use cranelift_codegen::cursor::{Cursor, FuncCursor};
use cranelift_codegen::ir::condcodes::{CondCode, IntCC};
use cranelift_codegen::ir::{
    Block, BlockArg, Function, InsertBuilder, InstBuilder, MemFlagsData, Signature, Type, Value,
    types,
};
use rustc_hash::FxHashMap;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Word {
    Known(i64),
    Computed(Value),
}

pub(super) const ZERO: Word = Word::Known(0);

type Comparison = (Relation, Word, Word);

/// A comparison, or its opposite.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Test {
    comparison: Comparison,
    is_negated: bool,
}

impl Test {
    pub const FALSE: Test = Test::new(Relation::Less, ZERO, ZERO);

    pub const fn new(relation: Relation, a: Word, b: Word) -> Test {
        Test {
            comparison: (relation, a, b),
            is_negated: false,
        }
    }

    pub fn equal(a: Word, b: Word) -> Test {
        Test::new(Relation::Equal, a, b)
    }

    pub fn less(a: Word, b: Word) -> Test {
        Test::new(Relation::Less, a, b)
    }

    pub fn below(a: Word, b: Word) -> Test {
        Test::new(Relation::Below, a, b)
    }

    /// The test that holds if this one comes out so.
    pub fn is(self, truth: bool) -> Test {
        Test {
            is_negated: self.is_negated == truth,
            ..self
        }
    }
}

impl std::ops::Not for Test {
    type Output = Test;
    fn not(self) -> Test {
        self.is(false)
    }
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Recipe {
    Operation(Operation, Word, Word),
    Fit(Ty, Word),
    Truth(Test),
}

/// What holds on every way to a place in the code.
#[derive(Clone, Default)]
pub(super) struct Facts {
    results: FxHashMap<Recipe, Word>,
    decided: FxHashMap<Comparison, bool>,
}

impl Facts {
    pub fn keep_common(&mut self, other: &Facts) {
        keep_common(&mut self.results, &other.results);
        keep_common(&mut self.decided, &other.decided);
    }
}

pub(super) fn keep_common<K: Eq + std::hash::Hash, V: PartialEq>(
    own: &mut FxHashMap<K, V>,
    other: &FxHashMap<K, V>,
) {
    own.retain(|key, value| other.get(key) == Some(value));
}

/// Compiled code checks its addresses itself, and the program's need not be aligned.
const ACCESS: MemFlagsData = MemFlagsData::new().with_notrap();

/// The type of Cranelift's that has exactly the bits of this one.
pub(super) fn native(ty: Ty) -> Option<Type> {
    Type::int(ty.bits() as u16).filter(|native| native.bits() <= i64::BITS)
}

pub(super) struct Builder<'f> {
    cursor: FuncCursor<'f>,
    pub facts: Facts,
    /// These two follow from how a value is made, and so hold wherever it can be used.
    ranges: FxHashMap<Value, Range>,
    /// The tests whose truth some values are.
    meanings: FxHashMap<Value, Test>,
}

impl<'f> Builder<'f> {
    /// Begins a function, and returns its parameters too.
    pub fn new<const PARAMS: usize>(function: &'f mut Function) -> (Self, [Word; PARAMS]) {
        let mut builder = Builder {
            cursor: FuncCursor::new(function),
            facts: Facts::default(),
            ranges: FxHashMap::default(),
            meanings: FxHashMap::default(),
        };
        let entry = builder.block();
        builder.go_on_in(entry);
        let params = [(); PARAMS].map(|_| builder.param(entry, Ty::I64));
        (builder, params)
    }

    pub fn ins(&mut self) -> InsertBuilder<'_, &mut FuncCursor<'f>> {
        self.cursor.ins()
    }

    pub fn value(&mut self, word: Word) -> Value {
        match word {
            Word::Known(number) => self.ins().iconst(types::I64, number),
            Word::Computed(value) => value,
        }
    }

    fn values(&mut self, words: &[Word]) -> Vec<Value> {
        words.iter().map(|&word| self.value(word)).collect()
    }

    fn range(&self, word: Word) -> Range {
        match word {
            Word::Known(number) => Range::exactly(number),
            Word::Computed(value) => self.ranges.get(&value).copied().unwrap_or(Range::ALL),
        }
    }

    fn ranged(&mut self, value: Value, range: Range) -> Word {
        self.ranges.insert(value, range);
        Word::Computed(value)
    }

    fn made(
        &mut self,
        recipe: Recipe,
        range: Range,
        make: impl FnOnce(&mut Self) -> Value,
    ) -> Word {
        if let Some(&word) = self.facts.results.get(&recipe) {
            return word;
        }

        let value = make(self);
        let word = self.ranged(value, range);
        self.facts.results.insert(recipe, word);
        word
    }

    pub fn operate(&mut self, operation: Operation, a: Word, b: Word) -> Word {
        use Operation::*;
        match (operation, a, b) {
            (_, Word::Known(a), Word::Known(b)) => return Word::Known(operation.apply(a, b)),
            (Add | Mul | And | Or | Xor, Word::Known(_), _) => {
                return self.operate(operation, b, a);
            }
            (Add | Sub | Or | Xor | Shl | ShrSigned | ShrUnsigned, _, ZERO) => return a,
            (Mul, _, Word::Known(factor)) if factor.count_ones() == 1 => {
                return self.operate(Shl, a, Word::Known(factor.trailing_zeros().into()));
            }
            _ => {}
        }

        let range = Range::after(operation, self.range(a), self.range(b));
        self.made(Recipe::Operation(operation, a, b), range, |this| {
            let a = this.value(a);
            let b = this.value(b);
            match operation {
                Add => this.ins().iadd(a, b),
                Sub => this.ins().isub(a, b),
                Mul => this.ins().imul(a, b),
                MulHigh => this.ins().smulhi(a, b),
                And => this.ins().band(a, b),
                Or => this.ins().bor(a, b),
                Xor => this.ins().bxor(a, b),
                Shl => this.ins().ishl(a, b),
                ShrSigned => this.ins().sshr(a, b),
                ShrUnsigned => this.ins().ushr(a, b),
            }
        })
    }

    pub fn add(&mut self, a: Word, b: Word) -> Word {
        self.operate(Operation::Add, a, b)
    }

    pub fn sub(&mut self, a: Word, b: Word) -> Word {
        self.operate(Operation::Sub, a, b)
    }

    pub fn with(&mut self, operation: Operation, a: Word, b: i64) -> Word {
        self.operate(operation, a, Word::Known(b))
    }

    /// The address of an element of a table.
    pub fn element<T>(&mut self, table: Word, index: Word) -> Word {
        let offset = self.with(Operation::Mul, index, size_of::<T>() as i64);
        self.add(table, offset)
    }

    /// Whether the word is known to be one that a slot of this type may hold.
    pub fn fits(&self, ty: Ty, word: Word) -> bool {
        Range::of(ty).holds_all_of(self.range(word))
    }

    /// The word's low bits as a slot of this type holds them.
    pub fn fit(&mut self, ty: Ty, word: Word) -> Word {
        if self.fits(ty, word) {
            return word;
        }

        match (word, native(ty)) {
            (Word::Known(number), _) => Word::Known(extend(ty, number as u64) as i64),
            (Word::Computed(value), Some(native)) => {
                self.made(Recipe::Fit(ty, word), Range::of(ty), |this| {
                    let low = this.ins().ireduce(native, value);
                    this.extended(ty, low)
                })
            }
            _ if ty.is_signed() => {
                let spare = i64::from(i64::BITS - ty.bits());
                let high = self.with(Operation::Shl, word, spare);
                self.with(Operation::ShrSigned, high, spare)
            }
            _ => self.with(Operation::And, word, ty.mask() as i64),
        }
    }

    fn extended(&mut self, ty: Ty, value: Value) -> Value {
        match ty.bits() {
            i64::BITS => value,
            _ if ty.is_signed() => self.ins().sextend(types::I64, value),
            _ => self.ins().uextend(types::I64, value),
        }
    }

    /// The word for an integer of Cranelift's that has the bits of this type.
    pub fn widen(&mut self, ty: Ty, value: Value) -> Word {
        let value = self.extended(ty, value);
        self.ranged(value, Range::of(ty))
    }

    /// The inverse, for a type that has a [`native`] one.
    pub fn narrow(&mut self, ty: Ty, word: Word) -> Value {
        let value = self.value(word);
        match native(ty) {
            Some(native) if native != types::I64 => self.ins().ireduce(native, value),
            _ => value,
        }
    }

    /// Sees through a comparison of a truth value with zero.
    fn simplified(&self, test: Test) -> Test {
        if let (Relation::Equal, Word::Computed(value), ZERO) = test.comparison
            && let Some(meaning) = self.meanings.get(&value)
        {
            return meaning.is(test.is_negated);
        }
        test
    }

    /// How the test comes out here, if that is known.
    pub fn decide(&self, test: Test) -> Option<bool> {
        let test = self.simplified(test);
        let (relation, a, b) = test.comparison;
        let holds = if a == b {
            relation == Relation::Equal
        } else {
            let recalled = self.facts.decided.get(&test.comparison).copied();
            recalled.or_else(|| Range::decide(relation, self.range(a), self.range(b)))?
        };
        Some(holds != test.is_negated)
    }

    pub fn assume(&mut self, test: Test) {
        let test = self.simplified(test);
        self.facts.decided.insert(test.comparison, !test.is_negated);
    }

    /// The word as a constant, if it is the truth of a test that is decided here.
    pub fn settled(&self, word: Word) -> Word {
        let Word::Computed(value) = word else {
            return word;
        };
        let truth = self
            .meanings
            .get(&value)
            .and_then(|&test| self.decide(test));
        truth.map_or(word, |truth| Word::Known(truth.into()))
    }

    fn condition(&mut self, test: Test) -> Value {
        let test = self.simplified(test);
        let (relation, a, b) = test.comparison;
        let code = match relation {
            Relation::Equal => IntCC::Equal,
            Relation::Less => IntCC::SignedLessThan,
            Relation::Below => IntCC::UnsignedLessThan,
        };
        let code = if test.is_negated {
            code.complement()
        } else {
            code
        };

        let a = self.value(a);
        let b = self.value(b);
        self.ins().icmp(code, a, b)
    }

    /// 1 if the test holds, and 0 if not.
    pub fn truth(&mut self, test: Test) -> Word {
        if let Some(truth) = self.decide(test) {
            return Word::Known(truth.into());
        }

        let test = self.simplified(test);
        self.made(Recipe::Truth(test), Range::of(Ty::BOOL), |this| {
            let condition = this.condition(test);
            let value = this.ins().uextend(types::I64, condition);
            this.meanings.insert(value, test);
            value
        })
    }

    fn place(&mut self, base: Word, offset: i64) -> (Value, i32) {
        match offset.try_into() {
            Ok(offset) => (self.value(base), offset),
            Err(_) => {
                let address = self.add(base, Word::Known(offset));
                (self.value(address), 0)
            }
        }
    }

    /// Reads a whole word if the type has no [`native`] one.
    pub fn load(&mut self, ty: Ty, base: Word, offset: i64) -> Word {
        let (base, offset) = self.place(base, offset);
        let Some(native) = native(ty) else {
            let whole = self.ins().load(types::I64, ACCESS, base, offset);
            return self.fit(ty, Word::Computed(whole));
        };
        let value = self.ins().load(native, ACCESS, base, offset);
        self.widen(ty, value)
    }

    /// The type must have a [`native`] one.
    pub fn store(&mut self, ty: Ty, word: Word, base: Word, offset: i64) {
        let (base, offset) = self.place(base, offset);
        let value = match (word, native(ty)) {
            (Word::Known(number), Some(native)) => {
                self.ins().iconst(native, number & ty.mask() as i64)
            }
            _ => self.narrow(ty, word),
        };
        self.ins().store(ACCESS, value, base, offset);
    }

    pub fn call(&mut self, signature: Signature, callee: Word, args: &[Word]) -> Word {
        let signature = self.cursor.func.import_signature(signature);
        let args = self.values(args);
        let callee = self.value(callee);
        let call = self.ins().call_indirect(signature, callee, &args);
        Word::Computed(self.cursor.func.dfg.first_result(call))
    }

    pub fn tail_call(&mut self, signature: Signature, callee: Word, args: &[Word]) {
        let signature = self.cursor.func.import_signature(signature);
        let args = self.values(args);
        let callee = self.value(callee);
        self.ins().return_call_indirect(signature, callee, &args);
    }

    pub fn block(&mut self) -> Block {
        let block = self.cursor.func.dfg.make_block();
        self.cursor.func.layout.append_block(block);
        block
    }

    pub fn cold_block(&mut self) -> Block {
        let block = self.block();
        self.cursor.func.layout.set_cold(block);
        block
    }

    /// Every argument for it must have been fitted to the type.
    pub fn param(&mut self, block: Block, ty: Ty) -> Word {
        let value = self.cursor.func.dfg.append_block_param(block, types::I64);
        self.ranged(value, Range::of(ty))
    }

    pub fn current_block(&self) -> Block {
        self.cursor
            .current_block()
            .expect("the builder starts in a block")
    }

    /// The caller sees to it that the facts hold there.
    pub fn go_on_in(&mut self, block: Block) {
        self.cursor.goto_bottom(block);
    }

    pub fn jump(&mut self, block: Block, args: &[Word]) {
        let args: Vec<BlockArg> = self.values(args).into_iter().map(BlockArg::from).collect();
        self.ins().jump(block, &args);
    }

    pub fn branch(&mut self, test: Test, yes: Block, no: Block) {
        let condition = self.condition(test);
        self.ins().brif(condition, yes, &[], no, &[]);
    }
}
