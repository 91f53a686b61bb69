//! `:'=` and `:''=`, which add to the derivatives of a field.

use super::{Checker, Context, assignment::Target};
use crate::{
    hir::{Expr, Kind, Place},
    program::{FieldId, Rate, Ty},
    source::Span,
    symbols::annotation,
    syntax::ast,
};

impl<'a> Checker<'a> {
    pub(super) fn rate(
        &mut self,
        second: bool,
        written: &'a ast::Expr,
        value: &'a ast::Expr,
        span: Span,
    ) -> Expr {
        self.rate_statements += 1;
        let (checked, value) = (self.value(written), self.expr_as(value, Ty::Double));
        let Some(Target { mut setup, place, ty, .. }) = self.target(written, checked) else {
            return Expr::error(span);
        };
        let is_model = |ty: Ty| ty.class().is_some_and(|class| self.symbols[class].is_file);
        let (object, field) = match place {
            Place::Static(field) => {
                // Reading it has its class initialised.
                setup.push(Expr::new(Kind::Get(Place::Static(field)), ty, span));
                (Expr::constant(0, Ty::Class(self.symbols[field].class), span), field)
            }
            Place::Field(object, field)
                if self.symbols.is_node(object.ty) || is_model(object.ty) =>
            {
                (*object, field)
            }
            _ => {
                let hint = "write `node[property] :'= rate`; a name that a pattern binds, as `x` in `A(x)`, is only a copy";
                return self.error_with_hint(
                    written.span,
                    "only a property of a node or a field of the model can have a rate",
                    hint,
                );
            }
        };
        if !matches!(ty, Ty::Float | Ty::Double) {
            let message = format!(
                "`{}` is of type `{}`, which cannot change smoothly",
                self.symbols[field].name,
                self.name_of(ty)
            );
            return self.error_with_hint(
                written.span,
                message,
                "declare it as `double` or `float`",
            );
        }
        let class = object.ty.class().unwrap_or(self.symbols[field].class);
        let rate = Rate { field, class, second, tolerance: self.tolerance(field) };
        if !self.rates.contains(&rate) {
            self.rates.push(rate);
        }
        setup
            .push(Expr::statement(Kind::AddRate(object.into(), field, second, value.into()), span));
        Expr::block(setup, span)
    }

    /// The bounds of a field's `@Tolerance(absolute = a, relative = r)`.
    fn tolerance(&mut self, field: FieldId) -> [Option<f64>; 2] {
        let mut bounds = [None; 2];
        let Some(annotation) = annotation(self.symbols[field].modifiers, "Tolerance") else {
            return bounds;
        };
        self.contexts.push(Context::new(self.symbols[field].class, true));
        for (key, written) in &annotation.args {
            let value = self.expr_as(written, Ty::Double);
            let value = self
                .evaluate(&value, Some(written.span))
                .map(f64::from_bits)
                .filter(|it| *it >= 0.0 && it.is_finite());
            match (["absolute", "relative"].iter().position(|&it| it == key.name), value) {
                // As in GroIMP, zero leaves the solver's own.
                (Some(position), Some(value)) => bounds[position] = (value > 0.0).then_some(value),
                (Some(_), None) => {
                    _ = self.error(
                        written.span,
                        "a tolerance is a constant number that is not negative",
                    )
                }
                (None, _) => {
                    let hint = "write `@Tolerance(absolute = 1e-6, relative = 1e-6)`";
                    self.error_with_hint(
                        written.span,
                        format!("`@Tolerance` has no `{}`", key.name),
                        hint,
                    );
                }
            }
        }
        self.contexts.pop();
        bounds
    }
}
