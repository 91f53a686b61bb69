//! Gathers the library: XL files, and the methods that are written in Rust.

use core::fmt::Write;

use xl_compiler::source::{Dialect, SourceFile};

use super::native::{Call, Function, Implementation, Native, Stage};

#[derive(Default)]
pub(crate) struct Builder {
    pub files: Vec<SourceFile>,
    pub natives: Vec<Implementation>,
    /// The declarations of the native methods, a file for each run of them in one class.
    pub partial_files: Vec<SourceFile>,
}

impl Builder {
    /// Adds a file of XL. It declares one package, and sees every class of the library.
    pub fn source(&mut self, name: &str, text: impl Into<String>) -> &mut Self {
        self.files.push(SourceFile::new(format!("<library>/{name}"), text, Dialect::Xl));
        self
    }

    /// Goes on with native methods of a class, such as `java.lang.Math`, that an XL file declares.
    pub fn class(&mut self, name: &str) -> ClassBuilder<'_> {
        let (package, class) = name.rsplit_once('.').expect("a library class has a package");
        let text = format!("package {package};\n@Partial class {class} {{\n");
        ClassBuilder { builder: self, name: format!("<library>/{name}"), text }
    }
}

pub(crate) struct ClassBuilder<'b> {
    builder: &'b mut Builder,
    name: String,
    text: String,
}

impl ClassBuilder<'_> {
    /// Declares a method once: its XL signature, its line in the reference, and its Rust function.
    ///
    /// # Panics
    /// If the function does not take as many arguments as the signature says.
    pub fn method<Signature, F: Native<Signature>>(
        &mut self,
        signature: &str,
        doc: &str,
        function: F,
    ) -> &mut Self {
        self.add(signature, doc, Implementation::Leaf(checked(signature, function)))
    }

    /// As [`method`](Self::method), for one that derives, runs XL code or touches another plant.
    pub fn stage<Signature, F: Native<Signature>>(
        &mut self,
        stage: Stage,
        signature: &str,
        doc: &str,
        function: F,
    ) -> &mut Self {
        self.add(signature, doc, Implementation::Stage(checked(signature, function), stage))
    }

    /// Declares a static method from a double to a double.
    pub fn real(&mut self, name: &'static str, doc: &str, function: fn(f64) -> f64) -> &mut Self {
        self.add(
            &format!("public static double {name}(double a)"),
            doc,
            Implementation::Real(function, name),
        )
    }

    fn add(&mut self, signature: &str, doc: &str, implementation: Implementation) -> &mut Self {
        _ = writeln!(
            self.text,
            "/** {doc} */ @Native({}) {signature};",
            self.builder.natives.len()
        );
        self.builder.natives.push(implementation);
        self
    }
}

fn checked<Signature, F: Native<Signature>>(signature: &str, function: F) -> Function {
    let (head, params) = signature.rsplit_once('(').unwrap_or_default();
    let declared =
        params.split(',').filter(|it| *it != ")").count() + usize::from(!head.contains("static "));
    assert_eq!(declared, F::ARGUMENTS, "the arguments of `{signature}`");
    Box::new(move |call: &mut Call| function.call(call))
}

impl Drop for ClassBuilder<'_> {
    fn drop(&mut self) {
        let text = core::mem::take(&mut self.text) + "}\n";
        self.builder.partial_files.push(SourceFile::new(
            core::mem::take(&mut self.name),
            text,
            Dialect::Xl,
        ));
    }
}
