//! Finds the accesses at a place, as people name it.

use crate::error::{Error, ErrorKind, Result};
use crate::load::llvm;
use crate::program::{Access, AccessId, Action, Program, without_context};
use crate::support::address::parse_address;
use crate::support::suggest::did_you_mean;

const FORMS: &str = "give an access's id, an address, FILE:LINE, FUNCTION or FUNCTION+OFFSET";
/// The bytes of the longest instruction of any machine.
const LONGEST_INSTRUCTION: u64 = 15;

/// The accesses at `place`, in the program's order. There is at least one.
///
/// It is read as an id, an address, `FILE:LINE`, `FUNCTION` and `FUNCTION+OFFSET`, in that order.
pub(crate) fn select(program: &Program, place: &str) -> Result<Vec<AccessId>> {
    let readings = [by_id, by_address, by_line, by_function, by_offset];
    let found = readings.iter().map(|read| read(program, place)).find(|found| !found.is_empty());
    found.ok_or_else(|| {
        Error::new(ErrorKind::Name, format!("there is no access at `{place}`"))
            .with_help(advice(program, place).unwrap_or_else(|| FORMS.to_owned()))
    })
}

fn matching(program: &Program, is_wanted: impl Fn(&Access) -> bool) -> Vec<AccessId> {
    let ids = (0..program.accesses.len()).map(AccessId::new);
    ids.filter(|&id| is_wanted(&program[id])).collect()
}

fn by_id(program: &Program, place: &str) -> Vec<AccessId> {
    matching(program, |access| access.id().to_string() == place)
}

fn by_address(program: &Program, place: &str) -> Vec<AccessId> {
    parse_address(place).map_or_else(Vec::new, |address| at_byte(program, address))
}

/// The accesses of every instruction that holds the byte at `address`.
fn at_byte(program: &Program, address: u64) -> Vec<AccessId> {
    let mut found = Vec::new();
    let mut first = 0;
    while first < program.accesses.len() {
        let end = end_of_instruction(program, first);
        let (start, last) = (program.accesses[first].address, &program.accesses[end - 1]);
        // The last part of a split instruction has no size, and reaches to what comes next.
        let next = || {
            let above = program.accesses[end..].iter().find(|next| next.address > last.address);
            above.map(|next| next.address - start).filter(|&size| size <= LONGEST_INSTRUCTION)
        };
        let size = match end - first {
            // Only LLVM IR gives neither a size nor a name.
            1 if last.size == 0 && last.name.is_none() => llvm::INSTRUCTION_SIZE,
            1 => u64::from(last.size.max(1)),
            _ => next().unwrap_or(last.address.wrapping_sub(start) + 1),
        };
        if address.wrapping_sub(start) < size {
            found.extend((first..end).map(AccessId::new));
        }
        first = end;
    }
    // An access of a graph file may have further addresses, on other edges.
    for edge in program.functions.iter().flat_map(|function| &function.edges) {
        match edge.action {
            Action::Access { access, address: at } if at == address => found.push(access),
            _ => {}
        }
    }
    found.sort_unstable();
    found.dedup();
    found
}

/// The index after the accesses that the instruction of access `first` makes to further lines.
pub(crate) fn end_of_instruction(program: &Program, first: usize) -> usize {
    let head = &program.accesses[first];
    let is_part = |access: &&Access| {
        let offset = access.address.wrapping_sub(head.address);
        (1..LONGEST_INSTRUCTION).contains(&offset)
            && access.name.as_deref().is_some_and(|id| id == format!("{}+{offset}", head.id()))
    };
    first + 1 + program.accesses[first + 1..].iter().take_while(is_part).count()
}

fn split_line(place: &str) -> Option<(&str, u32)> {
    let (file, line) = place.rsplit_once(':')?;
    Some((file, line.trim().parse().ok()?))
}

/// Whether `path` ends with the whole components `wanted`.
pub(crate) fn is_file(path: &str, wanted: &str) -> bool {
    fn backwards(path: &str) -> impl Iterator<Item = &str> {
        path.rsplit(['/', '\\']).filter(|&part| part != ".")
    }
    let mut parts = backwards(path);
    !wanted.is_empty() && backwards(wanted).all(|part| parts.next() == Some(part))
}

/// The lines of `access`, and of the calls that it was inlined at, in the files marked in `files`.
fn lines(program: &Program, access: &Access, files: &[bool]) -> impl Iterator<Item = u32> {
    program.frames(access).filter(|place| files[place.file.index()]).map(|place| place.line)
}

fn files_called(program: &Program, file: &str) -> Vec<bool> {
    program.files.iter().map(|path| is_file(path, file)).collect()
}

fn by_line(program: &Program, place: &str) -> Vec<AccessId> {
    let Some((file, line)) = split_line(place) else { return Vec::new() };
    let files = files_called(program, file);
    matching(program, |access| lines(program, access, &files).any(|known| known == line))
}

fn by_function(program: &Program, name: &str) -> Vec<AccessId> {
    let routines = program.routines.iter();
    let wanted: Vec<_> = routines.map(|it| it.is_called(name)).collect();
    matching(program, |access| wanted[access.routine.index()])
}

fn by_offset(program: &Program, place: &str) -> Vec<AccessId> {
    let split = place.rsplit_once('+').and_then(|(name, at)| Some((name, parse_address(at)?)));
    let Some((name, offset)) = split else { return Vec::new() };
    let inside = by_function(program, name.trim());
    let starts = program.routines.iter().zip(routine_starts(program));
    let starts = starts.filter_map(|(it, start)| start.filter(|_| it.is_called(name.trim())));
    let addresses = starts.filter_map(|start| start.checked_add(offset));
    let mut found: Vec<_> = addresses.flat_map(|address| at_byte(program, address)).collect();
    found.retain(|id| inside.binary_search(id).is_ok());
    found.sort_unstable();
    found.dedup();
    found
}

/// For each routine, the address that offsets count from: the one that the input gives, else what
/// its function fetches first, since its cold code may lie lower, else the lowest.
pub(crate) fn routine_starts(program: &Program) -> Vec<Option<u64>> {
    let mut starts = vec![None; program.routines.len()];
    for access in &program.accesses {
        let lowest = starts[access.routine.index()].get_or_insert(access.address);
        *lowest = access.address.min(*lowest);
    }
    for function in &program.functions {
        let Some(first) = function.first_access().map(|access| &program[access]) else { continue };
        let symbol = &program[first.routine].symbol;
        // Each layer of contexts has added a number to the function's name.
        let once = without_context(&function.name);
        if [&function.name, once, without_context(once)].contains(&symbol.as_str()) {
            starts[first.routine.index()] = Some(first.address);
        }
    }
    program.routines.iter().zip(starts).map(|(routine, start)| routine.address.or(start)).collect()
}

/// What comes nearest to a `place` that names nothing.
fn advice(program: &Program, place: &str) -> Option<String> {
    if let Some(address) = parse_address(place) {
        let nearest = program.accesses.iter().min_by_key(|it| it.address.abs_diff(address))?;
        let function = &program[nearest.routine].name;
        return Some(format!("the nearest is at {:#x}, in `{function}`", nearest.address));
    }
    if let Some((file, line)) = split_line(place) {
        if program.files.is_empty() {
            return Some("the input has no source lines: compile it with -g".to_owned());
        }
        let files = files_called(program, file);
        let known = program.accesses.iter().flat_map(|access| lines(program, access, &files));
        return match known.min_by_key(|known| known.abs_diff(line)) {
            Some(nearest) => Some(format!("the nearest line with code is `{file}:{nearest}`")),
            None => did_you_mean(
                file,
                program.files.iter().flat_map(|it| it.rsplit(['/', '\\']).next()),
            ),
        };
    }
    let name = place.rsplit_once('+').map_or(place, |(name, _)| name.trim());
    if !by_function(program, name).is_empty() {
        return Some(format!("`{name}` has no code at that offset, which is written 0x1c or 28"));
    }
    let functions = program.routines.iter().flat_map(|it| [it.name.as_str(), it.symbol.as_str()]);
    if functions.clone().any(|known| known == name) {
        return Some(format!("no code of `{name}` is reached from the entry: see --entry"));
    }
    let ids = program.accesses.iter().filter_map(|access| access.name.as_deref());
    did_you_mean(name, functions).or_else(|| did_you_mean(place, ids))
}
