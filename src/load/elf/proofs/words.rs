//! What the user is told of the value analysis: why a loop has no bound, and what the proofs rest on.

use std::collections::BTreeSet;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use crate::facts::Facts;
use crate::load::{InitialData, Loader};
use crate::machine::recover::BodyId;
use crate::machine::{Executable, names};
use crate::program::proofs::Proofs;
use crate::program::{Program, Warning};
use crate::support::demangle::demangle;
use crate::values::proofs::{Doubt, Reliance, Source};

const STORES: &str = "A store through a pointer that is not known changes no constant, no saved register, \
    and no frame of the stack from which no address was taken. The stack overlaps no variable, and \
    a global pointer has the value of its symbol.";
const VARIABLES: &str = "While the entry runs, a variable is written from outside only if the debug \
    information calls it volatile or atomic, if a handler or a function whose address is taken may write it, \
    or if its address is seen to be stored in a program that writes to devices. The entry does not run twice \
    at once, and a variable has no second address but its bit-band alias.";
const IMAGE: &str = "At the entry, variables hold what the file gives them, and the others are 0.";

pub(super) struct Reasons<'e> {
    executable: &'e Executable<'e>,
    known: FxHashMap<Doubt, Arc<str>>,
}

impl<'e> Reasons<'e> {
    pub(super) fn new(executable: &'e Executable) -> Self {
        Reasons { executable, known: FxHashMap::default() }
    }

    pub(super) fn of(&mut self, doubt: Doubt) -> Arc<str> {
        let executable = self.executable;
        Arc::clone(self.known.entry(doubt).or_insert_with(|| reason(executable, doubt).into()))
    }
}

fn reason(executable: &Executable, doubt: Doubt) -> String {
    let image = &executable.image;
    let variable = |address: u64| {
        let start = image.symbols.object_around(address).map_or(address, |object| object.start);
        match image.symbols.name_at(start).map(demangle) {
            Some(name) if start == address => format!("`{name}`"),
            Some(name) => format!("`{name}` + {}", address - start),
            None => format!("{address:#x}"),
        }
    };
    let function = |body: BodyId| {
        let address = image.address(executable.recovered.bodies[body].entry);
        names::within(image, address)
            .map_or(format!("{address:#x}"), |it| format!("`{}`", demangle(&it.0.name)))
    };
    match doubt {
        Doubt::NoWayOut => "it has no way out".to_owned(),
        Doubt::Effort => {
            "the program is too large or too tangled to follow its values here".to_owned()
        }
        Doubt::Unknown(source) => match source {
            Source::Variable(at) => {
                format!("the limit is read from {}, which is not known", variable(at))
            }
            Source::Shared(at) => {
                format!("the limit is read from {}, which may change at any time", variable(at))
            }
            Source::Device(at) => format!("the limit is read from a device at {at:#x}"),
            Source::Pointer => "the limit is read through a pointer that is not known".to_owned(),
            Source::Stack => {
                "it tests memory on the stack that is not known, or that a store may change"
                    .to_owned()
            }
            Source::Argument(body, index) => format!(
                "the limit comes from argument {} of {}, which is not known",
                index + 1,
                function(body)
            ),
            Source::Call(Some(body)) => {
                format!("the limit comes from {}, whose result is not known", function(body))
            }
            Source::Call(None) => "the limit comes from a call that is not known".to_owned(),
            Source::Round | Source::Other => {
                "no counter is seen to approach a known limit".to_owned()
            }
        },
    }
}

pub(super) fn add_assumptions(
    program: &mut Program,
    proofs: &Proofs,
    reliance: &Reliance,
    facts: &Facts,
    options: &Loader,
) {
    let halting = proofs.activations.iter().filter(|it| it.loops.iter().any(|own| own.halts));
    let halting: BTreeSet<_> = halting.map(|it| program.routine_name(it.function)).collect();
    let halting = Vec::from_iter(halting).join(", ");
    program.assumptions.extend((!halting.is_empty()).then(|| {
        format!("A run ends once it is in a loop that it can never leave, and that neither stores nor calls. Such loops are in {halting}.")
    }));
    let general = [
        (true, STORES),
        (reliance.on_variables, VARIABLES),
        (options.initial_data == InitialData::Image, IMAGE),
    ];
    program.assumptions.extend(general.into_iter().filter(|it| it.0).map(|it| it.1.to_owned()));
    program
        .assumptions
        .extend(options.stack.map(|at| format!("At the entry, the stack pointer is {at:#x}.")));
    for (number, fact) in facts.on_values().enumerate() {
        let (is_used, origin) = (reliance.on_ranges.contains(&number), &fact.origin);
        program.assumptions.extend(is_used.then(|| format!("The range stated at {origin} holds.")));
        let (message, help) = match reliance.broken_ranges.contains(&number) {
            true => ("is broken on some path, and is not used there", "correct it"),
            false if is_used => continue,
            false => {
                ("fits nothing that the entry reads or calls", "check its name, offset and size")
            }
        };
        program.origin.warnings.push(Warning {
            message: format!("the range stated at {origin} {message}"),
            help: help.to_owned(),
        });
    }
}
