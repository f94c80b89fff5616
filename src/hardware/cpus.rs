//! The cores that `--cpu` knows. docs/cpus.md names the source of each.

use crate::hardware::cache::{Cache, GeometryError};

#[derive(Clone, Copy)]
pub(crate) struct Cpu {
    name: &'static str,
    instruction_set: &'static str,
    /// The sets, ways and line size of its instruction cache.
    geometry: [u32; 3],
}

const CPUS: &[Cpu] = &[
    Cpu { name: "mpc603e", instruction_set: "PowerPC", geometry: [128, 4, 32] },
    Cpu { name: "mpc801", instruction_set: "PowerPC", geometry: [64, 2, 16] },
    Cpu { name: "mpc823e", instruction_set: "PowerPC", geometry: [256, 4, 16] },
    Cpu { name: "noel-v", instruction_set: "RISC-V", geometry: [128, 4, 32] },
];

pub(crate) fn names() -> String {
    CPUS.iter().map(|cpu| cpu.name).collect::<Vec<_>>().join(", ")
}

/// The core `name`, in any case and with or without hyphens.
pub(crate) fn named(name: &str) -> Result<Cpu, String> {
    let plain = |name: &str| name.to_ascii_lowercase().replace(['-', '_', ' '], "");
    CPUS.iter().copied().find(|cpu| plain(cpu.name) == plain(name)).ok_or_else(|| {
        format!(
            "the known cores are {}; for another with an LRU cache, give --cache SIZE,WAYS,LINE",
            names()
        )
    })
}

impl Cpu {
    pub(crate) fn cache(self) -> Result<Cache, GeometryError> {
        let [sets, ways, line] = self.geometry;
        Cache::new(sets, ways, line)
    }

    /// What is wrong, if this core cannot run an executable for `instruction_set`.
    pub(crate) fn mismatch(self, instruction_set: &str) -> Option<String> {
        let (core, own) = (self.name, self.instruction_set);
        (own != instruction_set).then(|| {
            format!("--cpu {core} is a {own} core, but the executable is for {instruction_set}")
        })
    }
}
