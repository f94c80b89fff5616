//! Builds Lua and SQLite from the C sources in their crates, and a small controller.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use serde_json::Value;

use crate::measure::{run, scratch};

const LUA_MAIN: &str = r#"
#include "lauxlib.h"
#include "lualib.h"
int main(void) {
    lua_State *lua = luaL_newstate();
    luaL_openlibs(lua);
    int failed = luaL_dostring(lua, "for i = 1, 3 do print(string.rep('x', i)) end");
    lua_close(lua);
    return failed;
}
"#;

const SQLITE_MAIN: &str = r#"
#include "sqlite3.h"
#if SQLITE_OS_OTHER
int sqlite3_os_init(void) { return SQLITE_OK; }
int sqlite3_os_end(void) { return SQLITE_OK; }
#endif
int main(void) {
    sqlite3 *db;
    sqlite3_open(":memory:", &db);
    int failed = sqlite3_exec(db, "create table t(a); insert into t values (1); select * from t", 0, 0, 0);
    sqlite3_close(db);
    return failed;
}
"#;

/// Steers towards a moving point. Without a floating-point unit nearly all its code is the library's.
const CONTROL_MAIN: &str = r#"
#include <math.h>
volatile double sensors[3], motors[2];
static double integral, previous;
static void step(void) {
    double heading = atan2(sensors[1], sensors[0]), error = sensors[2] - heading;
    integral = fmax(-1, fmin(1, integral + 0.01 * error));
    double turn = 2 * error + 0.5 * integral + 0.1 * (error - previous);
    double speed = 1 - exp(-sqrt(sensors[0] * sensors[0] + sensors[1] * sensors[1]));
    previous = error;
    motors[0] = speed * cos(turn);
    motors[1] = speed * sin(turn);
}
int main(void) {
    for (int i = 0; i < 100; i++) step();
    return 0;
}
"#;

pub(crate) struct Source {
    pub(crate) name: &'static str,
    main: &'static str,
    /// A crate, and the folder in it with the other C files.
    library: Option<(&'static str, &'static str)>,
}

pub(crate) const LUA: Source =
    Source { name: "lua", main: LUA_MAIN, library: Some(("lua-src", "lua-5.4.9")) };
pub(crate) const SQLITE: Source =
    Source { name: "sqlite", main: SQLITE_MAIN, library: Some(("libsqlite3-sys", "sqlite3")) };
pub(crate) const CONTROL: Source = Source { name: "control", main: CONTROL_MAIN, library: None };

/// The files of `folder` with `extension`, in order.
pub(crate) fn files(folder: &Path, extension: &str) -> Vec<PathBuf> {
    let paths = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    let mut files: Vec<_> =
        paths.filter(|path| path.extension().is_some_and(|own| own == extension)).collect();
    files.sort();
    files
}

fn folder_of(package: &str) -> PathBuf {
    let mut cargo = Command::new(env!("CARGO"));
    let metadata = cargo.args(["metadata", "--locked", "--format-version=1"]).output().unwrap();
    let metadata: Value =
        serde_json::from_slice(&metadata.stdout).expect("cargo describes the crates");
    let mut packages = metadata["packages"].as_array().unwrap().iter();
    let manifest = &packages.find(|it| it["name"] == package).unwrap()["manifest_path"];
    Path::new(manifest.as_str().unwrap()).parent().unwrap().to_owned()
}

impl Source {
    /// A module for each C file.
    pub(crate) fn ir(&self) -> Vec<PathBuf> {
        files(&self.build("ir", "clang-19", "-O0 -S -emit-llvm"), "ll")
    }

    /// For this machine, linked dynamically.
    pub(crate) fn dynamic(&self) -> PathBuf {
        self.build("dynamic", "clang-19", "-O0 -lm").join("a.out")
    }

    /// For this machine, with the C library in it and no symbols.
    pub(crate) fn stripped(&self) -> PathBuf {
        self.build("stripped", "clang-19", "-O2 -static -s -lm").join("a.out")
    }

    /// For a Cortex-M3, with newlib and no operating system.
    pub(crate) fn thumb(&self) -> PathBuf {
        let options = "-O2 -mthumb -mcpu=cortex-m3 -DSQLITE_OS_OTHER -DSQLITE_THREADSAFE=0 \
            -ffunction-sections -Wl,--gc-sections --specs=nosys.specs -lm";
        self.build("thumb", "arm-none-eabi-gcc", options).join("a.out")
    }

    /// The folder with what `compiler` makes. It is kept until the command or `main` changes.
    fn build(&self, kind: &str, compiler: &str, options: &str) -> PathBuf {
        let out = scratch(&format!("{}-{kind}", self.name));
        let mut command = Command::new(compiler);
        command.current_dir(&out).arg("-w");
        if let Some((package, folder)) = self.library {
            let sources = folder_of(package).join(folder);
            // SQLite's crate also has a shim for WebAssembly.
            let is_wanted = |file: &PathBuf| !file.to_string_lossy().contains("wasm32");
            command
                .arg("-I")
                .arg(&sources)
                .args(files(&sources, "c").into_iter().filter(is_wanted));
        }
        command.arg("main.c").args(options.split(' '));
        let (stamp, recipe) = (out.join("recipe"), format!("{command:?}{}", self.main));
        if fs::read_to_string(&stamp).ok().as_ref() != Some(&recipe) {
            _ = fs::remove_dir_all(&out);
            fs::create_dir_all(&out).unwrap();
            fs::write(out.join("main.c"), self.main).unwrap();
            run(&mut command);
            fs::write(stamp, recipe).unwrap();
        }
        out
    }
}
