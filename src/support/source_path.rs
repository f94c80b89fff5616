//! The paths of source files, as debug information gives them.

use std::path::Path;

/// The path of `name` in `directory`, by the rules of whichever system compiled it.
pub(crate) fn join(directory: &str, name: &str) -> String {
    let is_absolute = matches!(name.as_bytes(), [b'/' | b'\\', ..] | [_, b':', b'/' | b'\\', ..]);
    if is_absolute || directory.is_empty() {
        return name.to_owned();
    }
    format!("{}/{}", directory.trim_end_matches(['/', '\\']), name.trim_start_matches("./"))
}

/// `path` for people: without steps that cancel out, and from `folder` on if it lies there.
pub(crate) fn tidy(path: &str, folder: Option<&Path>) -> String {
    let mut parts: Vec<&str> = Vec::new();
    for (index, part) in path.split('/').enumerate() {
        match part {
            "." | "" if index > 0 => {}
            ".." if parts.last().is_some_and(|last| !matches!(*last, "" | "." | "..")) => {
                parts.pop();
            }
            _ => parts.push(part),
        }
    }
    let tidy = parts.join("/");
    let within = folder
        .filter(|it| it.parent().is_some())
        .and_then(|it| Path::new(&tidy).strip_prefix(it).ok());
    within.map_or_else(|| tidy.clone(), |rest| rest.display().to_string())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn steps_that_cancel_out_are_dropped() {
        let here = Some(Path::new("/home/fw"));
        assert_eq!(tidy("/home/fw/build/.././src//a.c", here), "src/a.c");
        assert_eq!(tidy("/home/fwd/x/../a.c", here), "/home/fwd/a.c");
        assert_eq!(tidy("../../lib/../a.c", here), "../../a.c");
    }
}
