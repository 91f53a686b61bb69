//! Warnings about code that is valid, but is hardly ever meant.

use super::Checker;
use crate::{
    diagnostic::{Diagnostic, nearest},
    hir::Expr,
    program::{ClassId, Ty},
    source::Span,
    symbols::MethodId,
    syntax::ast::{self, ExprKind, ProductionItemKind as Item, StmtKind},
};

impl Checker<'_> {
    fn doubt(&mut self, span: Span, message: impl Into<String>, hint: impl Into<String>) {
        if !self.symbols.file(span.file).is_library {
            self.diagnostics.push(Diagnostic::warning(span, message).hint(hint));
        }
    }

    /// `x == 2;`, of plain variables and literals, which no overloaded operator can be meant for.
    pub(super) fn doubt_unused(&mut self, written: &ast::Expr, checked: &Expr) {
        let ExprKind::Binary { op, left, .. } = &written.kind else { return };
        let ExprKind::Name(name) = &left.kind else { return };
        let symbol = op.symbol();
        if matches!(symbol, "==" | "+" | "-" | "*" | "/")
            && checked.ty.is_primitive()
            && !checked.generates
        {
            let assigning = if symbol == "==" { "" } else { symbol };
            let hint = format!("to change `{0}`, write `{0} {assigning}= ...`", name.name);
            self.doubt(written.span, "this value is computed but not used", hint);
        }
    }

    /// `if (c); { ... }`
    pub(super) fn doubt_empty(&mut self, then: &ast::Stmt) {
        if matches!(then.kind, StmtKind::Empty) {
            let hint = "remove it, so that the condition applies to what follows";
            self.doubt(then.span, "this `;` ends the `if`", hint);
        }
    }

    /// `Sphere(1).setShader(RED)`, whose value is that of the call.
    pub(super) fn doubt_lost_node(&mut self, written: &ast::Expr, checked: &Expr) {
        let ExprKind::Call { target: Some(target), name, .. } = &written.kind else { return };
        let ExprKind::Call { target: None, name: module, .. } = &target.kind else { return };
        if checked.ty == Ty::Void && self.find_class(core::slice::from_ref(module)).is_some() {
            let message = format!("`{}` gives no value, so no node is inserted here", name.name);
            let hint = format!("write `{}(...).({}(...))`", module.name, name.name);
            self.doubt(written.span, message, hint);
        }
    }

    /// `RU 30`, where the module is one of the library's that wants an argument.
    pub(super) fn doubt_loose_arguments(&mut self, items: &[ast::ProductionItem]) {
        for pair in items.windows(2) {
            if let Item::Node { value: module, .. } = &pair[0].kind
                && let Item::Node { value: number, label: None } = &pair[1].kind
                && let (ExprKind::Name(name), ExprKind::Literal(_)) = (&module.kind, &number.kind)
                && let Some(class) = self.find_class(core::slice::from_ref(name))
                && self.symbols[class].is_library
                && !self.symbols[class].params.is_empty()
            {
                let hint = format!("an argument stands in parentheses: `{}(...)`", name.name);
                self.doubt(number.span, "this value becomes a node of its own", hint);
            }
        }
    }

    /// `A(n), n > 2`, which is a pattern of two more nodes.
    pub(super) fn doubt_bare_condition(&mut self, name: &ast::Path, ty: Ty) {
        if ty.is_primitive() {
            let message = format!("`{name}` is read here as a node that holds a value");
            self.doubt(
                name.span,
                message,
                format!("a condition stands in parentheses: `({name} ...)`"),
            );
        }
    }

    /// `a:A a:A`
    pub(super) fn doubt_second_label(&mut self, label: &ast::Ident) {
        let message = format!("another node of this pattern is labelled `{}`", label.name);
        let hint =
            format!("choose another label, or write just `{}` for the same node", label.name);
        self.doubt(label.span, message, hint);
    }

    /// Rates in `getRates`, in a model that has no `getRate` to call it from.
    pub(super) fn doubt_rates(&mut self, method: MethodId) {
        let (symbols, info) = (&self.symbols, &self.symbols[method]);
        let mut own = symbols.methods.iter().filter(|it| !symbols[it.class].is_library);
        if nearest(info.name, ["getRate"]).is_some() && !own.any(|it| it.name == "getRate") {
            let message = format!("`{}` is not called when the model integrates", info.name);
            self.doubt(info.span, message, "did you mean `getRate`?");
        }
    }

    /// `void Init()` in a file that has no `init`.
    pub(super) fn doubt_init(&mut self, class: ClassId) {
        let info = &self.symbols[class];
        if !info.is_file || info.methods_by_name.contains_key("init") {
            return;
        }
        let mut methods = info.methods.iter().map(|&it| &self.symbols[it]);
        if let Some(method) =
            methods.find(|it| it.name.eq_ignore_ascii_case("init") && it.params.is_empty())
        {
            let message = format!("`{}` is not called when the model starts", method.name);
            self.doubt(method.span, message, "did you mean `init`?");
        }
    }
}
