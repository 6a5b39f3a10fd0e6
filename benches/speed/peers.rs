//! A full analysis beside tools that only count.

use crate::{
    common,
    run::{EBBD, Inputs, race},
};

pub fn compare(inputs: &Inputs) {
    println!(
        "| input | tool | seconds | × tracestats | × cat | CPU seconds |\n|---|---|---|---|---|---|"
    );
    table("10 million packets", &inputs.packets(10_000_000), 5);
    if let Some(compressed) = common::public_data("traces/datacentre-head.pcap.gz") {
        table("data centre, gzip", &compressed, 21);
        let plain = inputs.path("datacentre.pcap");
        let mut reader = flate2::read::MultiGzDecoder::new(
            std::fs::File::open(compressed).expect("the capture opens"),
        );
        let mut file = std::fs::File::create(&plain).expect("the folder is writable");
        std::io::copy(&mut reader, &mut file).expect("the capture unpacks");
        table("data centre, plain", &plain, 21);
    }
}

fn table(input: &str, file: &str, rounds: usize) {
    let uri = format!("pcapfile:{file}");
    let mut commands = vec![
        vec!["cat", file],
        vec!["tracestats", &uri],
        vec![EBBD, "analyze", file, "--capacity", "1Gbit"],
        vec!["tcpstat", "-r", file, "1"],
        vec!["capinfos", file],
    ];
    // tcpstat reads no compressed file.
    commands.retain(|words| {
        words[0] == EBBD
            || common::installed(words[0]) && !(words[0] == "tcpstat" && file.ends_with(".gz"))
    });
    let costs = race(&commands, rounds);
    for (words, cost) in commands.iter().zip(&costs) {
        let tool = if words[0] == EBBD {
            "**ebbd analyze**"
        } else {
            words[0]
        };
        let [to_peer, to_cat] = ["tracestats", "cat"].map(|other| {
            let index = commands.iter().position(|words| words[0] == other);
            index.map_or("-".to_owned(), |index| {
                format!("{:.2}", cost.seconds / costs[index].seconds)
            })
        });
        println!(
            "| {input} | {tool} | {:.3} | {to_peer} | {to_cat} | {:.2} |",
            cost.seconds, cost.cpu_seconds
        );
    }
}
