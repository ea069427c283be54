//! Terms as a Boolean circuit, for an incremental SAT solver.
//!
//! A product, a quotient or a float operation is *deferred*: its result is free at first. When a solution rests on a
//! wrong one, it learns that equal operands give equal results, and only if that does not help is its circuit built.

mod floats;
mod gates;
mod operations;
mod sat;
#[cfg(test)]
mod tests;
mod words;

pub(crate) use gates::Literal;

use super::{Answer, Assignment, Node, Term, Terms};
use crate::budget::{Budget, Limited, Stop, cost, spend};
use crate::ir::machine::{self, BinOp, Bits, Ty};
use floats::Format;
use gates::{Gate, Gates};
use rustc_hash::{FxHashMap, FxHashSet};
use sat::Sat;
use words::{Word, as_power_of_two, constant};

/// The solver needs some 300 bytes for each.
const MOST_GATES: usize = 3_000_000;
const NARROWEST_DEFERRED: u32 = 32;

struct Deferred {
    op: BinOp,
    ty: Ty,
    operands: [Word; 2],
    result: Word,
    stage: Stage,
}

#[derive(Clone, Copy, PartialEq)]
enum Stage {
    /// No question has needed it.
    Unused,
    Free,
    Built,
}

/// It must always be given the same [`Terms`].
#[derive(Default)]
pub(crate) struct Circuit {
    gates: Gates,
    sat: Sat,
    words: FxHashMap<Term, Word>,
    symbols: Vec<Term>,
    deferred: Vec<Deferred>,
    /// For each gate in the result of a deferred operation.
    owners: FxHashMap<usize, usize>,
}

fn is_worth_deferring(op: BinOp, ty: Ty, b: &[Literal]) -> bool {
    let is_constant = b.iter().all(|bit| bit.gate() == Literal::TRUE.gate());
    match op {
        BinOp::Add | BinOp::Sub | BinOp::Mul | BinOp::Div if ty.is_float() => {
            Format::of(ty).is_some()
        }
        _ if ty.is_float() || ty.bits() < NARROWEST_DEFERRED => false,
        BinOp::Mul | BinOp::MulOverflows => !is_constant,
        BinOp::Div | BinOp::Rem => as_power_of_two(b).is_none(),
        _ => false,
    }
}

impl Circuit {
    /// For very many questions of which few are hard.
    pub fn for_easy_questions() -> Circuit {
        Circuit {
            sat: Sat::for_easy_questions(),
            ..Circuit::default()
        }
    }

    pub(super) fn asserting(terms: &Terms, formula: Term, budget: &Budget) -> Limited<Circuit> {
        let mut circuit = Circuit::default();
        let literal = circuit.literal(terms, formula, budget)?;
        circuit.require(&[literal]);
        Ok(circuit)
    }

    pub(super) fn check(
        &mut self,
        terms: &Terms,
        formula: Term,
        budget: &Budget,
    ) -> Limited<Answer> {
        let question = self.literal(terms, formula, budget)?;
        Ok(match self.solve(&[question], budget) {
            Answer::Sat(()) => Answer::Sat(self.assignment()),
            Answer::Unsat => Answer::Unsat,
            Answer::Unknown => Answer::Unknown,
        })
    }

    /// `TooComplex` if it has an operation without a circuit, or too many gates.
    pub fn word(&mut self, terms: &Terms, root: Term, budget: &Budget) -> Limited<Word> {
        let mut work = vec![root];
        while let Some(&term) = work.last() {
            let mut children = terms.node(term).children();
            if self.words.contains_key(&term) {
                work.pop();
            } else if let Some(child) = children.find(|own| !self.words.contains_key(own)) {
                work.push(child);
            } else {
                budget.check()?;
                let word = self
                    .translate(terms, term)
                    .filter(|_| self.gates.count() <= MOST_GATES);
                self.words.insert(term, word.ok_or(Stop::TooComplex)?);
            }
        }
        Ok(self.words[&root].clone())
    }

    pub fn literal(&mut self, terms: &Terms, formula: Term, budget: &Budget) -> Limited<Literal> {
        Ok(self.word(terms, formula, budget)?[0])
    }

    /// Its parts have their words.
    fn translate(&mut self, terms: &Terms, term: Term) -> Option<Word> {
        let ty = terms.ty(term);
        let width = ty.bits() as usize;
        let Circuit { gates, words, .. } = self;

        match terms.node(term) {
            Node::Const(bits) => Some(constant(bits, width)),
            Node::Symbol(number) => Some(self.symbol(term, number, terms)),
            Node::Ite(condition, a, b) => {
                Some(gates.select(words[&condition][0], &words[&a], &words[&b]))
            }
            Node::Pointer(base, offset) => {
                Some(gates.add(&constant(base.into(), width), &words[&offset]))
            }
            Node::Unary(op, a) => gates.unary(op, terms.ty(a), ty, &words[&a]),
            Node::Binary(op, a, b) if is_worth_deferring(op, terms.ty(a), &words[&b]) => {
                let operands = [words[&a].clone(), words[&b].clone()];
                Some(self.defer(op, terms.ty(a), operands))
            }
            Node::Binary(op, a, b) => gates.binary(op, terms.ty(a), &words[&a], &words[&b]),
        }
    }

    fn symbol(&mut self, term: Term, number: u32, terms: &Terms) -> Word {
        let ty = terms.ty(term);
        let word = self.gates.inputs(ty.bits() as usize);
        self.symbols.push(term);

        // One unsigned comparison does for either sign.
        let range = terms.symbol_range(number);
        if *range != ty.range()
            && let (Some(low), Some(span)) = (&range.low, range.width())
        {
            let distance = self
                .gates
                .subtract(&word, &constant(low.low_bits(), word.len()));
            let is_beyond =
                self.gates
                    .less(&constant(span.low_bits(), word.len()), &distance, false);
            self.require(&[!is_beyond]);
        }
        word
    }

    fn defer(&mut self, op: BinOp, ty: Ty, operands: [Word; 2]) -> Word {
        let result = self.gates.inputs(op.result(ty).bits() as usize);
        let index = self.deferred.len();
        self.owners
            .extend(result.iter().map(|bit| (bit.gate(), index)));
        self.deferred.push(Deferred {
            op,
            ty,
            operands,
            result: result.clone(),
            stage: Stage::Unused,
        });
        result
    }

    /// A literal that nothing constrains yet.
    pub fn switch(&mut self) -> Literal {
        self.gates.input()
    }

    /// For all later questions.
    pub fn require(&mut self, clause: &[Literal]) {
        self.sat.require(&self.gates, clause);
    }

    /// Until it starts afresh.
    pub fn require_for_now(&mut self, clause: &[Literal]) {
        self.sat.require_for_now(&self.gates, clause);
    }

    /// Each solution has to satisfy all that earlier questions have left in the solver, so easy ones
    /// get slower and slower. This drops that, with what is watched or required for now.
    pub fn start_afresh(&mut self) {
        self.sat.start_afresh(&self.gates);
        for own in self
            .deferred
            .iter_mut()
            .filter(|own| own.stage == Stage::Free)
        {
            own.stage = Stage::Unused;
        }
    }

    /// Has later solutions give the literal its value.
    pub fn watch(&mut self, literal: Literal) {
        self.sat.encode(&self.gates, literal);
    }

    pub fn solve(&mut self, assumptions: &[Literal], budget: &Budget) -> Answer<()> {
        for &literal in assumptions {
            self.watch(literal);
        }
        loop {
            self.watch_used_operations();
            let answer = self.sat.solve(assumptions, budget);
            if !matches!(answer, Answer::Sat(())) || !self.refine(assumptions) {
                return answer;
            }
            if self.gates.count() > MOST_GATES {
                return Answer::Unknown;
            }
        }
    }

    /// From the newest, as its operands may use older ones.
    fn watch_used_operations(&mut self) {
        let Circuit {
            gates,
            sat,
            deferred,
            ..
        } = self;
        for own in deferred.iter_mut().rev() {
            if own.stage == Stage::Unused && own.result.iter().any(|&bit| sat.knows(bit)) {
                own.stage = Stage::Free;
                for &bit in own.operands.iter().flatten().chain(&own.result) {
                    sat.encode(gates, bit);
                }
            }
        }
    }

    /// In the last solution, until a clause is added.
    pub fn value(&self, literal: Literal) -> bool {
        self.sat.value(literal)
    }

    fn bits(&self, word: &[Literal]) -> Bits {
        word.iter()
            .rev()
            .fold(0, |bits, &bit| bits << 1 | Bits::from(self.value(bit)))
    }

    /// The last solution, for every symbol.
    pub fn assignment(&self) -> Assignment {
        let mut assignment = Assignment::default();
        for symbol in &self.symbols {
            if let Some(word) = self.words.get(symbol) {
                assignment.set(*symbol, self.bits(word));
            }
        }
        assignment
    }

    /// The literals that give the chosen symbols their values.
    pub fn literals_of(
        &self,
        values: &Assignment,
        is_chosen: impl Fn(Term) -> bool,
    ) -> Vec<Literal> {
        let mut literals = Vec::new();
        for &symbol in self.symbols.iter().filter(|&&symbol| is_chosen(symbol)) {
            let value = values.of_symbol(symbol);
            let bits = self.words.get(&symbol).into_iter().flatten().enumerate();
            literals.extend(bits.map(|(index, bit)| bit.if_so(value >> index & 1 == 1)));
        }
        literals
    }

    /// What follows, gate by gate, if these inputs hold and nothing is known of the others.
    pub fn implied_by(&self, inputs: &[Literal]) -> impl Fn(Literal) -> Option<bool> + use<> {
        let truths = self.gates.simulate(inputs);
        move |literal| literal.truth_in(&truths)
    }

    /// Whether the last refutation needed this assumption.
    pub fn was_needed(&self, assumption: Literal) -> bool {
        self.sat.was_needed(assumption)
    }

    /// The gates whose values in the last solution are enough to give the roots theirs.
    pub fn causes(&self, roots: &[Literal]) -> FxHashSet<usize> {
        let mut causes = FxHashSet::default();
        let mut entered = FxHashSet::default();
        let mut work = roots.to_vec();
        while let Some(literal) = work.pop() {
            if !causes.insert(literal.gate()) {
                continue;
            }
            spend(cost::GATE);

            let is_cause = |operand: Literal| causes.contains(&operand.gate());
            match self.gates.of(literal) {
                Gate::And(a, b) => match (self.value(a), self.value(b)) {
                    (true, true) => work.extend([a, b]),
                    (false, false) if is_cause(b) => {}
                    (false, _) => work.push(a),
                    (true, false) => work.push(b),
                },
                Gate::Choice(condition, a, b) => {
                    work.extend([condition, if self.value(condition) { a } else { b }])
                }
                Gate::Input
                    if let Some(&owner) = self.owners.get(&literal.gate())
                        && entered.insert(owner) =>
                {
                    work.extend(self.deferred[owner].operands.iter().flatten());
                }
                other => work.extend(other.operands()),
            }
        }
        causes
    }

    /// Rules out the last solution if it rests on a wrong result, and says whether it did.
    fn refine(&mut self, assumptions: &[Literal]) -> bool {
        if !self.deferred.iter().any(|own| own.stage == Stage::Free) {
            return false;
        }

        let causes = self.causes(assumptions);
        let mut wrong = Vec::new();
        let mut twins = Vec::new();
        let mut first_with: FxHashMap<_, usize> = FxHashMap::default();
        for (index, own) in self.deferred.iter().enumerate() {
            if !own.result.iter().any(|bit| causes.contains(&bit.gate())) {
                continue;
            }

            let [a, b] = [0, 1].map(|side| self.bits(&own.operands[side]));
            let result = self.bits(&own.result);
            if own.stage == Stage::Free && machine::binary(own.op, own.ty, a, b).0 != result {
                wrong.push(index);
            }
            let first = *first_with.entry((own.op, own.ty, a, b)).or_insert(index);
            if self.bits(&self.deferred[first].result) != result {
                twins.push((first, index));
            }
        }

        for &(first, second) in &twins {
            self.tie(first, second);
        }
        if twins.is_empty() {
            wrong.iter().for_each(|&index| self.build(index));
        }
        !twins.is_empty() || !wrong.is_empty()
    }

    fn tie(&mut self, first: usize, second: usize) {
        let (first, second) = (&self.deferred[first], &self.deferred[second]);
        let same_operands = self
            .gates
            .equal(&first.operands.concat(), &second.operands.concat());
        let same_result = self.gates.equal(&first.result, &second.result);
        self.require(&[!same_operands, same_result]);
    }

    fn build(&mut self, index: usize) {
        let Circuit {
            gates,
            sat,
            deferred,
            ..
        } = self;
        let own = &mut deferred[index];
        own.stage = Stage::Built;

        let computed = gates.binary(own.op, own.ty, &own.operands[0], &own.operands[1]);
        for (&free, &bit) in own.result.iter().zip(computed.iter().flatten()) {
            sat.require(gates, &[!free, bit]);
            sat.require(gates, &[free, !bit]);
        }
    }
}
