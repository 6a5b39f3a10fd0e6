//! Joins the targets in ebbd's src/unstable/fuzz/ to libFuzzer.

use std::{fs, io, path::Path};

use ebbd::unstable::fuzz::FuzzTarget;

/// The program that fuzzes the target of this name.
#[macro_export]
macro_rules! target {
    ($name:ident) => {
        use ebbd::unstable::fuzz::$name;

        libfuzzer_sys::fuzz_target!(
            init: $crate::sow($name).expect("fuzz/corpus can be written"),
            |input: &[u8]| {
                ($name.run)(input);
            }
        );
    };
}

/// Writes the seeds to the folder that `cargo fuzz run` starts from.
pub fn sow(target: FuzzTarget) -> io::Result<()> {
    let corpus = Path::new(env!("CARGO_MANIFEST_DIR")).join("corpus");
    let folder = corpus.join(target.name);
    fs::create_dir_all(&folder)?;
    let mut seeds = (target.seeds)().into_iter().enumerate();
    seeds.try_for_each(|(index, seed)| fs::write(folder.join(format!("seed-{index}")), seed))
}
