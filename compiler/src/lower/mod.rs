//! Lowering: turns typed trees into bytecode, and gathers the program.
//!
//! Only code that can be reached is checked and lowered from the library, which keeps the start quick.

mod control;
mod function;
mod rules;
mod tables;
mod values;

use crate::hashed::HashMap;

use crate::{
    check::Checker,
    program::{ClassId, Function, FunctionId, Pattern, Ty},
    symbols::{Code, MethodId, annotation},
};

/// Numbers functions, selectors and strings as they come to be needed.
pub(crate) struct Assembler<'a> {
    pub checker: Checker<'a>,
    /// The method of each function. Those beyond `functions` are yet to be lowered.
    methods: Vec<MethodId>,
    functions: Vec<Function>,
    function_ids: HashMap<MethodId, FunctionId>,
    /// A method with each signature that is called virtually.
    selectors: Vec<MethodId>,
    selector_ids: HashMap<(&'a str, Vec<Ty>), u32>,
    /// The classes that have instances, each with its table as far as it is filled.
    vtables: Vec<(ClassId, Vec<Option<FunctionId>>)>,
    has_vtable: Vec<bool>,
    static_inits: HashMap<ClassId, FunctionId>,
    instantiations: HashMap<ClassId, FunctionId>,
    strings: Vec<String>,
    string_ids: HashMap<String, u32>,
    patterns: Vec<Pattern>,
}

impl<'a> Assembler<'a> {
    pub fn new(checker: Checker<'a>) -> Self {
        Self {
            checker,
            methods: Vec::new(),
            functions: Vec::new(),
            function_ids: HashMap::default(),
            selectors: Vec::new(),
            selector_ids: HashMap::default(),
            vtables: Vec::new(),
            has_vtable: Vec::new(),
            static_inits: HashMap::default(),
            instantiations: HashMap::default(),
            strings: Vec::new(),
            string_ids: HashMap::default(),
            patterns: Vec::new(),
        }
    }

    pub fn function(&mut self, method: MethodId) -> FunctionId {
        *self.function_ids.entry(method).or_insert_with(|| {
            self.methods.push(method);
            FunctionId(self.methods.len() as u32 - 1)
        })
    }

    fn selector(&mut self, method: MethodId) -> u32 {
        let info = &self.checker.symbols[method];
        *self.selector_ids.entry((info.name, info.params.clone())).or_insert_with(|| {
            self.selectors.push(method);
            self.selectors.len() as u32 - 1
        })
    }

    fn string(&mut self, text: &str) -> u32 {
        *self.string_ids.entry(text.to_owned()).or_insert_with(|| {
            self.strings.push(text.to_owned());
            self.strings.len() as u32 - 1
        })
    }

    /// Notes that there will be instances of a class.
    fn instantiate(&mut self, class: ClassId) {
        self.has_vtable.resize(self.checker.symbols.classes.len(), false);
        if core::mem::replace(&mut self.has_vtable[class.index()], true) {
            return;
        }
        self.vtables.push((class, Vec::new()));
        let symbols = &self.checker.symbols;
        let rule = symbols.lineage(class).find_map(|it| symbols[it].instantiation);
        if let Some(rule) = rule {
            let function = self.function(rule);
            self.instantiations.insert(class, function);
        }
    }

    /// The classes that are to be initialised before `class` is used, the farthest first.
    fn initialisers(&mut self, class: ClassId) -> Vec<ClassId> {
        let symbols = &self.checker.symbols;
        let mut found: Vec<_> =
            symbols.lineage(class).filter_map(|it| Some((it, symbols[it].static_init?))).collect();
        found.reverse();
        for &(class, method) in &found {
            let function = self.function(method);
            self.static_inits.insert(class, function);
        }
        found.into_iter().map(|(class, _)| class).collect()
    }

    /// Lowers all that was asked for, and all that it leads to.
    pub fn lower_reachable(&mut self) {
        let mut seen_classes = 0;
        loop {
            while let Some(&method) = self.methods.get(self.functions.len()) {
                let function = function::lower(self, method);
                self.functions.push(function);
            }
            // The host makes arrays, the nodes of Rust rules, and what the library marks `@Native`.
            for class in self.checker.symbols.class_ids().skip(seen_classes) {
                let info = &self.checker.symbols[class];
                let is_marked =
                    |mark| info.is_library && annotation(info.modifiers(), mark).is_some();
                if info.element.is_some() || is_marked("Native") || is_marked("Component") {
                    self.instantiate(class);
                }
                seen_classes += 1;
            }
            self.fill_vtables();
            if self.methods.len() == self.functions.len() {
                return;
            }
        }
    }

    fn fill_vtables(&mut self) {
        for at in 0..self.vtables.len() {
            let class = self.vtables[at].0;
            for selector in self.vtables[at].1.len()..self.selectors.len() {
                let method = self.checker.symbols.implementation(class, self.selectors[selector]);
                let function = method.map(|method| self.function(method));
                self.vtables[at].1.push(function);
            }
        }
    }

    /// Asks for every method of the library, so that all of it is checked.
    pub fn require_library(&mut self) {
        let symbols = &self.checker.symbols;
        let has_code =
            |&it: &MethodId| !matches!(symbols[it].code, Code::Abstract | Code::Intrinsic);
        let is_library = |&it: &MethodId| symbols[symbols[it].class].is_library;
        let methods: Vec<MethodId> = (0..symbols.methods.len() as u32)
            .map(MethodId)
            .filter(has_code)
            .filter(is_library)
            .collect();
        methods.into_iter().for_each(|method| _ = self.function(method));
    }
}
