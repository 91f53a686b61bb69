//! The instructions of the register machine.

use super::{Arithmetic, ClassId, FieldId, FunctionId, Relation, Ty, Unary};
use crate::{source::Span, syntax::ast::Direction};

/// A register of the running function's frame. The arguments are in the first ones.
pub type Reg = u32;
/// A position in a function's code.
pub type Address = u32;

/// A method, a constructor or an initialiser.
#[derive(Debug, Default)]
pub struct Function {
    /// The name that a call stack shows.
    pub name: String,
    /// Where it is declared.
    pub span: Span,
    /// Whether it belongs to the library.
    pub is_library: bool,
    /// The number of arguments, the receiver included.
    pub params: u32,
    /// The number of registers in a frame.
    pub registers: u32,
    /// The number of rules and queries, each of which has its own search and production in a frame.
    pub sites: u32,
    /// The instructions.
    pub code: Vec<Op>,
    /// The place in the source of each instruction.
    pub spans: Vec<Span>,
    /// The lists of argument registers, each preceded by its length.
    pub arguments: Vec<Reg>,
    /// The second operands of [`Op::BinaryWith`].
    pub constants: Vec<u64>,
    /// The lists of what [`Op::Concat`] joins.
    pub texts: Vec<Vec<(Reg, Ty)>>,
    /// The searches of [`Op::StartSearch`].
    pub searches: Vec<SearchSite>,
    /// The exception handlers, innermost first.
    pub handlers: Vec<Handler>,
}

impl Function {
    /// The argument registers of a call.
    #[inline]
    pub fn arguments_at(&self, at: u32) -> &[Reg] {
        let at = at as usize;
        &self.arguments[at + 1..=at + self.arguments[at] as usize]
    }
}

/// Catches exceptions of a class that are thrown between two addresses.
#[derive(Debug)]
pub struct Handler {
    /// The instructions that it covers.
    pub covers: core::ops::Range<Address>,
    /// The class to catch, or all of them.
    pub class: Option<ClassId>,
    /// Takes the exception.
    pub exception: Reg,
    /// Where to go on.
    pub target: Address,
}

/// A place where a pattern is searched for.
#[derive(Debug)]
pub struct SearchSite {
    /// A position in [`Program::patterns`](super::Program::patterns).
    pub pattern: u32,
    /// Which of the frame's sites it uses.
    pub site: u32,
    /// The registers that are the search's slots.
    pub slots: core::ops::Range<Reg>,
    /// What the matches are for.
    pub purpose: Purpose,
    /// The code for each test and relation of the pattern. It ends by going back to the `Advance`.
    pub questions: Vec<Address>,
    /// Where to go when there are no more matches.
    pub done: Address,
    /// Where its `StartSearch` is.
    pub start: Address,
    /// Where its `Advance` is.
    pub advance: Address,
}

impl SearchSite {
    /// Its slots among the registers of a frame.
    #[inline]
    pub fn slots_in<'r>(&self, registers: &'r mut [u64]) -> &'r mut [u64] {
        &mut registers[self.slots.start as usize..self.slots.end as usize]
    }
}

/// What a pattern belongs to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Purpose {
    /// `(* *)`
    Query,
    /// `::>`
    Execution,
    /// `==>` or `==>>`
    Rewriting,
}

/// One instruction. Operands are registers unless their type says otherwise.
#[derive(Clone, Copy, Debug)]
pub enum Op {
    /// Copies a register.
    Move { dst: Reg, src: Reg },
    /// Loads a number or `null`.
    Const { dst: Reg, value: u64 },
    /// Loads a string literal.
    Text { dst: Reg, string: u32 },
    /// Computes with one number.
    Unary { op: Unary, dst: Reg, src: Reg },
    /// Computes with two numbers.
    Binary { op: Arithmetic, dst: Reg, a: Reg, b: Reg },
    /// Computes with a number and one of [`Function::constants`], which is never an integer divisor of zero.
    BinaryWith { op: Arithmetic, dst: Reg, a: Reg, constant: u32 },
    /// Joins numbers and strings into a string.
    Concat { dst: Reg, parts: u32 },

    /// Goes on at `target`.
    Jump { target: Address },
    /// Jumps if the register is `when`, taking any value but zero for true.
    JumpIf { src: Reg, when: bool, target: Address },
    /// Jumps if two integers or references are so related.
    BranchInt { relation: Relation, a: Reg, b: Reg, target: Address },
    /// Jumps if two floats are so related.
    BranchFloat { relation: Relation, a: Reg, b: Reg, target: Address },
    /// Jumps if two doubles are so related.
    BranchDouble { relation: Relation, a: Reg, b: Reg, target: Address },
    /// Loads an address, for `JumpTo`.
    Address { dst: Reg, target: Address },
    /// Goes on at the address in a register.
    JumpTo { src: Reg },

    /// Calls a function. `args` is a position in [`Function::arguments`].
    Call { dst: Reg, function: FunctionId, args: u32 },
    /// Calls what the class of the first argument has for the selector.
    CallVirtual { dst: Reg, selector: u32, args: u32 },
    /// Calls the host's function with the number of its `@Native` mark.
    CallNative { dst: Reg, native: u32, args: u32 },
    /// Leaves the function with a result, which a void function makes up.
    Return { src: Reg },
    /// Throws an exception.
    Throw { src: Reg },
    /// Throws if the register is `null`.
    NullCheck { src: Reg },

    /// Begins a generator method: returns the frame itself, as an object for `Resume`.
    Suspend,
    /// Runs a generator up to its next value, or jumps to `done`.
    Resume { dst: Reg, generator: Reg, done: Address },
    /// Hands a value to the `Resume` that runs this frame.
    Yield { src: Reg },

    /// Runs the static initialisers of a class, the first time.
    InitClass { class: ClassId },
    /// Replaces the initial value of a field in `value`, if the host has set another.
    Setting { value: Reg, field: FieldId },
    /// Reads a static field.
    GetStatic { dst: Reg, field: FieldId },
    /// Writes a static field.
    SetStatic { field: FieldId, src: Reg },
    /// Makes an object or a node. No constructor has run on it yet.
    New { dst: Reg, class: ClassId },
    /// Reads a field of an object on the heap.
    GetField { dst: Reg, object: Reg, slot: u32 },
    /// Writes a field of an object on the heap.
    SetField { object: Reg, slot: u32, src: Reg },
    /// Reads a field of a node.
    GetProperty { dst: Reg, node: Reg, field: FieldId },
    /// Writes a field of a node.
    SetProperty { node: Reg, field: FieldId, src: Reg },
    /// Has the next derivation write a field of a node, or combine it with `src`.
    Defer { op: Option<Arithmetic>, node: Reg, field: FieldId, src: Reg },
    /// Adds a double to the first or, with `second`, the second derivative of a field. `object` is
    /// a node, an object on the heap, or for a static field zero.
    AddRate { second: bool, object: Reg, field: FieldId, src: Reg },
    /// Makes an array of zeros.
    NewArray { dst: Reg, class: ClassId, length: Reg },
    /// Reads the length of an array.
    Length { dst: Reg, array: Reg },
    /// Reads an element of an array.
    GetElement { dst: Reg, array: Reg, index: Reg },
    /// Writes an element of an array.
    SetElement { array: Reg, index: Reg, src: Reg },
    /// Tests whether a reference is an instance of a class.
    InstanceOf { dst: Reg, src: Reg, class: ClassId },
    /// Throws unless a reference is `null` or an instance of a class.
    CheckCast { src: Reg, class: ClassId },

    /// Loads the root of the graph.
    Root { dst: Reg },
    /// Begins the search at this position of [`Function::searches`].
    StartSearch { search: u32 },
    /// Goes on with the next match, or jumps to a question or to the end of the search.
    Advance { search: u32 },
    /// Fails the test that the search has asked.
    Reject { site: u32 },
    /// Adds a target to the relation that the search has asked for.
    Offer { site: u32, node: Reg },
    /// Begins the right side of the current match, or jumps to `skip` if the mode passes it over.
    BeginProduction { search: u32, embed: bool, skip: Address },
    /// Appends a node to the production, unless it is `null`.
    ProduceNode { site: u32, node: Reg },
    /// Chooses the edge to the production's next node.
    ProduceEdge { site: u32, mask: Reg, direction: Direction },
    /// `[`
    OpenBranch { site: u32 },
    /// `]`
    CloseBranch { site: u32 },
    /// `,`
    Separate { site: u32 },
    /// Queues the production.
    Commit { site: u32 },
    /// Hands a node to the instantiation that is running, which then follows the node's own rule.
    DrawNode { node: Reg },
    /// Opens or closes a branch of the instantiation that is running.
    DrawBranch { open: bool },
}
