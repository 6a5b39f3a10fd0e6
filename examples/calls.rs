//! A call server in miniature: it asks ebbd before each call, sends the call's packets if it is
//! admitted, and releases it afterwards. scripts/admit-calls.sh runs it in a network namespace.
//!
//! The calls are those of ns-2's classic admission scenario, at ten times its bytes. All times are
//! exponential.

use std::{
    cmp::Reverse,
    collections::{BTreeSet, BinaryHeap},
    net::{IpAddr, UdpSocket},
    sync::mpsc::{self, Receiver, RecvTimeoutError, Sender},
    thread,
    time::{Duration, Instant},
};

use clap::Parser;
use rand::{RngExt, SeedableRng};
use rand_pcg::Pcg64;
use serde_json::json;

const BETWEEN_REQUESTS: Duration = Duration::from_millis(80);
const CALL: Duration = Duration::from_secs(60);
const TALK: Duration = Duration::from_micros(312_500);
const PAUSE: Duration = Duration::from_millis(325);
/// A frame of 1,250 bytes this often is 640 kbit/s.
const BETWEEN_FRAMES: Duration = Duration::from_micros(15_625);
/// Later frames are left out. After a stall of the machine they would make a burst that calls from
/// separate hosts do not make.
const MAX_LATENESS: Duration = Duration::from_millis(3);
/// A frame less its Ethernet, IPv4 and UDP headers.
const PAYLOAD: [u8; 1208] = [0; 1208];
/// Each call has a destination port of its own, from this one on.
const FIRST_PORT: u16 = 10_000;

#[derive(Parser)]
struct Args {
    /// The link's reservations, such as http://127.0.0.1:19473/v1/links/wan/reservations
    url: String,
    /// Where the packets go
    destination: IpAddr,
    /// How long to run
    #[arg(long)]
    seconds: u16,
    /// Tell ebbd the port of each call
    #[arg(long)]
    matched: bool,
    #[arg(long, default_value_t = 1)]
    seed: u64,
}

#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Call {
    next_frame: Instant,
    next_pause: Instant,
    end: Instant,
    port: u16,
}

fn main() -> anyhow::Result<()> {
    let args = Args::parse();
    let (admitted, calls) = mpsc::channel();
    let sending = thread::spawn(move || send(&calls, args.destination, args.seed));
    ask(&args, admitted)?;
    sending.join().expect("sending does not panic")
}

/// Makes the requests and the releases, and passes each admitted call on.
fn ask(args: &Args, admitted: Sender<Call>) -> anyhow::Result<()> {
    let config = ureq::Agent::config_builder().http_status_as_error(false);
    let client: ureq::Agent = config.proxy(None).build().into();
    let url = |port: u16| format!("{}/call-{port}", args.url);
    let mut random = Pcg64::seed_from_u64(args.seed);
    let mut next_request = Instant::now();
    let stop = next_request + Duration::from_secs(args.seconds.into());
    let (mut ends, mut statuses) = (BTreeSet::new(), Vec::new());
    for port in FIRST_PORT..u16::MAX {
        while let Some(&(end, port)) = ends.first().filter(|(end, _)| *end <= next_request) {
            thread::sleep(end - Instant::now());
            client.delete(url(port)).call()?;
            ends.pop_first();
        }
        if next_request >= stop {
            break;
        }
        thread::sleep(next_request - Instant::now());
        let matching = args.matched.then(|| json!({"destination_port": port}));
        let body = json!({"profile": "call", "match": matching}).to_string();
        let mut answer = client.put(url(port)).send(body)?;
        answer.body_mut().read_to_vec()?;
        statuses.push(answer.status().as_u16());
        if answer.status().is_success() {
            let (now, length) = (Instant::now(), exponential(&mut random, CALL));
            let end = stop.min(now + length);
            ends.insert((end, port));
            admitted.send(Call {
                next_frame: now,
                next_pause: now + exponential(&mut random, TALK),
                end,
                port,
            })?;
        }
        next_request += exponential(&mut random, BETWEEN_REQUESTS);
    }
    let count = |status| statuses.iter().filter(|it| **it == status).count();
    let [fits, refused, unavailable] = [201, 409, 503].map(count);
    println!("{fits} admitted, {refused} refused, {unavailable} without a decision");
    Ok(())
}

/// Sends the frames of all calls, each when it is due, until no more calls can come.
fn send(admitted: &Receiver<Call>, destination: IpAddr, seed: u64) -> anyhow::Result<()> {
    let socket = UdpSocket::bind("0.0.0.0:0")?;
    let mut random = Pcg64::seed_from_u64(!seed);
    let mut calls = BinaryHeap::<Reverse<Call>>::new();
    let mut late = 0_u64;
    loop {
        let wait = calls
            .peek()
            .map_or(CALL, |Reverse(call)| call.next_frame - Instant::now());
        match admitted.recv_timeout(wait) {
            Ok(call) => calls.push(Reverse(call)),
            Err(RecvTimeoutError::Disconnected) => {
                println!("{late} frames were left out, as this machine was too late for them");
                return Ok(());
            }
            Err(RecvTimeoutError::Timeout) => {
                let Some(Reverse(mut call)) = calls.pop() else {
                    continue;
                };
                if call.next_frame.elapsed() > MAX_LATENESS {
                    late += 1;
                } else {
                    socket.send_to(&PAYLOAD, (destination, call.port))?;
                }
                // The time to the next frame runs only while the caller talks.
                call.next_frame += BETWEEN_FRAMES;
                while call.next_frame > call.next_pause {
                    let pause = exponential(&mut random, PAUSE);
                    call.next_frame += pause;
                    call.next_pause += pause + exponential(&mut random, TALK);
                }
                if call.next_frame < call.end {
                    calls.push(Reverse(call));
                }
            }
        }
    }
}

fn exponential(random: &mut Pcg64, mean: Duration) -> Duration {
    mean.mul_f64(random.sample(rand_distr::Exp1))
}
