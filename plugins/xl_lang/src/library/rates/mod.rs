//! Differential equations: `integrate`, monitors, the solvers, and chemical reactions.

use core::fmt::Write;

use bevy_ecs::entity::Entity;
use xl_compiler::program::FieldId;
use xl_ode::solver::{Method, Outcome, Solver, Tolerance};

use super::{Builder, Call, Stage};
use crate::machine::{ArrayProblem, Fault, GraphProblem, Ref, Text};

/// A class for each method, with its description. Its position is its number in the settings.
const METHODS: [(&str, fn(f64) -> Method, &str); 10] = [
    (
        "DormandPrince54",
        |_| Method::DormandPrince,
        "Dormand and Prince's adaptive method of order 5, which is the default.",
    ),
    ("HighamHall54", |_| Method::HighamHall, "Higham and Hall's adaptive method of order 5."),
    ("Bdf", |_| Method::Bdf, "Backward differentiation, for stiff systems."),
    (
        "ImplicitRungeKutta",
        |_| Method::ImplicitRungeKutta,
        "An implicit Runge-Kutta method, for stiff systems with many events.",
    ),
    ("Euler", |step| Method::Euler { step }, "Euler's method, of order 1."),
    ("Midpoint", |step| Method::Midpoint { step }, "The midpoint rule, of order 2."),
    (
        "ClassicalRungeKutta",
        |step| Method::RungeKutta { step },
        "The classical Runge-Kutta method, of order 4.",
    ),
    ("Gill", |step| Method::Gill { step }, "Gill's method, of order 4."),
    ("ThreeEighthes", |step| Method::ThreeEighths { step }, "Kutta's 3/8 rule, of order 4."),
    ("Verlet", |step| Method::Verlet { step }, "The symplectic Verlet step, for `:''=`."),
];

/// The adaptive methods of GroIMP for which Dormand-Prince stands in, with any first parameter.
const STOOD_IN_FOR: [(&str, &str); 4] = [
    ("DormandPrince853", ""),
    ("GraggBulirschStoer", ""),
    ("AdamsBashforth", "int steps, "),
    ("AdamsMoulton", "int steps, "),
];

fn adaptive_class(name: &str, doc: &str, method: usize, first: &str, body: &str) -> String {
    let declare = |ty: &str, tolerances: &str| {
        format!(
            "/** With the least and the greatest step, and the tolerances. */
            public {name}Integrator({first}double least, double greatest, {ty} absolute, {ty} relative) {{
                super({method}, least, greatest, {tolerances}); {body}
            }}\n"
        )
    };
    format!(
        "/** {doc} */ public class {name}Integrator extends FirstOrderIntegrator {{
            /** With steps of at most 1, and tolerances of 1e-4. */ public {name}Integrator() {{ super({method}, 1); {body} }}
            {}{}}}\n",
        declare("double", "absolute, relative"),
        declare("double[]", "min(absolute[:]), min(relative[:])"),
    )
}

/// The classes that Commons Math has, and then our own.
fn integrator_classes() -> [String; 2] {
    let mut texts =
        [include_str!("integrators.xl").to_owned(), include_str!("numeric.xl").to_owned()];
    for (number, (name, method, doc)) in METHODS.into_iter().enumerate() {
        let text = &mut texts[usize::from(method(1.0).is_implicit() || name == "Verlet")];
        _ = match method(1.0).fixed_step() {
            None => text.write_str(&adaptive_class(name, doc, number, "", "")),
            Some(_) => writeln!(
                text,
                "/** {doc} */ public class {name}Integrator extends FirstOrderIntegrator {{
                    /** With steps of this length. */ public {name}Integrator(double step) {{ super({number}, step); }}
                }}"
            ),
        };
    }
    for (name, first) in STOOD_IN_FOR {
        let doc = "Accepted for GroIMP's models. Dormand-Prince 5(4) is used, with a tenth of the tolerances.";
        texts[0] +=
            &adaptive_class(name, doc, 0, first, &format!("standsIn = \"{name}Integrator\";"));
    }
    texts
}

fn solver(settings: &[f64]) -> Solver {
    let [method, least, greatest, absolute, relative] =
        <[f64; 5]>::try_from(settings).unwrap_or_default();
    let method = METHODS[method as usize].1(greatest);
    Solver::new(method)
        .with_steps(least, greatest)
        .with_tolerance(Tolerance::new(absolute, relative))
}

fn settings(Solver { method, tolerance, least_step, greatest_step, .. }: Solver) -> [f64; 5] {
    let step = method.fixed_step().unwrap_or(greatest_step);
    let number = METHODS.iter().position(|it| it.1(step) == method).unwrap_or(0);
    [number as f64, least_step, step, tolerance.absolute, tolerance.relative]
}

fn crossed(call: &mut Call, outcome: &Outcome) -> Result<Ref, Fault> {
    call.make(call.class("int[]"), outcome.crossed.iter().map(|&monitor| monitor as i32))
}

fn solve_graph(
    call: &mut Call,
    integration: Ref,
    settings: Vec<f64>,
    duration: f64,
    arrays: Vec<Ref>,
    periods: Vec<f64>,
) -> Result<Ref, Fault> {
    let (functions, values, chosen) = (arrays[0], arrays[1], arrays[2]);
    let (solver, monitor_count, registers) =
        (solver(&settings), call.machine.elements(values)?.len(), call.roots());
    let outcome = call.machine.integrate(&GraphProblem {
        solver,
        duration,
        integration,
        functions,
        values,
        chosen,
        monitor_count,
        periods,
        registers,
    })?;
    crossed(call, &outcome)
}

/// `span` is the time now, the end, and whether this goes on from an event. The first is updated.
fn solve_array(
    call: &mut Call,
    integration: Ref,
    settings: Vec<f64>,
    span: Ref,
    arrays: Vec<Ref>,
) -> Result<Ref, Fault> {
    let reals = |array| {
        call.machine
            .elements(array)
            .map(|it| it.iter().map(|&bits| f64::from_bits(bits)).collect::<Vec<_>>())
    };
    let (times, tolerances) = (reals(span)?, [reals(arrays[3])?, reals(arrays[4])?]);
    let (start, duration, resumes) = (times[0], times[1] - times[0], times[2] != 0.0);
    let (state, rates, values, registers) = (arrays[0], arrays[1], arrays[2], call.roots());
    let problem = ArrayProblem {
        solver: solver(&settings),
        start,
        duration,
        integration,
        state,
        rates,
        values,
        tolerances,
        resumes,
        registers,
    };
    let outcome = call.machine.integrate_array(&problem)?;
    call.machine.elements_mut(span)?[0] = (start + outcome.time).to_bits();
    crossed(call, &outcome)
}

/// The field of this name that has `:''=`, on a node or, for the root, on the model.
fn accelerated(call: &Call, node: Entity, name: &str) -> Result<(Entity, FieldId), Fault> {
    let (code, is_root) = (&call.machine.program.code, node == call.machine.graph.view().root());
    let found = code.rates.iter().find(|rate| {
        let is_own = if is_root {
            !code.classes[rate.class.index()].is_node
        } else {
            call.machine.is_instance(node.into(), rate.class)
        };
        rate.second && is_own && code.fields[rate.field.index()].name == name
    });
    let unknown = || {
        Fault::raise(
            "IllegalArgumentException",
            format!("no `:''=` is given for a property `{name}` of this"),
        )
    };
    found.map(|rate| (node, rate.field)).ok_or_else(unknown)
}

pub(super) fn declare(library: &mut Builder) {
    let [commons, own] = integrator_classes();
    library
        .source("integration.xl", include_str!("integration.xl"))
        .source("integrators.xl", commons)
        .source("numeric.xl", own)
        .source("chemistry.xl", include_str!("chemistry.xl"));
    library.class("de.grogra.rgg.Integration").method("private static double durationOfStep()", "Zero, unless the model asks.", |call: &mut Call| {
        call.machine.state.rates.per_step.unwrap_or(0.0)
    }).method("private static double[] hostSettings()", "The solver that a model starts with.", |call: &mut Call| {
        call.make(call.class("double[]"), settings(call.machine.state.rates.solver))
    }).stage(
        Stage::Integration,
        "private int[] solve(double[] settings, double duration, Object[] arrays, double[] periods)",
        "Integrates the graph, and lists the monitors that stopped it.",
        solve_graph,
    );
    library.class("de.grogra.numeric.FirstOrderIntegratorAdapter").stage(
        Stage::Integration,
        "private int[] solve(double[] settings, double[] span, double[][] arrays)",
        "Integrates an array, and lists the monitors that stopped it.",
        solve_array,
    );
    library.class("org.apache.commons.math.ode.nonstiff.FirstOrderIntegrator").method(
        "private static void tellOfStandIn(String name)",
        "Says once that another method is used.",
        |call: &mut Call, name: Text| {
            if !call.machine.state.rates.stood_in_for.iter().any(|it| **it == *name) {
                call.machine.warn(&format!(
                    "Dormand-Prince 5(4) with a tenth of the tolerances is used in place of `{}`",
                    &*name
                ));
                call.machine.state.rates.stood_in_for.push(name);
            }
        },
    );
    library
        .class("de.grogra.rgg.Library")
        .method(
            "public static void integrateEachStep(double duration)",
            "Has every step end by integrating this long, deriving at each event. Zero turns that off.",
            |call: &mut Call, duration: f64| call.machine.state.rates.per_step = (duration != 0.0).then_some(duration),
        )
        .method("public static double getTime()", "The sum of the durations that `integrate` has finished.", |call: &mut Call| call.machine.state.rates.time)
        .method("public static double velocity(Node node, String property)", "The first derivative of a property that has `:''=`.", |call: &mut Call, node: Entity, name: Text| {
            Ok(call.machine.state.rates.velocities.get(&accelerated(call, node, &name)?).copied().unwrap_or(0.0))
        })
        .method(
            "public static void setVelocity(Node node, String property, double velocity)",
            "Sets the first derivative of a property that has `:''=`. At first it is zero.",
            |call: &mut Call, node: Entity, name: Text, velocity: f64| {
                accelerated(call, node, &name).map(|key| _ = call.machine.state.rates.velocities.insert(key, velocity))
            },
        );
}
