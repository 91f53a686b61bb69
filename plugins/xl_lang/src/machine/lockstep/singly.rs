//! The steps of a kernel that are done lane by lane.

use xl_compiler::program::ClassId;

use super::{
    block::Context,
    kernel::Single,
    values::{LANES, Mask, Values},
};
use crate::machine::Ref;

impl Context<'_> {
    #[inline(never)]
    pub fn singly(
        &self,
        op: Single,
        operands: [&Values; 2],
        active: Mask,
        result: &mut [u64; LANES],
    ) -> Option<()> {
        let (heap, code) = (self.heap, &self.program.code);
        let fits =
            |object, class| self.class_of(object).is_some_and(|own| code.is_subclass(own, class));
        let lanes = (operands, active, result);
        match op {
            Single::Arithmetic(op) => {
                each(lanes, |a, b| (b != 0 || !op.divides_integers()).then(|| op.apply(a, b)))
            }
            Single::Real(function) => {
                each(lanes, |a, _| Some(function(f64::from_bits(a)).to_bits()))
            }
            Single::Property(field) => {
                each(lanes, |a, _| self.graph.view.node(Ref(a).node()?)?.read(field))
            }
            Single::Slot => each(lanes, |a, b| heap.slots(Ref(a))?.get(b as usize).copied()),
            Single::Length => each(lanes, |a, _| Some(heap.slots(Ref(a))?.len() as u64)),
            Single::Method(selector) => each(lanes, |a, _| {
                let function =
                    code.classes[self.class_of(a)?.index()].vtable.get(selector as usize)?;
                function.map(|it| it.0.into())
            }),
            Single::IsInstance(class) => each(lanes, |a, _| Some(fits(a, class).into())),
            Single::Cast(class) => each(lanes, |a, _| (a == 0 || fits(a, class)).then_some(a)),
        }
    }

    fn class_of(&self, reference: u64) -> Option<ClassId> {
        match Ref(reference).node() {
            Some(node) => self.program.class_of_node(self.graph.view, node),
            None => Some(self.heap.get(Ref(reference))?.class),
        }
    }
}

/// Neighbours often have equal operands, such as the hour or the model itself, and then share a result.
#[inline(always)]
fn each(
    ([a, b], mut lanes, result): ([&Values; 2], Mask, &mut [u64; LANES]),
    value: impl Fn(u64, u64) -> Option<u64>,
) -> Option<()> {
    let mut last = None;
    while lanes != 0 {
        let lane = lanes.trailing_zeros() as usize % LANES;
        let operands = (a[lane], b[lane]);
        result[lane] = match last {
            Some((same, known)) if same == operands => known,
            _ => value(operands.0, operands.1)?,
        };
        (last, lanes) = (Some((operands, result[lane])), lanes & (lanes - 1));
    }
    Some(())
}
