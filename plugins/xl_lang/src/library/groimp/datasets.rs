//! The natives behind `Dataset`. XL holds only the number of a table, and positions in it.

use crate::{
    dataset::{Cell, Chart, Dataset, Datasets},
    library::{Builder, Call},
    machine::{Fault, Text},
};

/// The value of each constant is its position here.
const CHARTS: [(&str, Chart, &str); 10] = [
    ("XY_PLOT", Chart::Xy, "A line through the points of each column."),
    ("BAR_PLOT", Chart::Bar, "A bar for each cell."),
    ("LINE_PLOT", Chart::Line, "A line for each column, over the rows."),
    ("AREA_PLOT", Chart::Area, "A filled line for each column."),
    ("PIE_PLOT", Chart::Pie, "Slices of a circle."),
    ("SCATTER_PLOT", Chart::Scatter, "A dot for each cell."),
    ("HISTOGRAM", Chart::Histogram, "How often the values occur."),
    ("STACKED_BAR_PLOT", Chart::StackedBar, "The cells of a row as one bar."),
    ("STACKED_AREA_PLOT", Chart::StackedArea, "Filled lines on top of each other."),
    ("POLAR_PLOT", Chart::Polar, "Points by angle and radius."),
];

pub(super) fn declare(library: &mut Builder) {
    let kinds = CHARTS.iter().enumerate().map(|(value, (name, _, doc))| {
        format!("    /** {doc} */ public static final int {name} = {value};\n")
    });
    library.source("datasets.xl", include_str!("datasets.xl")).source(
        "charts.xl",
        include_str!("charts.xl").replace("$KINDS", &kinds.collect::<String>()),
    );
    declare_tables(library);
    declare_cells(library);
}

fn declare_tables(library: &mut Builder) {
    library
        .class("de.grogra.pf.data.Dataset")
        .method(
            "private static int find(String name)",
            "Makes the table if need be.",
            |call: &mut Call, name: Text| {
                if let Some(id) = call.machine.state.datasets.find(&name) {
                    return Ok(id as i32);
                }
                Ok(with_room(call, Datasets::cost_of_table(&name))?.add(&name) as i32)
            },
        )
        .method(
            "private static void clearTable(int id)",
            "Keeps title and chart.",
            |call: &mut Call, id: i32| {
                call.machine.state.datasets.clear(id as usize);
            },
        )
        .method(
            "private static void writeTitle(int id, String title)",
            "Sets the heading.",
            |call: &mut Call, id: i32, title: Text| {
                with_room(call, title.len()).map(|all| all.set_title(id as usize, &title))
            },
        )
        .method(
            "private static String readTitle(int id)",
            "The heading.",
            |call: &mut Call, id: i32| table(call, id).map(|it| it.title().to_owned()),
        )
        .method(
            "private static void writeKey(int id, int column, String key)",
            "Names a column.",
            |call: &mut Call, id: i32, column: i32, key: Text| {
                let column = position(column)?;
                let cost = call.machine.state.datasets.cost_of_key(id as usize, column, &key);
                with_room(call, cost).map(|all| all.set_key(id as usize, column, &key))
            },
        )
        .method(
            "private static String readKey(int id, int column)",
            "The name or number.",
            |call: &mut Call, id: i32, column: i32| {
                let key = table(call, id).and_then(|it| it.column_key(column as usize));
                key.map_or_else(|| column.to_string(), str::to_owned)
            },
        )
        .method(
            "private static void writeChart(int id, int kind)",
            "Sets the kind of chart.",
            |call: &mut Call, id: i32, kind: i32| {
                let message = || format!("{kind} is not a kind of chart, such as XY_PLOT");
                let chart = CHARTS
                    .get(kind as usize)
                    .ok_or_else(|| Fault::raise("IllegalArgumentException", message()));
                chart.map(|it| call.machine.state.datasets.set_chart(id as usize, it.1))
            },
        )
        .method(
            "private static int rowCount(int id)",
            "The number of rows.",
            |call: &mut Call, id: i32| table(call, id).map_or(0, |it| it.rows().len() as i32),
        )
        .method(
            "private static int columnCount(int id)",
            "The number of columns.",
            |call: &mut Call, id: i32| table(call, id).map_or(0, |it| it.column_count() as i32),
        );
}

fn declare_cells(library: &mut Builder) {
    library
        .class("de.grogra.pf.data.Dataset")
        .method(
            "private static void requireRow(int id, int row)",
            "Adds rows up to this one.",
            |call: &mut Call, id: i32, row: i32| grow(call, id, row, 0).map(|_| ()),
        )
        .method(
            "private static int rowLength(int id, int row)",
            "The number of its cells.",
            |call: &mut Call, id: i32, row: i32| {
                table(call, id).map_or(0, |it| it.row(row as usize).len() as i32)
            },
        )
        .method(
            "private static int parts(int id, int row, int column)",
            "0 for an empty cell, 1 for a value, 2 for a point.",
            |call: &mut Call, id: i32, row: i32, column: i32| {
                read(call, id, row, column)
                    .map(|cell| cell.map_or(0, |it| 1 + i32::from(it.x.is_some())))
            },
        )
        .method(
            "private static double readX(int id, int row, int column)",
            "The x, or else the value.",
            |call: &mut Call, id: i32, row: i32, column: i32| {
                read(call, id, row, column).map(|cell| cell.map_or(0.0, |it| it.x.unwrap_or(it.y)))
            },
        )
        .method(
            "private static double readY(int id, int row, int column)",
            "The value.",
            |call: &mut Call, id: i32, row: i32, column: i32| {
                read(call, id, row, column).map(|cell| cell.map_or(0.0, |it| it.y))
            },
        )
        .method(
            "private static void writeX(int id, int row, int column, double x)",
            "Sets the x.",
            |call: &mut Call, id: i32, row: i32, column: i32, x: f64| {
                write(call, id, row, column, |cell| cell.x = Some(x))
            },
        )
        .method(
            "private static void writeY(int id, int row, int column, double y)",
            "Sets the value.",
            |call: &mut Call, id: i32, row: i32, column: i32, y: f64| {
                write(call, id, row, column, |cell| cell.y = y)
            },
        );
}

fn table<'c>(call: &'c Call, id: i32) -> Option<&'c Dataset> {
    call.machine.state.datasets.all().get(id as usize)
}

fn position(index: i32) -> Result<usize, Fault> {
    let message = || format!("a dataset has no row or column {index}");
    usize::try_from(index).map_err(|_| Fault::raise("IndexOutOfBoundsException", message()))
}

/// The datasets, if the heap's limit lets them grow by so many bytes.
fn with_room<'c>(call: &'c mut Call, bytes: usize) -> Result<&'c mut Datasets, Fault> {
    call.machine.reserve(call.machine.state.datasets.bytes().saturating_add(bytes))?;
    Ok(&mut call.machine.state.datasets)
}

fn grow<'c>(
    call: &'c mut Call,
    id: i32,
    row: i32,
    length: usize,
) -> Result<&'c mut [Option<Cell>], Fault> {
    let row = position(row)?;
    let cost = call.machine.state.datasets.cost_of_row(id as usize, row, length);
    Ok(with_room(call, cost)?.row_mut(id as usize, row, length))
}

fn read(call: &Call, id: i32, row: i32, column: i32) -> Result<Option<Cell>, Fault> {
    let (row, column) = (position(row)?, position(column)?);
    Ok(table(call, id).and_then(|it| it.cell(row, column)))
}

fn write(
    call: &mut Call,
    id: i32,
    row: i32,
    column: i32,
    change: impl FnOnce(&mut Cell),
) -> Result<(), Fault> {
    let column = position(column)?;
    if let Some(cell) = grow(call, id, row, column + 1)?.get_mut(column) {
        change(cell.get_or_insert_default());
    }
    Ok(())
}
