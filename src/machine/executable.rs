//! An executable with the control flow that its entry can reach.

use super::image::{Corrections, Image};
use super::isa::ir::{Reg, Transfer};
use super::names;
use super::recover::{self, Destinations, Habits, Hints, Recovered, Setting, World};
use crate::error::{Error, ErrorKind, Result};
use crate::facts::Facts;
use crate::support::cores::Cores;
use crate::support::watch::Watch;

/// What to recover.
#[derive(Clone, Copy)]
pub(crate) struct Request<'a> {
    pub(crate) bytes: &'a [u8],
    pub(crate) load_address: Option<u64>,
    /// A name or an address, if not the usual entry.
    pub(crate) entry: Option<&'a str>,
    pub(crate) facts: &'a Facts,
    /// Whether code outside the file may call the functions whose address is taken.
    pub(crate) has_callbacks: bool,
    /// Whether every function is wanted, even if the entry has no way to it.
    pub(crate) is_whole: bool,
    pub(crate) watch: &'a Watch,
}

/// Memory, instructions and control flow. Instructions are decoded from the image when needed.
pub(crate) struct Executable<'a> {
    pub(crate) image: Image<'a>,
    pub(crate) recovered: Recovered,
    pub(crate) destinations: Destinations,
    /// A register that has one value throughout the program.
    pub(crate) global_pointer: Option<(Reg, u64)>,
    /// The registers that a call of unknown code may change, as bits.
    pub(crate) volatile_registers: u64,
}

impl<'a> Executable<'a> {
    /// Recovers the program, and does so again whenever that shows the image to be wrong.
    ///
    /// That is rare, so the caller can `begin` its own work while the last checks run.
    pub(crate) fn recover<T: Send>(
        request: Request<'a>,
        begin: impl Fn(&Setting, &Recovered) -> T + Sync,
    ) -> Result<(Self, T)> {
        let mut image = Image::parse(request.bytes, request.load_address)?;
        let mut corrections = Corrections::default();
        let mut habits = Habits::default();
        loop {
            let isa = image.machine.isa();
            let convention = isa.convention();
            let entry = names::entry(&image, convention, request.entry)?;
            let hints = Hints::new(request.facts, &image, convention)?;
            let mut world = World::new(&image, isa, hints, request.watch.clone());
            world.inherit(habits);
            check_jump_facts(&mut world)?;
            let recovered = recover::recover(&mut world, entry, &request)?;
            let setting = world.setting();
            // The whole file is asked for by a thread outside the pool, whose only one may wait for it.
            let cores =
                if request.is_whole { Cores::One } else { Cores::for_size(recovered.size()) };
            let (destinations, begun) = cores.join(
                || recover::find_destinations(&recovered, &setting),
                || begin(&setting, &recovered),
            );
            setting.check_time()?;
            let (global_pointer, volatile_registers) =
                (world.global_pointer, world.volatile_registers());
            habits = world.into_habits();
            if !recovered.correct(&image, &destinations, &mut corrections) {
                let executable = Executable {
                    image,
                    recovered,
                    destinations,
                    global_pointer,
                    volatile_registers,
                };
                return Ok((executable, begun));
            }
            image = Image::corrected(request.bytes, request.load_address, &corrections)?;
        }
    }
}

/// A fact about a jump that names another instruction is stale, and would silently do nothing.
fn check_jump_facts(world: &mut World) -> Result<()> {
    for (pointer, origin) in world.hints.jumps() {
        let transfer = world.decode(pointer.into()).map(|instruction| instruction.transfer);
        if !matches!(transfer, Some(Transfer::Jump { .. })) {
            let place = names::describe(world.image, world.address(pointer));
            return Err(Error::new(
                ErrorKind::Name,
                format!("the instruction at {place} is no jump, call or return"),
            )
            .at(origin)
            .with_help("check that the facts were written for this build and load address"));
        }
    }
    Ok(())
}
