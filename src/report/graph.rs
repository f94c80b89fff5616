//! A program as a graph file, which the graph loader reads back.

use std::io::{self, Write};

use serde_json::json;

use super::row::{Row, escape_all, json_array, json_strings};
use super::{escape, origin};
use crate::program::{Action, Edge, Function, NodeId, Optimisation, Program, RoutineId};

pub(crate) fn write(out: &mut dyn Write, program: &Program) -> io::Result<()> {
    let mut row = Row::new(escape::json);
    row.raw(r#"{"version": 1, "entry": "#).name(&program[program.entry].name).write(out)?;
    if !program.assumptions.is_empty() {
        write!(out, ",\n \"assumptions\": ")?;
        json_strings(out, &program.assumptions)?;
    }
    if program.origin.coverage.is_some() || !program.origin.warnings.is_empty() {
        writeln!(out, ",")?;
        origin::write_json(out, &program.origin)?;
    }
    // How the code was built matters only for what its places prove.
    let has_build = !program.places.is_empty() && !program.build.optimisations.is_empty();
    let with_routines = has_build || needs_routines(program);
    let mut separator = "\n ";
    row.raw(",\n \"functions\": [");
    for function in &program.functions {
        push_heading(row.raw(separator), function);
        row.write(out)?;
        json_array(out, &function.edges, |row, edge| {
            push_edge(row, program, function, edge, with_routines);
        })?;
        row.raw("}");
        separator = ",\n ";
    }
    row.raw("]").write(out)?;
    if with_routines {
        write_routines(out, program, has_build)?;
    }
    if !program.places.is_empty() {
        write_places(out, program)?;
    }
    if has_build && !program.build.units.is_empty() {
        write!(out, ",\n \"units\": {}", json!(program.build.units))?;
    }
    if has_build && program.build.has_delay_slots {
        write!(out, ",\n \"delay_slots\": true")?;
    }
    writeln!(out, "}}")
}

/// Whether the routine of some access has another name or start than the function around it.
fn needs_routines(program: &Program) -> bool {
    program.functions.iter().any(|function| {
        let start = function.first_access().map(|access| program[access].address);
        function.edges.iter().any(|edge| {
            let Action::Access { access, .. } = edge.action else { return false };
            let routine = &program[program[access].routine];
            routine.name != function.name
                || routine.symbol != function.name
                || routine.address.is_some_and(|own| Some(own) != start)
        })
    })
}

fn push_heading(row: &mut Row, function: &Function) {
    row.raw(r#"{"name": "#).name(&function.name);
    push_node(row.raw(r#", "entry": "#), function, function.entry);
    row.raw(r#", "exits": ["#);
    for (index, &exit) in function.exits.iter().enumerate() {
        push_node(row.raw(if index == 0 { "" } else { ", " }), function, exit);
    }
    row.raw(r#"], "edges": "#);
}

fn push_node(row: &mut Row, function: &Function, node: NodeId) {
    match function.node_names.get(node.index()) {
        Some(name) => row.name(name),
        None => row.raw("\"n").number(node.0).raw("\""),
    };
}

fn push_edge(
    row: &mut Row,
    program: &Program,
    function: &Function,
    edge: &Edge,
    with_routines: bool,
) {
    push_node(row.raw(r#"{"from": "#), function, edge.from);
    push_node(row.raw(r#", "to": "#), function, edge.to);
    match edge.action {
        Action::Skip => {}
        Action::Unknown => _ = row.raw(r#", "unknown": true"#),
        Action::Call(callee) => _ = row.raw(r#", "call": "#).name(&program[callee].name),
        Action::Access { access, address } => {
            let access = &program[access];
            row.raw(r#", "id": "#).id(access, "\"").raw(r#", "address": "#).number(address);
            if with_routines {
                row.raw(r#", "routine": "#).number(access.routine.0);
            }
            if let Some(place) = access.place {
                row.raw(r#", "place": "#).number(place.0);
            }
            if let Some(context) = access.context {
                row.raw(r#", "context": "#).name(&program[context]);
            }
        }
    }
    row.raw("}");
}

fn write_routines(out: &mut dyn Write, program: &Program, has_build: bool) -> io::Result<()> {
    write!(out, ",\n \"routines\": ")?;
    json_array(out, program.routines.iter().zip((0..).map(RoutineId)), |row, (routine, id)| {
        row.raw(r#"{"name": "#).name(&routine.name);
        if routine.symbol != routine.name {
            row.raw(r#", "symbol": "#).name(&routine.symbol);
        }
        if let Some(address) = routine.address {
            row.raw(r#", "address": "#).number(address);
        }
        let optimisation = program.build.optimisation(id);
        if has_build && optimisation != Optimisation::default() {
            row.raw(r#", "optimisation": "#).raw(&json!(optimisation).to_string());
        }
        if let Some(names) = program.build.shared.get(&id) {
            row.raw(r#", "shared_with": "#).raw(&json!(names).to_string());
        }
        row.raw("}");
    })
}

fn write_places(out: &mut dyn Write, program: &Program) -> io::Result<()> {
    let files = escape_all(escape::json, program.files.iter());
    write!(out, ",\n \"places\": ")?;
    json_array(out, &program.places, |row, place| {
        row.raw(r#"{"file": "#).raw(&files[place.file.index()]);
        row.raw(r#", "line": "#).number(place.line);
        if place.column != 0 {
            row.raw(r#", "column": "#).number(place.column);
        }
        if let Some(call) = place.inlined_at {
            row.raw(r#", "inlined_at": "#).number(call.0);
        }
        row.raw("}");
    })
}
