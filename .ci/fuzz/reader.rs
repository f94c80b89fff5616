//! Fuzzes the reader that the variable `READER` names. `run` starts it.

#![no_main]

use std::sync::LazyLock;
use std::{env, fs};

use ascertain::fuzzing::{READERS, Reader};

static READER: LazyLock<&Reader> = LazyLock::new(|| {
    let name = env::var("READER").unwrap_or_default();
    READERS.iter().find(|reader| reader.name == name).unwrap_or_else(|| {
        let names: Vec<_> = READERS.iter().map(|reader| reader.name).collect();
        eprintln!("no reader is called `{name}`; there are: {}", names.join(" "));
        std::process::exit(2)
    })
});

fn plant_seeds() {
    for (index, seed) in (READER.seeds)().iter().enumerate() {
        let path = format!("{}/corpus/{}/seed-{index}", env!("CARGO_MANIFEST_DIR"), READER.name);
        fs::write(path, seed).expect("the corpus folder takes files");
    }
}

libfuzzer_sys::fuzz_target!(init: plant_seeds(), |bytes: &[u8]| drop((READER.read)(bytes)));
