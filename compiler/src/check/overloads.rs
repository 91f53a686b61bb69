//! Which of several methods of one name a call means.

use super::{Checker, conversion::Distance};
use crate::{
    diagnostic::Diagnostic,
    hir::Expr,
    program::Ty,
    source::Span,
    symbols::{Code, MethodId},
};

/// A method that fits the arguments of a call, and how.
#[derive(Clone, Copy, Debug)]
pub(super) struct Fit {
    pub method: MethodId,
    /// Whether the last arguments are gathered into an array.
    spread: bool,
    /// Whether the first parameter is the state of an aggregate or filter, which no argument stands for.
    pub folds: bool,
    pub distance: Distance,
    /// How many of the arguments need more than widening.
    converted: usize,
}

pub(super) enum Choice {
    One(Fit),
    Ambiguous(MethodId, MethodId),
    None,
}

impl Checker<'_> {
    fn takes_state(&self, method: MethodId) -> bool {
        let info = &self.symbols[method];
        let is_state =
            |ty| self.symbols.is_known(ty, "Aggregate") || self.symbols.is_known(ty, "Filter");
        info.is_static && info.params.len() > 1 && is_state(info.params[0])
    }

    /// The type that the argument at `position` is converted to.
    fn parameter(&self, fit: Fit, position: usize) -> Ty {
        let params = &self.symbols[fit.method].params[usize::from(fit.folds)..];
        match params.last() {
            Some(&last) if fit.spread && position + 1 >= params.len() => {
                self.symbols.element(last).unwrap_or(Ty::Error)
            }
            _ => params[position],
        }
    }

    fn fit(&self, method: MethodId, args: &[Ty], spread: bool) -> Option<Fit> {
        let info = &self.symbols[method];
        let folds = self.takes_state(method) && args.len() + 1 == info.params.len();
        let counts_agree = match spread {
            true => info.varargs && args.len() + 1 >= info.params.len(),
            false => folds || args.len() == info.params.len(),
        };
        let is_aggregate =
            matches!(info.code, Code::Intrinsic) && self.symbols[info.class].name == "Operators";
        if !counts_agree || is_aggregate {
            return None;
        }
        let mut fit = Fit { method, spread, folds, distance: Distance::Widening, converted: 0 };
        for (position, &arg) in args.iter().enumerate() {
            let distance = self.distance(arg, self.parameter(fit, position))?;
            fit.distance = fit.distance.max(distance);
            fit.converted += usize::from(distance != Distance::Widening);
        }
        Some(fit)
    }

    pub(super) fn choose(&self, candidates: &[MethodId], args: &[Ty]) -> Choice {
        let forms = candidates.iter().flat_map(|&method| [(method, false), (method, true)]);
        let mut fits: Vec<Fit> =
            forms.filter_map(|(method, spread)| self.fit(method, args, spread)).collect();
        let rank = |fit: &Fit| {
            // As in Java, only the narrowest parameters decide among the plain conversions.
            let converted = if fit.distance > Distance::Boxing { fit.converted } else { 0 };
            (fit.distance == Distance::Declared, fit.spread, fit.distance, converted)
        };
        let Some(best) = fits.iter().map(rank).min() else { return Choice::None };
        fits.retain(|fit| rank(fit) == best);
        let narrower = |a: Fit, b: Fit| {
            let positions = 0..args.len().max(usize::from(a.spread));
            positions
                .into_iter()
                .all(|at| self.widens(self.parameter(a, at), self.parameter(b, at)))
        };
        let in_library = |fit: &Fit| self.symbols[self.symbols[fit.method].class].is_library;
        let narrowest = fits.iter().find(|&&a| fits.iter().all(|&b| narrower(a, b)));
        // The library lists the overloads that should win a tie first.
        let unbeaten =
            || fits.iter().find(|&&a| fits.iter().all(|&b| narrower(a, b) || !narrower(b, a)));
        match narrowest.or_else(|| {
            unbeaten().filter(|_| fits.iter().all(in_library) || args.contains(&Ty::Error))
        }) {
            Some(&fit) => Choice::One(fit),
            None => Choice::Ambiguous(fits[0].method, fits[1].method),
        }
    }

    /// The one method that fits, or else an error about `what` was called.
    pub(super) fn choose_or_report(
        &mut self,
        candidates: &[MethodId],
        args: &[Expr],
        what: &str,
        span: Span,
    ) -> Option<Fit> {
        let types: Vec<Ty> = args.iter().map(|arg| arg.ty).collect();
        let error = match self.choose(candidates, &types) {
            Choice::One(fit) => return Some(fit),
            _ if types.contains(&Ty::Error) => return None,
            Choice::Ambiguous(a, b) => {
                let (a, b) = (self.symbols.signature(a), self.symbols.signature(b));
                Diagnostic::error(span, format!("this could mean `{a}` or `{b}`"))
                    .hint("cast an argument to say which")
            }
            Choice::None => self.no_fit(candidates, args, what, span),
        };
        self.report(error);
        None
    }

    fn no_fit(&self, candidates: &[MethodId], args: &[Expr], what: &str, span: Span) -> Diagnostic {
        let params = |method: MethodId| &self.symbols[method].params;
        let same_count: Vec<MethodId> =
            candidates.iter().copied().filter(|&it| params(it).len() == args.len()).collect();
        let misfit = |method| {
            params(method)
                .iter()
                .zip(args)
                .find(|(param, arg)| self.distance(arg.ty, **param).is_none())
        };
        // Their second parameter is a colour, which is not what the writer has in mind.
        if matches!(what, "`print`" | "`println`")
            && args.len() > 1
            && candidates.iter().all(|&it| self.symbols[self.symbols[it].class].is_library)
        {
            return Diagnostic::error(span, format!("{what} prints one value"))
                .hint("join the parts with `+`, as in `\"n = \" + n`");
        }
        let error = match same_count[..] {
            [] => {
                let plural = if args.len() == 1 { "" } else { "s" };
                Diagnostic::error(
                    span,
                    format!("{what} does not take {} argument{plural}", args.len()),
                )
            }
            [only] if let Some((&param, arg)) = misfit(only) => {
                self.mismatch(arg.ty, param, arg.span)
            }
            _ => {
                let types = self.symbols.type_list(args.iter().map(|arg| arg.ty));
                Diagnostic::error(span, format!("{what} does not take `({types})`"))
            }
        };
        let shown = if same_count.is_empty() { candidates } else { &same_count };
        let forms: Vec<String> =
            shown.iter().take(6).map(|&it| format!("`{}`", self.symbols.signature(it))).collect();
        if forms.is_empty() {
            error
        } else {
            error.hint(format!("it is declared as {}", forms.join(", ")))
        }
    }

    /// The arguments as the method takes them.
    pub(super) fn convert_arguments(&mut self, fit: Fit, args: Vec<Expr>, span: Span) -> Vec<Expr> {
        let mut converted = Vec::with_capacity(args.len());
        for (position, arg) in args.into_iter().enumerate() {
            let param = self.parameter(fit, position);
            converted.push(self.convert(arg, param));
        }
        if let Some((&array, fixed)) =
            self.symbols[fit.method].params.split_last().filter(|_| fit.spread)
        {
            let rest = converted.split_off(fixed.len());
            converted.push(self.filled_array(array, rest, span));
        }
        converted
    }
}
