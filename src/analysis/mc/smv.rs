//! A model in the language of NuSMV and nuXmv. No name from the input appears in it.

use std::collections::BTreeMap;
use std::fmt::Display;
use std::io::{self, Write};

use super::model::{CacheModel, Effect, Location, Model, Query, Transition};
use crate::analysis::flow::LocalBlock;
use crate::analysis::outcome::Outcome;
use crate::hardware::cache::Initial;

impl Query {
    /// The name of the invariant that holds exactly if the outcome is impossible.
    pub(crate) fn property(&self) -> String {
        match self.outcome {
            Outcome::Miss => format!("always_hit_{}", self.site.0),
            Outcome::Hit => format!("always_miss_{}", self.site.0),
        }
    }
}

/// The program as one variable `step`: the transition that is taken next.
struct Steps {
    all: Vec<Transition>,
    /// Where the steps from each location start. A dead end has one that leads back to it.
    first: Vec<usize>,
}

impl Steps {
    fn new(model: &Model) -> Self {
        let mut steps = Steps { all: Vec::new(), first: vec![0] };
        for location in Location::range(model.transitions.len()) {
            match &model.transitions[location] {
                [] => steps.all.push(Transition { to: location, effect: Effect::None }),
                transitions => steps.all.extend(transitions),
            }
            steps.first.push(steps.all.len());
        }
        steps
    }

    fn from(&self, location: Location) -> std::ops::Range<usize> {
        self.first[location]..self.first[location.index() + 1]
    }

    fn grouped<K: Ord>(&self, key: impl Fn(&Transition) -> K) -> BTreeMap<K, Vec<usize>> {
        let mut groups = BTreeMap::<K, Vec<usize>>::new();
        for (step, transition) in self.all.iter().enumerate() {
            groups.entry(key(transition)).or_default().push(step);
        }
        groups
    }
}

/// `{a, b}`, of which a variable may take any. NuSMV has no empty set.
fn set_of(items: impl IntoIterator<Item = impl Display>) -> String {
    let items: Vec<_> = items.into_iter().map(|item| item.to_string()).collect();
    format!("{{{}}}", items.join(", "))
}

/// The disjunction of `terms`, with `or` between them.
fn any_of(terms: impl IntoIterator<Item = String>, or: &str) -> String {
    let terms: Vec<_> = terms.into_iter().collect();
    if terms.is_empty() { "FALSE".to_owned() } else { terms.join(or) }
}

fn step_in(steps: impl IntoIterator<Item = usize>) -> String {
    let mut steps = steps.into_iter().peekable();
    if steps.peek().is_none() { "FALSE".to_owned() } else { format!("step in {}", set_of(steps)) }
}

impl Model {
    pub(crate) fn write_smv(&self, out: &mut dyn Write) -> io::Result<()> {
        let steps = Steps::new(self);
        let (set, ways) = (self.cache.set_of(self.blocks[0]), self.cache.ways());
        writeln!(
            out,
            "-- Set {set} of an LRU cache with {ways} ways, initially {}.",
            self.cache.initial().name()
        )?;
        writeln!(out, "-- Blocks are named by their first address.\nMODULE main")?;
        let accessed = self.write_program(out, &steps)?;
        match &self.state {
            CacheModel::Focused { focus, bits, bit_count } => {
                let mut owners = vec![Vec::new(); *bit_count as usize];
                for (bit, block) in bits.iter().zip((0..).map(LocalBlock)) {
                    bit.iter().for_each(|&bit| owners[bit as usize].push(block));
                }
                self.write_focused(out, *focus, &owners)?;
            }
            CacheModel::Concrete => self.write_concrete(out, &accessed)?,
        }
        writeln!(out, "\n-- The questions.")?;
        for query in &self.queries {
            let at = step_in(query.locations.iter().flat_map(|&location| steps.from(location)));
            let not = if query.outcome == Outcome::Hit { "!" } else { "" };
            let (name, address) = (query.property(), self.address(query.block));
            writeln!(
                out,
                "DEFINE {name} := ({at}) -> {not}cached_{address:#x};\nINVARSPEC {name};"
            )?;
        }
        Ok(())
    }

    /// Returns the blocks that are accessed.
    fn write_program(&self, out: &mut dyn Write, steps: &Steps) -> io::Result<Vec<LocalBlock>> {
        writeln!(out, "\n-- The program. `step` is the transition that is taken next.")?;
        writeln!(out, "VAR step : 0..{};", steps.all.len().max(2) - 1)?;
        writeln!(
            out,
            "ASSIGN\n  init(step) := {};\n  next(step) := case",
            set_of(steps.from(Location::START))
        )?;
        for (to, into) in steps.grouped(|transition| transition.to) {
            writeln!(out, "    {} : {};", step_in(into), set_of(steps.from(to)))?;
        }
        writeln!(out, "    TRUE : step;\n  esac;\nDEFINE")?;
        let mut effects = steps.grouped(|transition| transition.effect);
        let unknown = effects.remove(&Effect::Unknown).unwrap_or_default();
        let mut accessed = Vec::new();
        for (effect, steps) in effects {
            if let Effect::Access(block) = effect {
                writeln!(out, "  access_{:#x} := {};", self.address(block), step_in(steps))?;
                accessed.push(block);
            }
        }
        if unknown.is_empty() {
            writeln!(out, "  flush := FALSE;")?;
        } else {
            writeln!(out, "  -- Unknown code evicts everything or nothing.")?;
            writeln!(out, "  flush := ({}) & evicts;\nVAR evicts : boolean;", step_in(unknown))?;
        }
        Ok(accessed)
    }

    /// `owners` has the blocks of each bit.
    fn write_focused(
        &self,
        out: &mut dyn Write,
        focus: LocalBlock,
        owners: &[Vec<LocalBlock>],
    ) -> io::Result<()> {
        let (focus, ways) = (self.address(focus), self.cache.ways());
        writeln!(
            out,
            "\n-- The cache, as far as it matters to block {focus:#x}: the blocks that are younger, and"
        )?;
        writeln!(out, "-- their number. Blocks that are never cached together share a bit.")?;
        writeln!(out, "VAR\n  age : 0..{ways};")?;
        (0..owners.len()).try_for_each(|bit| writeln!(out, "  younger_{bit} : boolean;"))?;
        writeln!(out, "DEFINE\n  cached_{focus:#x} := age < {ways};")?;
        for (bit, blocks) in owners.iter().enumerate() {
            let accesses = blocks.iter().map(|&block| format!("access_{:#x}", self.address(block)));
            writeln!(out, "  sets_{bit} := {};", any_of(accesses, " | "))?;
        }
        let new = (0..owners.len()).map(|bit| format!("(sets_{bit} & !younger_{bit})"));
        writeln!(out, "  ages := {};", any_of(new, "\n    | "))?;
        writeln!(out, "  lost := flush | age = {ways} | (ages & age = {});", ways - 1)?;
        let start = if self.cache.initial() == Initial::Empty {
            format!("{ways}")
        } else {
            format!("{{0, {ways}}}")
        };
        writeln!(out, "ASSIGN\n  init(age) := {start};")?;
        writeln!(
            out,
            "  next(age) := case access_{focus:#x} : 0; lost : {ways}; ages : age + 1; TRUE : age; esac;"
        )?;
        for bit in 0..owners.len() {
            writeln!(out, "  init(younger_{bit}) := FALSE;")?;
            writeln!(
                out,
                "  next(younger_{bit}) := !access_{focus:#x} & !lost & (younger_{bit} | sets_{bit});"
            )?;
        }
        Ok(())
    }

    fn write_concrete(&self, out: &mut dyn Write, accessed: &[LocalBlock]) -> io::Result<()> {
        let ways = self.cache.ways();
        let name = |&block: &LocalBlock| format!("block_{:#x}", self.address(block));
        let contents = set_of(["nothing".to_owned()].into_iter().chain(accessed.iter().map(name)));
        writeln!(out, "\n-- The cache: the block in each way, youngest first.\nVAR")?;
        (0..ways).try_for_each(|way| writeln!(out, "  way_{way} : {contents};"))?;
        writeln!(out, "DEFINE\n  accessed := case")?;
        for block in accessed {
            writeln!(out, "    access_{:#x} : {};", self.address(*block), name(block))?;
        }
        writeln!(out, "    TRUE : nothing;\n  esac;")?;
        for block in accessed {
            let holders = (0..ways).map(|way| format!("way_{way} = {}", name(block)));
            writeln!(out, "  cached_{:#x} := {};", self.address(*block), any_of(holders, " | "))?;
        }
        writeln!(out, "ASSIGN")?;
        for way in 0..ways {
            let any = way == 0 && self.cache.initial() == Initial::Unknown;
            writeln!(out, "  init(way_{way}) := {};", if any { &contents } else { "nothing" })?;
            let found: String =
                (0..way).map(|earlier| format!(" | accessed = way_{earlier}")).collect();
            let next =
                way.checked_sub(1).map_or("accessed".to_owned(), |above| format!("way_{above}"));
            writeln!(
                out,
                "  next(way_{way}) := case flush : nothing; accessed = nothing{found} : way_{way}; TRUE : {next}; esac;"
            )?;
        }
        Ok(())
    }
}
