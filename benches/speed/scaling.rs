//! Time and memory at ten times the packets, in ordinary and in very fine slots.

use crate::run::{EBBD, Inputs, race};

pub fn measure(inputs: &Inputs) {
    let (short, long) = (inputs.packets(3_000_000), inputs.packets(30_000_000));
    println!(
        "| slot | 3 million packets | 30 million | × time | × memory |\n|---|---|---|---|---|"
    );
    for slot in ["1ms", "10us"] {
        let analyze = |file| vec![EBBD, "analyze", file, "--capacity", "1Gbit", "--slot", slot];
        let [short, long] = race(&[analyze(&short), analyze(&long)], 3)[..] else {
            return;
        };
        println!(
            "| {slot} | {:.2} s, {:.0} MB | {:.2} s, {:.0} MB | {:.1} | {:.2} |",
            short.seconds,
            short.megabytes,
            long.seconds,
            long.megabytes,
            long.seconds / short.seconds,
            long.megabytes / short.megabytes,
        );
    }
}
