//! Files, classes, modules and their members.

use super::operators::{Assignment, assignment_operator, binary_operator};
use super::recovery::Content;
use super::{Parsed, Parser};
use crate::diagnostic::Diagnostic;
use crate::source::Dialect;
use crate::syntax::ast::*;
use crate::syntax::lexer::Kind;

impl Parser<'_> {
    pub(in crate::syntax) fn file(&mut self) -> File {
        let mut file = File::default();
        self.parts(None, Content::Members, |p| {
            if p.at("package") && p.position == 0 {
                p.advance(1);
                file.package = Some(p.path()?);
                return p.semicolon();
            }
            if p.at("import") {
                file.imports.push(p.import()?);
            } else if !p.eat(";") {
                let start = p.position;
                let member = p.member(None)?;
                if p.source.dialect != Dialect::Rgg && !matches!(member, Member::Class(_)) {
                    let error = Diagnostic::error(p.since(start), "this must stand in a class");
                    p.report(error.hint("only a `.rgg` file has members outside its classes"));
                } else {
                    file.members.push(member);
                }
            }
            Ok(())
        });
        file.span = self.since(0);
        file
    }

    fn import(&mut self) -> Parsed<Import> {
        let start = self.position;
        self.advance(1);
        let is_static = self.eat("static");
        let path = self.path()?;
        let wildcard = self.eat(".");
        if wildcard && !self.eat("*") {
            return Err(self.expected("a name or `*`"));
        }
        self.semicolon()?;
        Ok(Import { is_static, path, wildcard, span: self.since(start) })
    }

    /// Whether a word stands here that begins members but no statements or rules.
    pub(super) fn at_member_keyword(&self) -> bool {
        match self.current().text {
            "public" | "protected" | "private" | "static" | "import" => true,
            "void" => self.ahead(1).kind == Kind::Name,
            _ => self.is_module_at(self.position),
        }
    }

    fn is_module_at(&self, index: usize) -> bool {
        self.token(index).is("module") && self.is_xl() && self.token(index + 1).kind == Kind::Name
    }

    pub(super) fn is_class_at(&self, index: usize) -> bool {
        let (token, next) = (self.token(index), self.token(index + 1));
        match token.text {
            "class" | "interface" => true,
            "enum" => next.kind == Kind::Name,
            _ => self.is_module_at(index) || (token.is("@") && next.is("interface")),
        }
    }

    /// Whether the part that starts at `index` was surely meant as a declaration.
    pub(super) fn is_declaration_at(&self, index: usize) -> bool {
        let token = self.token(index);
        self.has_modifiers_at(index)
            || self.is_class_at(index)
            || token.is("void")
            || self.after_typed_name(index).is_some_and(|after| {
                token.kind != Kind::Name || matches!(self.operator_at(after), "=" | ";" | "(")
            })
    }

    pub(super) fn class_body(&mut self, class: Option<&str>) -> Parsed<Vec<Member>> {
        let mut members = Vec::new();
        self.block_of(Content::Members, |p| {
            if !p.eat(";") {
                members.push(p.member(class)?);
            }
            Ok(())
        })?;
        Ok(members)
    }

    fn member(&mut self, class: Option<&str>) -> Parsed<Member> {
        let start = self.position;
        let modifiers = self.modifiers()?;
        if self.is_class_at(self.position) {
            return Ok(Member::Class(self.class(start, modifiers)?));
        }
        if self.at("{") {
            let is_static = modifiers.has(Modifier::Static);
            return Ok(Member::Initializer { is_static, body: self.block()? });
        }
        self.refuse_type_arguments();
        if self.current().kind == Kind::Name && self.ahead(1).is("(") {
            return self.constructor(start, modifiers, class);
        }
        if self.after_type(self.position).is_none() && !self.at("void") {
            return Err(self.expected("a declaration"));
        }
        let result = self.type_or_void()?;
        let generator = self.eat("*");
        let name = if self.at_operator_name() {
            self.operator_name()?
        } else if generator || self.ahead(1).is("(") || matches!(result.kind, TypeKind::Void) {
            self.ident()?
        } else {
            let fields = self.declarators(start, modifiers, result)?;
            self.semicolon()?;
            return Ok(Member::Field(fields));
        };
        Ok(Member::Method(self.method(start, modifiers, result, generator, name)?))
    }

    fn constructor(
        &mut self,
        start: usize,
        modifiers: Modifiers,
        class: Option<&str>,
    ) -> Parsed<Member> {
        let name = self.ident()?;
        if class != Some(&name.name) {
            let error = Diagnostic::error(name.span, "this method has no result type");
            return Err(self.report(error.hint("write `void` before it if it returns nothing")));
        }
        let result = Type { kind: TypeKind::Void, span: name.span };
        Ok(Member::Constructor(self.method(start, modifiers, result, false, name)?))
    }

    fn at_operator_name(&self) -> bool {
        self.at("operator")
            && self.is_xl()
            && match self.operator_at(self.position + 1) {
                "(" => self.ahead(2).is(")") && self.ahead(3).is("("),
                "[" => self.ahead(3).is("("),
                "" => self.ahead(1).is("in"),
                other => !matches!(other, "=" | ";" | ","),
            }
    }

    fn operator_name(&mut self) -> Parsed<Ident> {
        let start = self.position;
        self.advance(1);
        let symbol = self.arrow_spelling().unwrap_or(self.operator());
        let is_overloadable = matches!(symbol, "++" | "--" | "!" | "~")
            || self.arrow_spelling().is_some()
            || binary_operator(symbol).is_some()
            || matches!(assignment_operator(symbol), Some(Assignment::Value { .. }));
        let (spelling, length) = match symbol {
            "" => (" in", 1),
            "(" => ("()", 2),
            "[" if self.ahead(1).is("]") => ("[]", 2),
            _ if is_overloadable => (symbol, symbol.len()),
            _ => return Err(self.expected("an operator that can be overloaded")),
        };
        self.advance(length);
        Ok(Ident { name: format!("operator{spelling}"), span: self.since(start) })
    }

    /// The part of a method after its name.
    fn method(
        &mut self,
        start: usize,
        modifiers: Modifiers,
        mut result: Type,
        generator: bool,
        name: Ident,
    ) -> Parsed<Box<Method>> {
        let params = self.parenthesized_list(Self::parameter)?;
        if let Some(early) = params.iter().rev().skip(1).find(|param| param.varargs) {
            self.report(Diagnostic::error(early.span, "only the last parameter can have `...`"));
        }
        // After `void f()`, `[]` is an empty rule block.
        if !matches!(result.kind, TypeKind::Void) {
            result = self.dimensions(result)?;
        }
        let throws = self.types_after("throws")?;
        // Nothing reads the default of an annotation's element.
        if self.eat("default") {
            self.annotation_value()?;
        }
        let body = if self.at("{") {
            Some(self.block()?)
        } else if self.at("[") {
            let rules = self.rule_block()?;
            let span = rules.span;
            Some(Block { stmts: vec![Stmt { kind: StmtKind::Rules(rules), span }], span })
        } else if self.eat(";") {
            None
        } else {
            return Err(self.expected("a body in `{ }` or `[ ]`"));
        };
        let span = self.since(start);
        Ok(Box::new(Method { modifiers, result, generator, name, params, throws, body, span }))
    }

    pub(super) fn parameter(&mut self) -> Parsed<Param> {
        let start = self.position;
        let modifiers = self.modifiers()?;
        let ty = self.ty()?;
        let varargs = self.eat("...");
        if matches!(ty.kind, TypeKind::Named(_)) && (self.at(",") || self.at(")")) {
            let error = Diagnostic::error(ty.span, "a parameter needs a type and a name");
            return Err(self.report(error.hint("write it like `float length`")));
        }
        let ty = self.array_of(ty, varargs.into())?;
        let name = self.ident()?;
        let ty = self.dimensions(ty)?;
        Ok(Param { modifiers, ty, varargs, name, span: self.since(start) })
    }

    /// The `a = 1, b[]` after a type.
    pub(super) fn declarators(
        &mut self,
        start: usize,
        modifiers: Modifiers,
        ty: Type,
    ) -> Parsed<Variables> {
        let declarators = self.separated(|p| p.declarator(ty.clone()))?;
        Ok(Variables { modifiers, declarators, span: self.since(start) })
    }

    pub(super) fn declarator(&mut self, ty: Type) -> Parsed<Declarator> {
        let start = self.position;
        let name = self.ident()?;
        let ty = self.dimensions(ty)?;
        let has_value = self.operator() == "=" && self.eat("=");
        let init = if has_value { Some(self.initializer()?) } else { None };
        Ok(Declarator { ty, name, init, span: self.since(start) })
    }

    fn types_after(&mut self, keyword: &str) -> Parsed<Vec<Type>> {
        if self.eat(keyword) { self.separated(Self::element_type) } else { Ok(Vec::new()) }
    }

    pub(super) fn class(&mut self, start: usize, modifiers: Modifiers) -> Parsed<Box<Class>> {
        if self.at("enum") {
            let error = Diagnostic::error(self.span_ahead(1), "XL has no enums");
            return Err(self.report(error.hint("use constants: `const int BUD = 0, LEAF = 1;`")));
        }
        self.eat("@");
        let keyword = self.current().text;
        self.advance(1);
        let name = self.ident()?;
        self.refuse_type_arguments();
        let mut module = Module::default();
        let is_module = keyword == "module";
        if is_module && self.at("(") {
            module.params = self.parenthesized_list(Self::module_parameter)?;
        }
        let has_base = keyword != "interface" && self.eat("extends");
        let extends = if has_base { Some(self.element_type()?) } else { None };
        if is_module && has_base {
            self.base_construction(&mut module)?;
        }
        let implements =
            self.types_after(if keyword == "interface" { "extends" } else { "implements" })?;
        let has_body = !is_module || self.at("{");
        let members = if has_body { self.class_body(Some(&name.name))? } else { Vec::new() };
        if is_module && self.at_rule_arrow() {
            if self.operator() != "==>" {
                return Err(self.expected("`==>` before a module's instantiation"));
            }
            self.eat("==>");
            module.instantiation = Some(self.production()?);
        } else if !has_body {
            self.semicolon()?;
        }
        let kind = match keyword {
            "module" => ClassKind::Module(module),
            "interface" => ClassKind::Interface,
            _ => ClassKind::Class,
        };
        let span = self.since(start);
        Ok(Box::new(Class { modifiers, kind, name, extends, implements, members, span }))
    }

    fn module_parameter(&mut self) -> Parsed<ModuleParam> {
        let start = self.position;
        if self.eat("super") {
            self.expect(".")?;
            let name = self.ident()?;
            let span = self.since(start);
            return Ok(ModuleParam { modifiers: Modifiers::default(), ty: None, name, span });
        }
        let Param { modifiers, ty, name, span, .. } = self.parameter()?;
        Ok(ModuleParam { modifiers, ty: Some(ty), name, span })
    }

    /// The `(args).(calls)` after a module's base.
    fn base_construction(&mut self, module: &mut Module) -> Parsed<()> {
        if self.at("(") {
            module.base_args = Some(self.arguments()?);
        }
        while self.eat(".") {
            module.base_calls.extend(self.arguments()?);
        }
        Ok(())
    }
}
