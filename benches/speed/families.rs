//! Programs of any size, as LLVM IR. Each generator takes about how many instructions to make.

use std::fmt::Write;

use fastrand::Rng;

pub(crate) struct Family {
    pub(crate) name: &'static str,
    pub(crate) generate: fn(usize) -> String,
    pub(crate) is_recursive: bool,
}

pub(crate) const ALL: [Family; 7] = [
    Family { name: "call-tree", generate: call_tree, is_recursive: false },
    Family { name: "call-chain", generate: call_chain, is_recursive: false },
    Family { name: "recursive-component", generate: recursive_component, is_recursive: true },
    Family { name: "branches", generate: branches, is_recursive: false },
    Family { name: "wide-switch", generate: wide_switch, is_recursive: false },
    Family { name: "ways-out", generate: ways_out, is_recursive: false },
    Family { name: "deep-nests", generate: deep_nests, is_recursive: false },
];

/// A bound for each loop of a generated program. The label of a loop's head starts with `head`.
pub(crate) fn facts(program: &str) -> String {
    let (mut out, mut function, mut offset) = (String::new(), "", 0);
    for line in program.lines() {
        if let Some(rest) = line.strip_prefix("define void @") {
            (function, offset) = (rest.split('(').next().unwrap(), 0);
        } else if line.starts_with("head") {
            writeln!(out, "loop \"{function}\" + {offset:#x} 10;").unwrap();
        } else if line.strip_prefix("  ").is_some_and(|it| it.starts_with(char::is_alphabetic)) {
            offset += 4;
        }
    }
    out
}

/// Between one and twice `mean` instructions that do nothing of note.
fn work(out: &mut String, rng: &mut Rng, mean: usize) {
    out.push_str(&"  store volatile i32 0, ptr null\n".repeat(rng.usize(1..2 * mean)));
}

/// Functions of about 40 instructions, each of which may call `callees(rng, own, count)`.
fn functions(size: usize, callees: impl Fn(&mut Rng, usize, usize) -> Vec<usize>) -> String {
    let (mut rng, count) = (Rng::with_seed(1), size / 40);
    let mut out =
        String::from("define void @main(i1 %c) {\n  call void @f0(i1 %c)\n  ret void\n}\n");
    for own in 0..count {
        writeln!(out, "define void @f{own}(i1 %c) {{").unwrap();
        work(&mut out, &mut rng, 12);
        out.push_str("  br i1 %c, label %calls, label %end\ncalls:\n");
        for callee in callees(&mut rng, own, count).into_iter().filter(|&callee| callee < count) {
            writeln!(out, "  call void @f{callee}(i1 %c)").unwrap();
            work(&mut out, &mut rng, 4);
        }
        out.push_str("  br label %end\nend:\n");
        work(&mut out, &mut rng, 12);
        out.push_str("  ret void\n}\n");
    }
    out
}

/// Each function calls each of its two children twice.
fn call_tree(size: usize) -> String {
    functions(size, |_, own, _| [2 * own + 1, 2 * own + 2].repeat(2))
}

fn call_chain(size: usize) -> String {
    functions(size, |_, own, _| vec![own + 1])
}

fn recursive_component(size: usize) -> String {
    functions(size, |rng, own, count| {
        vec![(own + 1) % count, rng.usize(..count), rng.usize(..count)]
    })
}

/// One if-else after another, and all of it in a loop.
fn branches(size: usize) -> String {
    let (mut rng, count) = (Rng::with_seed(1), size / 43);
    let mut out =
        String::from("define void @main(i1 %c) {\n  br label %head\nhead:\n  br label %b0\n");
    for own in 0..count {
        writeln!(out, "b{own}:\n  br i1 %c, label %then{own}, label %else{own}").unwrap();
        for arm in ["then", "else"] {
            writeln!(out, "{arm}{own}:").unwrap();
            work(&mut out, &mut rng, 20);
            writeln!(out, "  br label %b{}", own + 1).unwrap();
        }
    }
    out + &format!("b{count}:\n  br i1 %c, label %head, label %end\nend:\n  ret void\n}}\n")
}

fn wide_switch(size: usize) -> String {
    let (mut rng, count) = (Rng::with_seed(1), size / 21);
    let mut out = String::from(
        "define void @main(i32 %key) {\n  br label %head\nhead:\n  switch i32 %key, label %end [\n",
    );
    (0..count).for_each(|case| writeln!(out, "    i32 {case}, label %case{case}").unwrap());
    out.push_str("  ]\n");
    for case in 0..count {
        writeln!(out, "case{case}:").unwrap();
        work(&mut out, &mut rng, 20);
        out.push_str("  br label %head\n");
    }
    out + "end:\n  ret void\n}\n"
}

/// A chain of tests in a loop. Each can return, or end the run in a function that does not.
fn ways_out(size: usize) -> String {
    let (mut rng, count) = (Rng::with_seed(1), size / 42);
    let mut out = String::from(
        "define void @fail() {\n  unreachable\n}\n\
        define void @main(i1 %c) {\n  br label %head\nhead:\n  br label %b0\n",
    );
    for own in 0..count {
        writeln!(out, "b{own}:").unwrap();
        work(&mut out, &mut rng, 20);
        writeln!(out, "  br i1 %c, label %out{own}, label %b{}\nout{own}:", own + 1).unwrap();
        work(&mut out, &mut rng, 20);
        out.push_str(if rng.bool() {
            "  ret void\n"
        } else {
            "  call void @fail()\n  unreachable\n"
        });
    }
    out + &format!("b{count}:\n  br label %head\n}}\n")
}

/// A fixed number of functions, each a nest of loops that is as deep as the size allows.
fn deep_nests(size: usize) -> String {
    const NESTS: usize = 25;
    let (mut rng, depth) = (Rng::with_seed(1), size / NESTS / 42);
    let mut out = String::from("define void @main(i1 %c) {\n");
    (0..NESTS).for_each(|own| writeln!(out, "  call void @f{own}(i1 %c)").unwrap());
    out.push_str("  ret void\n}\n");
    for own in 0..NESTS {
        writeln!(out, "define void @f{own}(i1 %c) {{\n  br label %head0").unwrap();
        for level in 0..depth {
            writeln!(out, "head{level}:").unwrap();
            work(&mut out, &mut rng, 20);
            let inner = if level + 1 < depth { "head" } else { "after" };
            writeln!(out, "  br i1 %c, label %{inner}{}, label %after{level}", level + 1).unwrap();
        }
        for level in (0..depth).rev() {
            writeln!(out, "after{}:", level + 1).unwrap();
            work(&mut out, &mut rng, 20);
            writeln!(out, "  br label %head{level}").unwrap();
        }
        out.push_str("after0:\n  ret void\n}\n");
    }
    out
}
