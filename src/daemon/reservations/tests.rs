use std::{sync::mpsc, thread, time::Duration};

use arc_swap::ArcSwap;

use super::*;
use crate::daemon::{
    heartbeat::Heartbeat,
    link::LinkHandle,
    testing::{config, link, snapshot},
};

#[test]
fn reordered_classes_keep_their_reservations_and_no_reader_holds_up_a_decision() {
    let voice = "[[link.class]]\nname = 'voice'\ndscp = 'EF'\ncapacity = '10Mbit'";
    let video = "[[link.class]]\nname = 'video'\ndscp = 'AF41'\ncapacity = '50Mbit'";
    let lines = |first, second| format!("capacity = '100Mbit'\n{first}\n{second}");
    let config = config(&lines(voice, video));
    let published = Arc::new(ArcSwap::from_pointee(snapshot(&config.links[0])));
    let links = vec![Arc::new(LinkHandle {
        published: Arc::clone(&published),
        matches: Arc::default(),
        heartbeats: ["capture", "forecast"].map(|name| Heartbeat::spawn(name, |_| {}).unwrap()),
    })];
    let controller =
        AdmissionController::open(Arc::new(DaemonState::new(RunningLinks { config, links })))
            .unwrap();
    let key = ReservationKey {
        place: LinkOrPath::Link("wan".to_owned()),
        id: "call".to_owned(),
    };
    let request = AdmissionRequest::parse(br#"{"rate": "4Mbit", "class": "voice"}"#).unwrap();
    let decision = (controller.ready_for(&key.place).reservations).decide(&key, &request, now());
    let grant = decision.unwrap().grant.unwrap();
    controller.state().reservations.hold(key.clone(), grant);
    let headrooms = || {
        let net = controller.snapshots().remove(0);
        let megabits = |(_, queue, _)| {
            let headroom = net.forecast(queue).unwrap().headroom.unwrap();
            (headroom.bytes_per_second() / 125_000.0).round()
        };
        net.classes().take(2).map(megabits).collect::<Vec<_>>()
    };
    assert_eq!(headrooms(), [6.0, 50.0]);
    published.store(Arc::new(snapshot(&link(&lines(video, voice)))));
    assert_eq!(headrooms(), [50.0, 6.0]);

    // Every reader holds `links` while it works, and a new forecast is waiting to be tabulated.
    let busy = lock(&controller.links);
    let mut newer = LinkSnapshot::clone(&published.load());
    newer.forecasts = Arc::new((*newer.forecasts).clone());
    published.store(Arc::new(newer));
    let (answer, answered) = mpsc::channel();
    thread::scope(|scope| {
        scope.spawn(|| _ = answer.send(controller.what_if(&key.place, &request.flows)));
        let decision = answered.recv_timeout(Duration::from_secs(60));
        drop(busy);
        assert_eq!(
            decision.unwrap().unwrap().reason.keys(),
            ("admitted", "fits")
        );
    });
}
