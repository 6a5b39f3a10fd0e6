use arc_swap::ArcSwap;

use super::*;
use crate::daemon::{
    heartbeat::Heartbeat,
    link::LinkHandle,
    testing::{config, link, snapshot},
};

#[test]
fn classes_that_are_reordered_ahead_of_the_roster_keep_their_own_reservations() {
    let voice = "[[link.class]]\nname = 'voice'\ndscp = 'EF'\ncapacity = '10Mbit'";
    let video = "[[link.class]]\nname = 'video'\ndscp = 'AF41'\ncapacity = '50Mbit'";
    let lines = |first, second| format!("capacity = '100Mbit'\n{first}\n{second}");
    let config = config(&lines(voice, video));
    let published = Arc::new(ArcSwap::from_pointee(snapshot(&config.links[0])));
    let links = vec![Arc::new(LinkHandle {
        published: Arc::clone(&published),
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
    let decision = controller.read(|reservations| reservations.decide(&key, &request, now()));
    let grant = decision.unwrap().grant.unwrap();
    controller.current().reservations.hold(key, grant, now());
    let headrooms = || {
        let net = controller.snapshots().remove(0);
        let megabits = |(_, view, _)| {
            let headroom = net.forecast(view).unwrap().headroom.unwrap();
            (headroom.bytes_per_second() / 125_000.0).round()
        };
        net.classes().take(2).map(megabits).collect::<Vec<_>>()
    };
    assert_eq!(headrooms(), [6.0, 50.0]);
    published.store(Arc::new(snapshot(&link(&lines(video, voice)))));
    assert_eq!(headrooms(), [50.0, 6.0]);
}
