//! The ground, the weather and the neighbours of a model in a scenario.

use bevy_ecs::prelude::*;
use bevy_math::{DVec2, DVec3};
use xl_light::{Illumination, WorldLight};

use super::{Builder, Call, Stage, native::Point};
use crate::{
    Habitat, Model, Request, Resident,
    machine::{Fault, Ref, Text},
};

pub(super) fn declare(library: &mut Builder) {
    library.source("ecosystem.xl", include_str!("ecosystem.xl"));
    surroundings(library);
    population(library);
    library
        .class("de.grogra.rgg.Neighbour")
        .method(
            "private static String speciesOf(long id)",
            "Null once it is gone.",
            |call: &mut Call, id: i64| {
                Some(world(call).get::<Resident>(other(call, id)?)?.species.to_string())
            },
        )
        .stage(
            Stage::Neighbours,
            "private static double read(long id, String field)",
            "Zero once it is gone.",
            read,
        )
        .stage(
            Stage::World,
            "private static double change(long id, String field, boolean takes, double value)",
            "Sets or takes.",
            change,
        )
        .method(
            "private static void requestCall(long id, String method)",
            "For the end of the step.",
            |call: &mut Call, id: i64, method: Text| {
                let Some(root) = other(call, id) else { return Ok(()) };
                let checked =
                    world(call).get::<Model>(root).map(|it| it.script().check_method(&method));
                checked.transpose().map_err(|error| refuse(error.text))?;
                request(call, Request::Call { root, method: method.to_string() })
            },
        )
        .method(
            "private static void requestRemoval(long id)",
            "For the end of the step.",
            |call: &mut Call, id: i64| {
                other(call, id).map_or(Ok(()), |root| request(call, Request::Remove(root)))
            },
        );
}

fn surroundings(library: &mut Builder) {
    library
        .class("de.grogra.rgg.Ecosystem")
        .method(
            "public static Point3d toScenario(Tuple3d point)",
            "Where a point of this instance, such as `location(seed)`, is in the scenario.",
            |call: &mut Call, point: DVec3| {
                let (place, heading) =
                    resident(call).map_or((DVec2::ZERO, 0.0), |it| (it.place, it.heading));
                let turned = DVec2::from_angle(heading.to_radians()).rotate(point.truncate());
                Point(
                    (place + turned)
                        .extend(point.z + habitat(call).map_or(0.0, |it| it.height(place))),
                )
            },
        )
        .method(
            "public static double groundHeight(double x, double y)",
            "The height of the ground at a place.",
            |call: &mut Call, x: f64, y: f64| {
                place(x, y).map(|place| habitat(call).map_or(0.0, |it| it.height(place)))
            },
        )
        .method(
            "public static double groundSlope(double x, double y)",
            "The slope of the ground at a place, in degrees.",
            |call: &mut Call, x: f64, y: f64| {
                let (terrain, place) =
                    (habitat(call).and_then(|it| it.terrain.as_ref()), place(x, y)?);
                Ok(terrain.map_or(0.0, |it| it.gradient(place).length().atan().to_degrees()))
            },
        )
        .method(
            "public static double environment(String name)",
            "A value of the scenario's environment in this step.",
            |call: &mut Call, name: Text| {
                habitat(call).unwrap_or(&Habitat::default()).value(&name).map_err(refuse)
            },
        )
        .method(
            "public static double environment(String name, double otherwise)",
            "The same, or another value if the scenario has none of that name.",
            |call: &mut Call, name: Text, otherwise: f64| {
                habitat(call).and_then(|it| it.read(&name)).unwrap_or(otherwise)
            },
        )
        .method(
            "public static long scenarioStep()",
            "The step of the scenario that is running or about to, from 1.",
            |call: &mut Call| habitat(call).map_or(0, |it| it.step as i64),
        )
        .method(
            "public static boolean hasScenarioLight()",
            "Whether the scenario traces light.",
            |call: &mut Call| world(call).contains_resource::<WorldLight>(),
        )
        .method(
            "public static double absorbedLight(Node node)",
            "The watts that a node kept of the scenario's light, when that was last traced.",
            |call: &mut Call, node: Entity| f64::from(light(call, node).absorbed.total()),
        )
        .method(
            "public static double sensedLight(Node node)",
            "What a `SensorNode` read of it, as the W/m² that cross it from all directions.",
            |call: &mut Call, node: Entity| {
                4.0 * core::f64::consts::PI * f64::from(light(call, node).sensed.total())
            },
        );
}

fn population(library: &mut Builder) {
    library
        .class("de.grogra.rgg.Ecosystem")
        .method("public static long instanceId()", "The number of this instance, which counts up in the order of birth.", |call: &mut Call| {
            resident(call).map_or(0, |it| it.id as i64)
        })
        .method("public static String speciesName()", "The name of this model in the scenario, so that it can sow its own kind.", |call: &mut Call| {
            resident(call).map_or_else(String::new, |it| it.species.to_string())
        })
        .method("public static int population(String species)", "How many instances a model of the scenario has.", |call: &mut Call, species: Text| {
            let habitat = habitat(call).ok_or_else(alone)?;
            habitat.script(&species).map(|_| habitat.population(&species) as i32).map_err(refuse)
        })
        .method("public static void die()", "Has this instance removed at the end of this step.", |call: &mut Call| {
            request(call, Request::Remove(call.machine.graph.view().root()))
        })
        .method("public static void moveTo(double x, double y)", "Has this instance stand elsewhere from the end of this step on, within the terrain.", |call: &mut Call, x: f64, y: f64| {
            request(call, Request::Move { root: call.machine.graph.view().root(), place: place(x, y)?, heading: None })
        })
        .method("public static void moveTo(double x, double y, double heading)", "The same, with its own x axis turned so many degrees from east towards north.", |call: &mut Call, x: f64, y: f64, heading: f64| {
            let heading = Some(heading).filter(|it| it.is_finite());
            request(call, Request::Move { root: call.machine.graph.view().root(), place: place(x, y)?, heading })
        })
        .method("private static void requestSowing(String species, double x, double y, String[] settings)", "For the end of the step.", sow)
        .method("private static double[] findNeighbours(String species, double radius)", "Five numbers for each.", neighbours);
}

fn world<'c>(call: &'c Call) -> &'c World {
    call.machine.graph.view().world()
}

fn habitat<'c>(call: &'c Call) -> Option<&'c Habitat> {
    world(call).get_resource()
}

fn resident<'c>(call: &'c Call) -> Option<&'c Resident> {
    world(call).get(call.machine.graph.view().root())
}

fn other(call: &Call, id: i64) -> Option<Entity> {
    habitat(call)?.resident(id as u64)
}

fn light(call: &Call, node: Entity) -> Illumination {
    let radiation = world(call).get_resource::<WorldLight>().and_then(WorldLight::radiation);
    radiation.and_then(|it| it.of(node)).unwrap_or_default()
}

fn refuse(message: impl Into<String>) -> Fault {
    Fault::raise("IllegalArgumentException", message)
}

fn alone() -> Fault {
    Fault::fatal(
        "this model is not part of a scenario",
        "list it among the `models` of a `.ron` scenario",
    )
}

fn place(x: f64, y: f64) -> Result<DVec2, Fault> {
    /// Squares of distances must stay finite.
    const FARTHEST: f64 = 1e15;
    let is_sound = x.abs() < FARTHEST && y.abs() < FARTHEST;
    is_sound
        .then_some(DVec2::new(x, y))
        .ok_or_else(|| refuse(format!("({x:?}, {y:?}) is no place")))
}

fn request(call: &mut Call, request: Request) -> Result<(), Fault> {
    habitat(call).ok_or_else(alone)?;
    match call.machine.request(request)? {
        true => Ok(()),
        false => Err(Fault::fatal(
            "millions of changes to the population are asked for in one step",
            "is there a loop that never ends?",
        )),
    }
}

fn sow(call: &mut Call, species: Text, x: f64, y: f64, settings: Vec<Text>) -> Result<(), Fault> {
    let script = habitat(call).ok_or_else(alone)?.script(&species).map_err(refuse)?;
    let values = settings.iter().map(|setting| {
        let malformed = || refuse(format!("write the setting `{}` as NAME=VALUE", &**setting));
        let (name, value) = setting.split_once('=').ok_or_else(malformed)?;
        script.check_value(name, value).map_err(|error| refuse(error.to_string()))?;
        Ok((name.to_owned(), value.to_owned()))
    });
    let values = values.collect::<Result<_, Fault>>()?;
    request(call, Request::Sow { species: (*species).into(), place: place(x, y)?, values })
}

fn neighbours(call: &mut Call, species: Option<Text>, radius: f64) -> Result<Ref, Fault> {
    let mut numbers = Vec::new();
    if let Some((habitat, own)) = habitat(call).zip(resident(call)) {
        species.as_ref().map(|it| habitat.script(it)).transpose().map_err(refuse)?;
        for found in habitat
            .neighbours(species.as_deref(), own.place, radius)
            .iter()
            .filter(|it| it.id != own.id)
        {
            numbers.extend([
                found.id as f64,
                found.place.x,
                found.place.y,
                habitat.height(found.place),
                found.distance,
            ]);
        }
    }
    call.make(call.class("double[]"), numbers)
}

fn read(call: &mut Call, id: i64, field: Text) -> Result<f64, Fault> {
    loop {
        let (world, reader) = (world(call), call.machine.graph.view().root());
        let Some(model) = other(call, id).and_then(|it| world.get::<Model>(it)) else {
            return Ok(0.0);
        };
        match model.number_for(world, reader, &field).map_err(|error| refuse(error.to_string()))? {
            Some(value) => return Ok(value),
            None if call.machine.break_off(|_| true) => return Ok(0.0),
            None => call.machine.take_turn()?,
        }
    }
}

fn change(call: &mut Call, id: i64, field: Text, takes: bool, value: f64) -> Result<f64, Fault> {
    let Some(root) = other(call, id) else { return Ok(0.0) };
    let new = |old: f64| if takes { old - value.max(0.0).min(old.max(0.0)) } else { value };
    let changed = call.machine.graph.with_world(|world| {
        world.get_mut::<Model>(root).map(|mut it| it.update_number(&field, new))
    });
    let [before, after] =
        changed.transpose().map_err(|error| refuse(error.to_string()))?.unwrap_or_default();
    Ok(if takes { before - after } else { after })
}
