//! Whole classes and whole bodies, with the code that the language writes itself.

use super::{Checker, Context, THIS};
use crate::{
    hir::{Body, Expr, Kind, Local, Place},
    program::{ClassId, FieldId, Ty},
    source::Span,
    symbols::{Code, MethodId},
    syntax::ast::{self, Member, StmtKind},
};

impl<'a> Checker<'a> {
    /// Checks every body of a class, and that the class keeps the promises of its supertypes.
    pub fn check_class(&mut self, class: ClassId) {
        self.check_overrides(class);
        self.doubt_init(class);
        let info = &self.symbols[class];
        let initialisers =
            [info.static_init, info.instance_init, info.instantiation].into_iter().flatten();
        let methods: Vec<MethodId> =
            initialisers.chain(info.constructors.iter().chain(&info.methods).copied()).collect();
        for method in methods {
            let rates_before = self.rate_statements;
            if let Some(body) = self.body(method) {
                self.bodies.insert(method, body);
            }
            if self.rate_statements > rates_before {
                self.doubt_rates(method);
            }
        }
    }

    fn check_overrides(&mut self, class: ClassId) {
        let symbols = &self.symbols;
        let mut errors = Vec::new();
        for &inherited in
            symbols.supertypes(class).iter().skip(1).flat_map(|&it| &symbols[it].methods)
        {
            let (promised, owner) = (&symbols[inherited], symbols[symbols[inherited].class].name);
            let is_broken = promised.params.contains(&Ty::Error) || promised.is_static;
            match symbols.implementation(class, inherited).map(|it| &symbols[it]) {
                _ if is_broken => {}
                None if !symbols[class].is_abstract => {
                    let (name, signature) =
                        (self.name_of(Ty::Class(class)), symbols.signature(inherited));
                    let hint = format!(
                        "add `{} {signature}`, or declare the class `abstract`",
                        self.name_of(promised.result)
                    );
                    errors.push((
                        symbols[class].span,
                        format!("`{name}` lacks the method `{}` of `{owner}`", promised.name),
                        hint,
                    ));
                }
                Some(own)
                    if own.class == class
                        && !crate::symbols::has(promised.modifiers, ast::Modifier::Private) =>
                {
                    let covariant =
                        own.result.is_reference() && self.widens(own.result, promised.result);
                    let agrees = own.result == promised.result
                        || covariant
                        || [own.result, promised.result].contains(&Ty::Error);
                    if !agrees || own.generator != promised.generator {
                        let star = if promised.generator { "*" } else { "" };
                        let message = format!(
                            "`{}` overrides a method of `{owner}` with another result",
                            own.name
                        );
                        errors.push((
                            own.span,
                            message,
                            format!(
                                "declare it as `{}{star}`, or rename it",
                                self.name_of(promised.result)
                            ),
                        ));
                    }
                }
                _ => {}
            }
        }
        errors.dedup();
        for (span, message, hint) in errors {
            self.error_with_hint(span, message, hint);
        }
    }

    /// The checked body of a method, unless it is abstract or native.
    pub fn body(&mut self, method: MethodId) -> Option<Body> {
        if let Some(body) = self.bodies.remove(&method) {
            return Some(body);
        }
        let info = &self.symbols[method];
        let (code, class, span, params) = (info.code, info.class, info.span, info.params.clone());
        if matches!(code, Code::Abstract | Code::Native(_) | Code::Intrinsic) {
            return None;
        }
        self.contexts.push(Context {
            result: info.result,
            generator: info.generator,
            is_snippet: crate::Snippet::is_method(info.name),
            ..Context::new(class, info.is_static)
        });
        let code = match code {
            Code::Method(ast) | Code::Constructor(ast) => {
                ast.params
                    .iter()
                    .zip(params)
                    .for_each(|(param, ty)| _ = self.declare(&param.name, ty));
                let statements = ast.body.as_ref().map_or(&[][..], |body| &body.stmts);
                if matches!(code, Code::Method(_)) {
                    self.block(statements, span)
                } else {
                    self.constructor_body(statements, span)
                }
            }
            Code::ImplicitConstructor(inherited) => {
                let locals: Vec<Local> = params.into_iter().map(|ty| self.temporary(ty)).collect();
                let args = locals.into_iter().map(|local| self.get(local, span)).collect();
                let first = match inherited {
                    Some(inherited) => self.call_on_this(inherited, args, span),
                    None => self.super_constructor(args, span),
                };
                Expr::block(vec![first, self.initialise_fields(span)], span)
            }
            Code::ModuleConstructor { takes_params } => self.module_constructor(takes_params, span),
            Code::InstanceInit => self.initialisers(false, span),
            Code::StaticInit => self.initialisers(true, span),
            Code::Instantiation(production) => {
                self.production_items(None, &production.items, production.span)
            }
            Code::Functor(functor) => self.functor_body(functor, &params, span),
            Code::Start => self.start(span),
            Code::Abstract | Code::Native(_) | Code::Intrinsic => Expr::nothing(span),
        };
        let context = self.contexts.pop()?;
        Some(Body { code, locals: context.locals.len() as u32, slots: context.slots })
    }

    fn constructor_body(&mut self, statements: &'a [ast::Stmt], span: Span) -> Expr {
        let first = statements.first().map(|first| (&first.kind, first.span));
        let (mut code, rest) = match first {
            Some((StmtKind::ThisCall(args), span)) => {
                let args = self.values(args);
                (vec![self.chain_to(self.cx().class, args, span)], &statements[1..])
            }
            Some((StmtKind::SuperCall { args, .. }, span)) => {
                let args = self.values(args);
                (
                    vec![self.super_constructor(args, span), self.initialise_fields(span)],
                    &statements[1..],
                )
            }
            _ => (
                vec![self.super_constructor(Vec::new(), span), self.initialise_fields(span)],
                statements,
            ),
        };
        code.push(self.block(rest, span));
        Expr::block(code, span)
    }

    fn chain_to(&mut self, class: ClassId, args: Vec<Expr>, span: Span) -> Expr {
        match self.constructor(class, args, span) {
            Some((constructor, _)) if self.does_nothing(constructor) => Expr::nothing(span),
            Some((constructor, args)) => self.call_on_this(constructor, args, span).exhaust(),
            None => Expr::error(span),
        }
    }

    /// Whether a constructor only calls others that do nothing, as those of most base classes do.
    fn does_nothing(&self, constructor: MethodId) -> bool {
        let (info, class) =
            (&self.symbols[constructor], &self.symbols[self.symbols[constructor].class]);
        let is_empty = match info.code {
            Code::ImplicitConstructor(None) => true,
            Code::Constructor(ast) => {
                ast.params.is_empty() && ast.body.as_ref().is_some_and(|it| it.stmts.is_empty())
            }
            Code::ModuleConstructor { .. } => class.module().is_some_and(|it| {
                it.params.is_empty() && it.base_args.is_none() && it.base_calls.is_empty()
            }),
            _ => false,
        };
        let inherited_does_nothing = |superclass: ClassId| {
            self.symbols[superclass]
                .constructors
                .iter()
                .any(|&it| self.symbols[it].params.is_empty() && self.does_nothing(it))
        };
        is_empty
            && class.instance_init.is_none()
            && class.superclass.is_none_or(inherited_does_nothing)
    }

    fn super_constructor(&mut self, args: Vec<Expr>, span: Span) -> Expr {
        match self.symbols[self.cx().class].superclass {
            Some(superclass) => self.chain_to(superclass, args, span),
            None => Expr::nothing(span),
        }
    }

    fn initialise_fields(&mut self, span: Span) -> Expr {
        match self.symbols[self.cx().class].instance_init {
            Some(method) => self.call_on_this(method, Vec::new(), span),
            None => Expr::nothing(span),
        }
    }

    fn module_constructor(&mut self, takes_params: bool, span: Span) -> Expr {
        let class = self.cx().class;
        let (params, Some(module)) =
            (self.symbols[class].params.clone(), self.symbols[class].module())
        else {
            return Expr::nothing(span);
        };
        if !takes_params {
            let zeros =
                params.iter().map(|&it| Expr::constant(0, self.symbols[it].ty, span)).collect();
            return self.chain_to(class, zeros, span);
        }
        let locals: Vec<Local> = params
            .iter()
            .map(|&it| self.bind(self.symbols[it].name, self.symbols[it].ty))
            .collect();
        let args = self.values(module.base_args.as_deref().unwrap_or_default());
        let base_span = self.symbols[class]
            .ast
            .and_then(|ast| ast.extends.as_ref())
            .map_or(span, |base| base.span);
        let mut code = vec![self.super_constructor(args, base_span)];
        for (field, local) in params.into_iter().zip(locals) {
            code.push(
                self.get(local, span).store(Place::Field(self.get(THIS, span).into(), field)),
            );
        }
        code.push(self.initialise_fields(span));
        code.extend(module.base_calls.iter().map(|call| self.expr(call).exhaust()));
        Expr::block(code, span)
    }

    /// The initial values and blocks of the class, static or not, in the order of the text.
    fn initialisers(&mut self, is_static: bool, span: Span) -> Expr {
        let class = self.cx().class;
        let mut code = Vec::new();
        for member in self.symbols[class].members.clone() {
            match member {
                Member::Initializer { is_static: block_is_static, body }
                    if *block_is_static == is_static =>
                {
                    code.push(self.block(&body.stmts, body.span));
                }
                Member::Field(fields) => {
                    for declarator in &fields.declarators {
                        let field = self.symbols[class]
                            .fields_by_name
                            .get(declarator.name.name.as_str())
                            .copied();
                        let field = field.filter(|&it| {
                            self.symbols[it].is_static == is_static
                                && self.symbols[it].span == declarator.name.span
                        });
                        code.extend(field.and_then(|field| self.initialise(field)));
                    }
                }
                _ => {}
            }
        }
        Expr::block(code, span)
    }

    fn initialise(&mut self, field: FieldId) -> Option<Expr> {
        let (ty, span, init) =
            (self.symbols[field].ty, self.symbols[field].span, self.symbols[field].init);
        // Constants have their values before any other code runs.
        if self.constant(field).is_some() || init.is_none() && !self.is_settable(field) {
            return None;
        }
        let value = init.map_or_else(
            || Expr::constant(0, ty, span),
            |init| self.scoped(|it| it.expr_as(init, ty)),
        );
        // A block above may have assigned a field that has no initial value.
        let value = if init.is_some() {
            value
        } else {
            Expr::new(Kind::Get(self.own_place(field)), ty, span)
        };
        Some(self.initial_assignment(field, value))
    }

    fn own_place(&self, field: FieldId) -> Place {
        match self.symbols[field].is_static {
            true => Place::Static(field),
            false => Place::Field(self.get(THIS, self.symbols[field].span).into(), field),
        }
    }

    fn initial_assignment(&mut self, field: FieldId, mut value: Expr) -> Expr {
        if self.is_settable(field) {
            let (ty, span) = (value.ty, value.span);
            value = Expr::new(Kind::Setting(field, value.into()), ty, span);
        }
        value.store(self.own_place(field)).exhaust()
    }

    /// Whether a host may replace the initial value of a field.
    pub fn is_settable(&self, field: FieldId) -> bool {
        let (info, class) = (&self.symbols[field], &self.symbols[self.symbols[field].class]);
        !class.is_library
            && (info.is_static || class.is_file)
            && (info.ty.is_primitive() || self.symbols.is_known(info.ty, "String"))
    }

    fn functor_body(&mut self, functor: &'a ast::Functor, params: &[Ty], span: Span) -> Expr {
        let mut code = Vec::new();
        if let (Some(param), Some(&passed)) = (&functor.param, params.first()) {
            let (argument, ty) = (self.temporary(passed), self.value_ty(&param.ty));
            let value = self.cast(self.get(argument, span), ty, span);
            code.push(value.store_in(self.bind(&param.name.name, ty)));
        }
        let result = self.cx().result;
        let value = if result == Ty::Void {
            self.expr(&functor.body)
        } else {
            self.expr_as(&functor.body, result)
        };
        let exit = if functor.generator { Kind::Yield } else { Kind::Return };
        code.push(Expr::statement(exit(value.into()), span).exhaust());
        Expr::block(code, span)
    }

    /// Sets the constants, and makes the instance of each file.
    fn start(&mut self, span: Span) -> Expr {
        let constants = core::mem::take(&mut self.constants.assignments);
        let mut code: Vec<Expr> = constants
            .into_iter()
            .map(|(field, value)| self.initial_assignment(field, value))
            .collect();
        for class in
            self.symbols.class_ids().filter(|&it| self.symbols[it].is_file).collect::<Vec<_>>()
        {
            let (ty, span) = (Ty::Class(class), self.symbols[class].span);
            let instance = self.instance_field(class);
            let object = Expr::new(Kind::New(class), ty, span).store(Place::Static(instance));
            if let Some((constructor, _)) = self.constructor(class, Vec::new(), span) {
                code.push(self.emit_call(constructor, vec![object], false, span));
            }
        }
        Expr::block(code, span)
    }

    /// The field that holds the one instance of a file's class.
    pub fn instance_field(&self, class: ClassId) -> FieldId {
        *self.symbols[class].fields.last().expect("the class of a file ends in its instance")
    }
}
