//! Names for people, from the symbols of C++ and Rust.

use std::fmt;

/// The longest C++ name that is spelt out. Each back reference in a symbol can double its name.
const MAX_LENGTH: usize = 1 << 16;

/// `symbol` as the source spells it, without Rust's hashes; unchanged if it is not mangled.
pub(crate) fn demangle(symbol: &str) -> String {
    rust(symbol).or_else(|| cpp(symbol)).unwrap_or_else(|| symbol.to_owned())
}

/// Whether `wanted` is the demangled `name`, with or without its C++ parameter list.
pub(crate) fn is_named(name: &str, wanted: &str) -> bool {
    name.strip_prefix(wanted).is_some_and(|rest| rest.is_empty() || rest.starts_with('('))
}

fn rust(symbol: &str) -> Option<String> {
    if !symbol.starts_with("_R") && !symbol.starts_with("_ZN") {
        return None;
    }
    Some(format!("{:#}", rustc_demangle::try_demangle(symbol).ok()?))
}

fn cpp(symbol: &str) -> Option<String> {
    // The demangler would also take a bare type, and turn the C function `f` into `float`.
    if !symbol.starts_with("_Z") {
        return None;
    }
    let mut name = Bounded(String::new());
    let options = cpp_demangle::DemangleOptions::default();
    cpp_demangle::Symbol::new(symbol).ok()?.structured_demangle(&mut name, &options).ok()?;
    Some(name.0)
}

/// A string that refuses to grow past [`MAX_LENGTH`].
struct Bounded(String);

impl fmt::Write for Bounded {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        if self.0.len() + text.len() > MAX_LENGTH {
            return Err(fmt::Error);
        }
        self.0.write_str(text)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn demangles_each_scheme() {
        for (symbol, name) in [
            ("_ZN5shape4areaEii", "shape::area(int, int)"),
            ("_ZN4demo4step17h0123456789abcdefE", "demo::step"),
            ("_RNvCs1234_4demo4step", "demo::step"),
            ("f", "f"),
            ("_Z", "_Z"),
            ("_Reset", "_Reset"),
        ] {
            assert_eq!(demangle(symbol), name);
        }
    }

    #[test]
    fn a_name_that_keeps_doubling_stays_mangled() {
        let doubled = "123456789ABCDEFGHIJ".chars().map(|last| format!("S0_IS{last}_S{last}_E"));
        let symbol: String = ["_Z1f1A1BIS_S_E".to_owned()].into_iter().chain(doubled).collect();
        assert!(demangle(&symbol) == symbol);
    }

    #[test]
    fn parameters_are_optional_in_a_name() {
        assert!(is_named("shape::area(int, int)", "shape::area"));
        assert!(!is_named("shape::area_of(int)", "shape::area"));
    }
}
