//! Seeded random C programs, full of what optimisers merge, split, fold and invent.
//!
//! A program is first a template with holes for its annotations. Filled in with counters and run
//! on the host, it tells the least bounds that are true; those become its pragmas. All arithmetic
//! is unsigned and 32 bits wide, so each target takes the same path.
//!
//! | hole | counted | annotated |
//! | --- | --- | --- |
//! | `@L3@` | loop 3 is entered | its pragma |
//! | `@B3@` | its body runs | |
//! | `@E3@` | the function or marker 3 runs | |
//! | `@M3@` | the same | the marker |
//! | `@R3@` | | the restriction of 3 by the marker 4 |

use std::fmt::Write;

use fastrand::Rng;

/// The most rounds of all loops together, so that a log stays short.
pub(super) const MAX_ROUNDS: u64 = 2500;

const PRELUDE: &str = "\
#include \"macros.h\"
typedef unsigned u;
struct big { u word[40]; };
volatile u sink, ticks, busy, few = 2, some = 5, many = 23;
u grid[20][30], other[20][30], row[40];
struct big bigs[3];
__attribute__((noinline)) u ready(void) { return ++ticks & 3; }
static inline u polled(void) { return ++ticks & 3; }
__attribute__((noinline)) u takes(struct big b) { return b.word[7] + (++ticks & 3); }
__attribute__((noinline)) void work(u x) { sink += x; sink ^= 5; }
__attribute__((noinline, cold)) void complain(u x) { sink = x; }
";

/// A program with holes.
pub(super) struct Template {
    pub(super) source: String,
    pub(super) header: String,
    /// How many counters it has.
    pub(super) counters: usize,
    /// The functions that need a `recursion` fact, each with the counter of its runs.
    pub(super) recursions: Vec<(String, usize)>,
}

/// Where a statement stands.
#[derive(Clone, Default)]
struct Around {
    depth: u32,
    may_break: bool,
    may_continue: bool,
    /// The label after the nest of loops.
    exit: Option<usize>,
    counters: Vec<String>,
}

struct Generator {
    rng: Rng,
    template: Template,
    names: usize,
    /// The local variables of the current function.
    locals: Vec<String>,
    /// The functions so far. Each takes a small number.
    callees: Vec<String>,
    /// Whether the program has loops that no pragma can bound.
    is_hostile: bool,
}

pub(super) fn template(seed: u64) -> Template {
    let mut rng = Rng::with_seed(seed);
    let (source, header, recursions) = (PRELUDE.to_owned(), String::new(), Vec::new());
    let template = Template { source, header, counters: 0, recursions };
    let is_hostile = rng.u8(..4) == 0;
    let mut generator =
        Generator { rng, template, names: 0, locals: vec![], callees: vec![], is_hostile };
    let mut calls = String::new();
    for _ in 0..generator.rng.u8(1..4) {
        calls += &generator.function();
    }
    let body = generator.block(&Around::default());
    let locals = generator.locals();
    let main = format!("int main(void)\n{{\nu n = some;\n{locals}{calls}{body}return 0;\n}}\n");
    generator.template.source += &main.replace("return;", "return 0;");
    generator.template
}

impl Generator {
    fn pick<'a>(&mut self, choices: &[&'a str]) -> &'a str {
        choices[self.rng.usize(..choices.len())]
    }

    fn name(&mut self) -> usize {
        self.names += 1;
        self.names
    }

    fn counter(&mut self) -> usize {
        self.template.counters += 1;
        self.template.counters - 1
    }

    fn local(&mut self) -> String {
        let name = format!("v{}", self.name());
        self.locals.push(name.clone());
        name
    }

    fn locals(&mut self) -> String {
        format!(
            "u sum = 0{};\n",
            self.locals.drain(..).map(|it| format!(", {it} = 0")).collect::<String>()
        )
    }

    /// Adds a function, and returns statements that call it.
    fn function(&mut self) -> String {
        let name = format!("f{}", self.name());
        let storage = self.pick(&[
            "",
            "static ",
            "static inline ",
            "__attribute__((noinline)) ",
            "static __attribute__((noinline)) ",
            "static __attribute__((noinline)) ",
            "__attribute__((noinline)) RAM ",
        ]);
        let first_counter = self.template.counters;
        let kind = self.rng.u8(..10);
        let body = if kind < 2 { self.recursive(&name) } else { self.block(&Around::default()) };
        let locals = self.locals();
        let text = format!("{storage}void {name}(u n)\n{{\n{locals}{body}}}\n");
        let mut calls = format!("{name}({});\n", self.pick(&["few", "some", "3"]));
        match kind {
            0 | 1 => {
                let (runs, marker) = (self.counter(), self.counter());
                self.template.source += &text.replacen("{\n", &format!("{{\n@E{runs}@"), 1);
                if self.rng.bool() {
                    self.template.recursions.push((name, runs));
                    return calls;
                }
                let own = self.counter();
                let call = format!("@M{marker}@{calls}@R{runs}:{name}@");
                let i = self.local_of_main();
                return format!("@L{own}@for (u {i} = 0; {i} < 3; {i}++) {{@B{own}@\n{call}}}\n");
            }
            2 | 3 => {
                let twin = format!("f{}", self.name());
                let shift = self.template.counters - first_counter;
                let copy = shifted(&text.replacen(&name, &twin, 1), shift);
                self.template.counters += shift;
                self.template.source += &if self.rng.bool() { text + &copy } else { copy + &text };
                calls = match self.rng.u8(..3) {
                    0 => format!("{name}(few);\n{twin}(many);\n"),
                    1 => format!("if (few > 2) {name}(few); else {twin}(many);\n"),
                    _ => {
                        writeln!(self.template.source, "void (*volatile to_{twin})(u) = {twin};")
                            .unwrap();
                        format!("{name}(few);\nto_{twin}(many);\n")
                    }
                };
            }
            4 => {
                let table = format!("static void (*const of_{name}[2])(u) = {{ work, {name} }};\n");
                self.template.source += &(text + &table);
                calls = format!("of_{name}[some & 1](some);\n");
            }
            _ => self.template.source += &text,
        }
        // A call through a pointer in a function that can be called so would be a recursion.
        self.callees.push(name);
        calls
    }

    fn local_of_main(&mut self) -> String {
        format!("v{}", self.name())
    }

    fn recursive(&mut self, name: &str) -> String {
        let (own, work) = (self.counter(), self.simple(&Around::default()));
        match self.rng.u8(..4) {
            0 => format!("if (n) {{\n{name}(n - 1);\n{work}}}\n"),
            1 => format!("if (n > 1) {{\n{name}(n - 1);\n{name}(n - 2);\n}}\n{work}"),
            2 => format!(
                "@L{own}@while (ready()) {{@B{own}@\n{work}if (n && (ticks & 3) == 2) {{\n\
                 {name}(n - 1);\nreturn;\n}}\n}}\n"
            ),
            _ => {
                let inner = self.repeat(&Around { depth: 1, ..Around::default() });
                format!("{inner}if (n) {name}(n - 1);\n")
            }
        }
    }

    fn block(&mut self, around: &Around) -> String {
        let count = if around.depth == 0 { self.rng.u8(1..3) } else { self.rng.u8(..4) };
        (0..count).map(|_| self.statement(around)).collect()
    }

    fn statement(&mut self, around: &Around) -> String {
        let inner = Around { depth: around.depth + 1, ..around.clone() };
        match self.rng.u32(..10) + around.depth * 2 {
            0..6 if around.exit.is_none() => {
                let exit = self.name();
                let text = self.repeat(&Around { exit: Some(exit), ..inner });
                text + &format!("out{exit}: ;\n")
            }
            0..6 => self.repeat(&inner),
            6 => {
                let (test, then) = (self.condition(around), self.block(&inner));
                format!("if ({test}) {{\n{then}}} else {{\n{}}}\n", self.block(&inner))
            }
            7 if self.rng.bool() => self.switch(&inner),
            7 | 8 if around.depth > 0 => self.jump(around),
            _ => self.simple(around),
        }
    }

    fn switch(&mut self, around: &Around) -> String {
        let mut text = "switch (++ticks & 7) {\n".to_owned();
        for case in (0..8).filter(|&case| case != 3) {
            let end = self.pick(&["break;\n", "break;\n", ""]);
            let inner = Around { depth: around.depth + 2, ..around.clone() };
            write!(text, "case {case}: sink += {case};\n{}{end}", self.statement(&inner)).unwrap();
        }
        text + "}\n"
    }

    fn condition(&mut self, around: &Around) -> String {
        let own = around.counters.last().cloned().unwrap_or("n".to_owned());
        let choices =
            ["!ready()", "!polled()", "few > 2", "sink == 77", "n & 1", "# == 6", "row[# & 31]"];
        self.pick(&choices).replace('#', &own)
    }

    fn jump(&mut self, around: &Around) -> String {
        let jump = match self.rng.u8(..7) {
            0..3 if around.may_break => "break;".to_owned(),
            3 | 4 if around.may_continue => "continue;".to_owned(),
            5 if around.exit.is_some() => format!("goto out{};", around.exit.unwrap()),
            6 => "return;".to_owned(),
            _ => "complain(1);".to_owned(),
        };
        format!("if ({}) {jump}\n", self.condition(around))
    }

    fn simple(&mut self, around: &Around) -> String {
        let own = around.counters.last().cloned().unwrap_or("n".to_owned());
        let text = match self.rng.u8(..24) {
            0..3 if !self.callees.is_empty() => {
                let callee = &self.callees[self.rng.usize(..self.callees.len())];
                format!("{callee}({});", ["few", "2", "# & 3"][self.rng.usize(..3)])
            }
            3 | 4 => self.use_of_macro(),
            5 | 6 if self.is_hostile => {
                let copies = [
                    "bigs[0] = bigs[1 + (# & 1)];",
                    "bigs[2] = (struct big){ { # } };",
                    "sink = takes(bigs[1]);",
                ];
                self.pick(&copies).to_owned()
            }
            7 => {
                let (runs, all) = (self.counter(), self.counter());
                let name = format!("m{runs}");
                format!(
                    "{{\n@M{all}@sink++;\nif (row[# & 31] == 0 && few < 2 + (# & 1)) {{\n@M{runs}@sum += #;\n}}\n@R{runs}:{name}@sink = sum;\n}}"
                )
            }
            _ => {
                let plain = [
                    "sink += #;",
                    "sink ^= 9; sink -= 3;",
                    "work(#);",
                    "row[# & 31] += n;",
                    "sum += row[# & 15]; sink = sum;",
                ];
                self.pick(&plain).to_owned()
            }
        };
        text.replace('#', &own) + "\n"
    }

    /// A macro with a loop, in the header or in the file itself.
    fn use_of_macro(&mut self) -> String {
        let (name, own) = (format!("MACRO{}", self.name()), self.counter());
        let pragma =
            if self.is_hostile && self.rng.bool() { String::new() } else { format!("@L{own}@") };
        let (body, used) = match self.rng.u8(..4) {
            0 => (format!("{pragma}while (--busy & 7) {{@B{own}@}}"), "();"),
            1 => {
                (format!("do {{ {pragma}do {{@B{own}@}} while (++ticks & 7); }} while (0)"), "();")
            }
            2 => (format!("{pragma}for (u k = 0; k < some; k++) {{@B{own}@ sink += k; }}"), "();"),
            _ if self.is_hostile => (
                format!(
                    "{pragma}for (u k = 0; k < 2; k++) {{@B{own}@ bigs[k] = bigs[2]; sink++; }}"
                ),
                "();",
            ),
            _ => (format!("{pragma}for (u k = 0; k < 3; k++) {{@B{own}@ sink ^= k; }}"), "();"),
        };
        // The loops of a twin share the macro, and so its counter.
        let definition =
            format!("#define {name}() {}\n", body.replace("@L", "@l").replace("@B", "@b"));
        *if self.rng.bool() { &mut self.template.header } else { &mut self.template.source } +=
            &definition;
        format!("{name}{used}")
    }

    /// A loop or a nest of loops.
    fn repeat(&mut self, around: &Around) -> String {
        let (own, v) = (self.counter(), self.local());
        let limit = self.pick(&["n", "n", "n", "some", "few", "1", "2", "4", "9", "19"]);
        let mut inner = Around { may_break: true, may_continue: true, ..around.clone() };
        inner.counters.push(v.clone());
        let poll = self.pick(&["ready()", "polled()", "++ticks & 3", "--busy & 3"]);
        let form = self.rng.u8(..if self.is_hostile { 25 } else { 22 });
        let exit = around.exit.map_or("return;".to_owned(), |exit| format!("goto out{exit};"));
        // In these forms the body must not skip what follows it, or stands after the loop.
        if form >= 11 {
            (inner.may_break, inner.may_continue) = (false, false);
        }
        let body = self.block(&inner);
        let (second, w) = (self.counter(), self.local());
        let text = match form {
            0..3 => "@1for (V = 0; V < LIMIT; V++) {@2\nBODY}\n",
            3 => "@1for (V = LIMIT; V > 0; V--) {@2\nBODY}\n",
            4 => "@1for (u *p = row; p != row + LIMIT; p++) {@2\n*p += 1;\nBODY}\n",
            5 => "V = LIMIT;\n@1while (V--) {@2\nBODY}\n",
            6 => "V = LIMIT + 1;\n@1do {@2\nBODY} while (--V);\n",
            7 => "V = LIMIT;\n@1while (V && sink != 77) {@2\nV--;\nBODY}\n",
            8 => "@1while (POLL) {@2\n}\n",
            9 => "V = 0;\n@1for (;;) {@2\nif (V++ >= LIMIT) break;\nBODY}\n",
            10 => {
                "@1for (V = 0; V < LIMIT; V++) {@2\n@3for (W = V; W < LIMIT; W++) {@4\nBODY}\n}\n"
            }
            11 => {
                "@1for (V = 0; V < 30; V++) {@2\n@3for (W = 0; W < 18; W++) {@4\ngrid[W][V] += other[W][V];\n}\n}\nBODY"
            }
            12 => "V = 0;\n@1while (1) {@2\nBODYif (++V > LIMIT) break;\n}\n",
            13 => {
                "V = LIMIT + 9;\n@1for (;;) {@2\n@3while (ready()) {@4\nsink += 3;\nif (--V == 0) EXIT\n}\n}\nBODY"
            }
            14 => {
                "V = LIMIT + 9;\nW = 0;\n@1while (!W) {@2\n@3while (POLL) {@4\nif (--V == 0) {\nW = 1;\nbreak;\n}\n}\n}\nBODY"
            }
            15 => {
                "V = LIMIT + 4;\n@1for (;;) {@2\nW = 1;\n@3while (ready()) {@4\nif (V && --V) {\nW = 0;\nbreak;\n}\n}\nif (W) break;\n}\nBODY"
            }
            16 => {
                "V = LIMIT + 1;\n@1do {@2\n@3do {@4\nsink++;\n} while (POLL);\n} while (--V);\nBODY"
            }
            17 => "V = LIMIT + 1;\n@1while (V) {@2\n@3do {@4\nBODY} while (--V);\n}\n",
            18 => "V = 0;\n@1while (V < LIMIT) {@2\n@3while (POLL) {@4\n}\nsink = V++;\nBODY}\n",
            19 => {
                "V = LIMIT;\n@1for (;;) {@2\nif (V-- == 0) break;\nsink++;\nif (++ticks & 7) @3do {@4\nsink++;\n} while (++ticks & 7);\n}\nBODY"
            }
            20 => {
                "@1for (V = 0; V < 18; V++) {@2\n@3for (W = 0; W < 30; W++) {@4\nsum += other[V][W];\n}\n}\nsink = sum;\nBODY"
            }
            21 => {
                "@1for (V = 0; V < LIMIT; V++) {@2\nW = many;\nwork(1);\n@3for (W--; W; W--) {@4\nwork(1);\n}\n}\nBODY"
            }
            22 => "V = LIMIT + 1;\nagainV:\nBODYif (--V) goto againV;\n",
            23 => {
                "V = LIMIT + 3;\nagainV:\n@1while (ready()) {@2\nif (V && --V) goto againV;\n}\nBODY"
            }
            _ => "@1for (V = 0; V < LIMIT; V++) {@2\nagainV:\nif (POLL) goto againV;\nBODY}\n",
        };
        let holes = [("@1", 'L', own), ("@2", 'B', own), ("@3", 'L', second), ("@4", 'B', second)];
        let text = holes.iter().fold(text.to_owned(), |text, (hole, kind, counter)| {
            text.replace(hole, &format!("\u{1}{kind}{counter}\u{1}"))
        });
        let words = [
            ("\u{1}", "@"),
            ("V", &v),
            ("W", &w),
            ("LIMIT", limit),
            ("POLL", poll),
            ("EXIT", &exit),
            ("BODY", &body),
        ];
        words.iter().fold(text, |text, (word, value)| text.replace(word, value))
    }
}

/// `text` with each hole replaced by what `fill` makes of its kind, its counter and its name.
fn filled(text: &str, fill: impl Fn(char, usize, &str) -> String) -> String {
    let parts = text.split('@').enumerate().map(|(index, part)| {
        if index % 2 == 0 {
            return part.to_owned();
        }
        let (counter, name) = part[1..].split_once(':').unwrap_or((&part[1..], ""));
        fill(part.chars().next().unwrap(), counter.parse().unwrap(), name)
    });
    parts.collect()
}

/// `text` with counters of its own, `shift` further on.
fn shifted(text: &str, shift: usize) -> String {
    filled(text, |kind, counter, name| match name {
        "" => format!("@{kind}{}@", counter + shift),
        _ => format!("@{kind}{0}:m{0}@", counter + shift),
    })
}

impl Template {
    /// The source and the header of a program that prints each counter.
    pub(super) fn counting(&self) -> [String; 2] {
        let fill = |kind, counter, _: &str| match kind {
            'L' | 'l' => format!("for (u once = 1, rounds{counter} = 0; once; once = 0) "),
            'B' => format!(" NOTE({counter}, ++rounds{counter});"),
            'b' if self.has_pragma(counter) => format!(" NOTE({counter}, ++rounds{counter});"),
            'E' | 'M' => format!("NOTE({counter}, counts[{counter}] + 1);"),
            _ => String::new(),
        };
        let count = self.counters + 1;
        let harness = format!(
            "int printf(const char *, ...);\nvoid exit(int);\nunsigned counts[{count}], all;\n\
             #define NOTE(i, n) {{ unsigned m = n; if (m > counts[i]) counts[i] = m; \
             if (++all > {MAX_ROUNDS}) exit(1); }}\n\
             __attribute__((destructor)) void print(void) \
             {{ for (int i = 0; i < {count}; i++) printf(\"%u \", counts[i]); }}\n#define RAM\n"
        );
        [filled(&self.source, fill), harness + &filled(&self.header, fill)]
    }

    fn has_pragma(&self, counter: usize) -> bool {
        [&self.source, &self.header].iter().any(|text| text.contains(&format!("@l{counter}@")))
    }

    /// The source, the header and the facts, with the bounds that `counts` give.
    pub(super) fn annotated(&self, counts: &[u64]) -> [String; 3] {
        let fill = |kind, counter: usize, name: &str| match kind {
            'L' | 'l' => {
                let end = if kind == 'L' { "\n" } else { " " };
                format!("_Pragma(\"loopbound min 0 max {}\"){end}", counts[counter])
            }
            'M' => format!("_Pragma(\"marker m{counter}\")\n"),
            'R' => {
                let (runs, marked) = (counts[counter], counts[counter + 1].max(1));
                format!("_Pragma(\"flowrestriction {marked}*{name} <= {runs}*m{}\")\n", counter + 1)
            }
            _ => String::new(),
        };
        let facts = self
            .recursions
            .iter()
            .map(|(name, runs)| format!("recursion \"{name}\" {};\n", counts[*runs]));
        [filled(&self.source, fill), filled(&self.header, fill), facts.collect()]
    }
}
