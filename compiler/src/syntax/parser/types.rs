//! Types, modifiers and annotations.

use super::{Parsed, Parser};
use crate::diagnostic::Diagnostic;
use crate::syntax::ast::{Annotation, Expr, ExprKind, Ident, Modifier, Modifiers, Type, TypeKind};
use crate::syntax::lexer::Kind;
use crate::syntax::literals::doc_text;

/// Java's limit.
const MAX_DIMENSIONS: usize = 255;

/// How many tokens are searched for the end of what may be type arguments.
const TYPE_ARGUMENTS_REACH: usize = 40;

impl Parser<'_> {
    pub(super) fn ty(&mut self) -> Parsed<Type> {
        let element = self.element_type()?;
        self.dimensions(element)
    }

    pub(super) fn type_or_void(&mut self) -> Parsed<Type> {
        let span = self.span_ahead(1);
        if self.eat("void") { Ok(Type { kind: TypeKind::Void, span }) } else { self.ty() }
    }

    /// A type without brackets.
    pub(super) fn element_type(&mut self) -> Parsed<Type> {
        let start = self.position;
        let kind = match self.current().kind {
            Kind::Primitive(primitive) => {
                self.advance(1);
                TypeKind::Primitive(primitive)
            }
            Kind::Name => TypeKind::Named(self.path()?),
            _ => return Err(self.expected("a type")),
        };
        let span = self.since(start);
        self.refuse_type_arguments();
        Ok(Type { kind, span })
    }

    /// Makes an array type of `ty` for each `[]` that follows.
    pub(super) fn dimensions(&mut self, ty: Type) -> Parsed<Type> {
        let start = self.position;
        self.position = self.after_dimensions(start);
        self.array_of(ty, (self.position - start) / 2)
    }

    pub(super) fn array_of(&mut self, element: Type, dimensions: usize) -> Parsed<Type> {
        if dimensions == 0 {
            return Ok(element);
        }
        let span = element.span.to(self.span_of(self.position - 1));
        if dimensions > MAX_DIMENSIONS {
            let message = format!("an array has at most {MAX_DIMENSIONS} dimensions");
            return Err(self.report(Diagnostic::error(span, message)));
        }
        Ok((0..dimensions)
            .fold(element, |ty, _| Type { kind: TypeKind::Array(Box::new(ty)), span }))
    }

    /// The index after the type that starts at `index`, if one can.
    pub(super) fn after_type(&self, mut index: usize) -> Option<usize> {
        match self.token(index).kind {
            Kind::Primitive(_) => {}
            Kind::Name => {
                while self.token(index + 1).is(".") && self.token(index + 2).kind == Kind::Name {
                    index += 2;
                }
            }
            _ => return None,
        }
        Some(self.after_dimensions(self.after_type_arguments(index + 1).unwrap_or(index + 1)))
    }

    pub(super) fn after_dimensions(&self, mut index: usize) -> usize {
        while self.token(index).is("[") && self.token(index + 1).is("]") {
            index += 2;
        }
        index
    }

    /// The index after the `Type name` that starts at `index`, if one does.
    pub(super) fn after_typed_name(&self, index: usize) -> Option<usize> {
        self.after_type(index).filter(|&name| self.is_name_at(name)).map(|name| name + 1)
    }

    fn after_type_arguments(&self, start: usize) -> Option<usize> {
        if !self.token(start).is("<") {
            return None;
        }
        let mut open = 0;
        for index in start..start + TYPE_ARGUMENTS_REACH {
            let token = self.token(index);
            match (token.kind, token.symbol()) {
                (_, b'<') if !token.is("<<") => open += 1,
                (_, b'>') if open == 1 => return Some(index + 1),
                (_, b'>') => open -= 1,
                (Kind::Name | Kind::Primitive(_), _) | (_, b',' | b'.' | b'?' | b'[' | b']') => {}
                _ if token.is("extends") || token.is("super") => {}
                _ => return None,
            }
        }
        None
    }

    /// Reports and skips `<T>`.
    pub(super) fn refuse_type_arguments(&mut self) {
        if let Some(end) = self.after_type_arguments(self.position) {
            let error =
                Diagnostic::error(self.span_ahead(end - self.position), "XL has no generics");
            self.report(error.hint("leave out `<...>`, and cast what you take from a collection"));
            self.position = end;
        }
    }

    pub(super) fn modifier_at(&self, index: usize) -> Option<Modifier> {
        let (token, next) = (self.token(index), self.token(index + 1));
        let xl_word_applies =
            || self.is_xl() && matches!(next.kind, Kind::Name | Kind::Keyword | Kind::Primitive(_));
        Some(match token.text {
            "public" => Modifier::Public,
            "protected" => Modifier::Protected,
            "private" => Modifier::Private,
            "static" => Modifier::Static,
            "final" => Modifier::Final,
            "abstract" => Modifier::Abstract,
            "native" => Modifier::Native,
            "synchronized" if !next.is("(") => Modifier::Synchronized,
            "transient" => Modifier::Transient,
            "volatile" => Modifier::Volatile,
            "strictfp" => Modifier::Strictfp,
            "const" if xl_word_applies() => Modifier::Const,
            "global" if xl_word_applies() && !next.is("instanceof") && !next.is("in") => {
                Modifier::Global
            }
            _ => return None,
        })
    }

    pub(super) fn has_modifiers_at(&self, index: usize) -> bool {
        self.token(index).is("@") || self.modifier_at(index).is_some()
    }

    pub(super) fn modifiers(&mut self) -> Parsed<Modifiers> {
        let start = self.position;
        let mut modifiers = Modifiers::default();
        loop {
            if let Some(modifier) = self.modifier_at(self.position) {
                if modifiers.has(modifier) {
                    let message = format!("`{}` is written twice", self.current().text);
                    self.report(Diagnostic::error(self.span_ahead(1), message));
                }
                modifiers.bits |= modifier.bit();
                self.advance(1);
            } else if self.at("@") && !self.ahead(1).is("interface") {
                modifiers.annotations.push(self.annotation()?);
            } else {
                break;
            }
        }
        while let Some((before, comment)) = self.docs.next_if(|&(at, _)| at <= self.position) {
            if before >= start {
                modifiers.doc = Some(doc_text(comment));
            }
        }
        modifiers.span = self.since(start);
        Ok(modifiers)
    }

    fn annotation(&mut self) -> Parsed<Annotation> {
        let start = self.position;
        self.expect("@")?;
        let name = self.path()?;
        let args =
            if self.at("(") { self.parenthesized_list(Self::annotation_argument)? } else { vec![] };
        Ok(Annotation { name, args, span: self.since(start) })
    }

    fn annotation_argument(&mut self) -> Parsed<(Ident, Expr)> {
        let key = if self.operator_at(self.position + 1) == "=" {
            let key = self.ident()?;
            self.advance(1);
            key
        } else {
            Ident { name: "value".to_owned(), span: self.span_ahead(1) }
        };
        Ok((key, self.annotation_value()?))
    }

    pub(super) fn annotation_value(&mut self) -> Parsed<Expr> {
        if self.at("@") {
            let annotation = self.nested(Self::annotation)?;
            Ok(Expr { span: annotation.span, kind: ExprKind::Annotation(Box::new(annotation)) })
        } else if self.at("{") {
            self.array_initializer(Self::annotation_value)
        } else {
            self.expression()
        }
    }
}
