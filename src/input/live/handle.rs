//! An interface that is open for capture: its rings, its state and its drops.

use std::{
    mem, thread,
    time::{Duration, Instant, SystemTime},
};

use rustix::event::{Timespec, poll};

use super::{
    LiveError, LiveOptions,
    device::{ANY, DeviceStatus},
    merge::{RingQueue, merge},
    options::BLOCK_TIMEOUT,
    ring::CaptureRing,
};
use crate::input::{Direction, Packet, capture::LinkHeader};

/// The longest that a read waits, and so how soon a change of the interface is noticed.
pub const POLL_TIMEOUT: Duration = Duration::from_millis(200);

pub struct OpenInterface {
    name: String,
    options: LiveOptions,
    /// As last seen. `None` for "any", and where the kernel cannot be asked.
    device: Option<DeviceStatus>,
    /// One, or one for each direction.
    rings: Vec<CaptureRing>,
    queues: [RingQueue; 2],
    /// When the device and the drop counters were last read.
    inspected: Instant,
    /// Whether packets have come since then.
    received: bool,
    /// The rings stay open while the interface is down, so that its first packets are not missed.
    pub down_cause: Option<LiveError>,
    /// Dropped packets that the caller has yet to take.
    pub lost: u64,
}

impl OpenInterface {
    pub fn open(name: &str, filter: Option<&str>, options: LiveOptions) -> Result<Self, LiveError> {
        let device = DeviceStatus::query(name).ok().flatten();
        // On loopback, libpcap shows each packet once, as incoming.
        let loopback = device.filter(|it| it.is_loopback()).map(|_| Direction::In);
        let only = options.direction.or(loopback);
        let rings = (Direction::ALL.into_iter())
            .filter(|direction| only.is_none_or(|only| only == *direction))
            .map(|direction| CaptureRing::open(name, device, direction, filter, options));
        Ok(Self {
            name: name.to_owned(),
            options,
            device,
            rings: rings.collect::<Result<_, _>>()?,
            queues: Default::default(),
            inspected: Instant::now(),
            received: false,
            down_cause: device.and_then(|device| LiveError::unless_up(name, device)),
            lost: 0,
        })
    }

    pub fn warnings(&self) -> Vec<String> {
        let mut warnings = Vec::new();
        if self.name == ANY {
            warnings.push("\"any\" mixes the queues of all interfaces, and sees a packet on each that it crosses; name one interface".to_owned());
        }
        if self.options.direction == Some(Direction::Out)
            && self.device.is_some_and(DeviceStatus::is_loopback)
        {
            warnings.push(
                "on loopback every packet counts as incoming, so direction \"out\" sees none"
                    .to_owned(),
            );
        }
        let link_type = self.rings[0].link_type;
        if LinkHeader::from(link_type) == LinkHeader::Opaque {
            warnings.push(format!(
                "link type {link_type} is not decoded: its packets count in full, but without protocols or flows"
            ));
        }
        warnings
    }

    /// Waits briefly for packets, adds them to `batch` in order of time, and tells whether more are
    /// waiting. After a failure the interface must be opened again.
    pub fn read(&mut self, batch: &mut Vec<Packet>) -> Result<bool, LiveError> {
        self.wait();
        let now = SystemTime::now().into();
        if self.read_rings()? > 0 {
            (self.received, self.down_cause) = (true, None);
        }
        match self.rings.len() {
            1 => batch.extend(self.queues[0].packets.drain(..)),
            _ => merge(&mut self.queues, now, batch),
        }
        if self.inspected.elapsed() >= POLL_TIMEOUT {
            self.inspect()?;
        }
        Ok(self.is_behind())
    }

    /// Takes the packets that the kernel still held when the interface went.
    pub fn drain(&mut self, batch: &mut Vec<Packet>) {
        thread::sleep(BLOCK_TIMEOUT * 2);
        // An interface that was only renamed may never fall silent.
        let began = Instant::now();
        for (ring, queue) in self.rings.iter_mut().zip(&mut self.queues) {
            while ring.read(queue).is_ok_and(|count| count > 0) && began.elapsed() < POLL_TIMEOUT {}
            self.lost += ring.take_dropped();
            batch.extend(queue.packets.drain(..));
        }
        batch.sort_by_key(|packet| packet.time);
    }

    fn is_behind(&self) -> bool {
        self.queues.iter().any(|queue| queue.is_behind)
    }

    /// libpcap's own timeout never fires on a silent link.
    fn wait(&self) {
        let timeout = match self.queues.iter().all(|queue| queue.packets.is_empty()) {
            _ if self.is_behind() => return,
            true => POLL_TIMEOUT,
            false => BLOCK_TIMEOUT,
        };
        let mut rings: Vec<_> = self.rings.iter().map(CaptureRing::poll_fd).collect();
        // A signal only ends the wait early.
        let _ = poll(
            &mut rings,
            Some(&Timespec::try_from(timeout).unwrap_or_default()),
        );
    }

    fn read_rings(&mut self) -> Result<usize, LiveError> {
        let rings = self.rings.iter_mut().zip(&mut self.queues);
        let count: Result<usize, _> = rings.map(|(ring, queue)| ring.read(queue)).sum();
        count.map_err(|error| LiveError::explain(&self.name, error))
    }

    fn inspect(&mut self) -> Result<(), LiveError> {
        self.inspected = Instant::now();
        self.lost += self
            .rings
            .iter_mut()
            .map(CaptureRing::take_dropped)
            .sum::<u64>();
        let Some((before, Ok(now))) = self.device.map(|it| (it, DeviceStatus::query(&self.name)))
        else {
            return Ok(());
        };
        let now = now.ok_or_else(|| LiveError::Missing(self.name.clone()))?;
        if now.index != before.index {
            return Err(LiveError::Replaced(self.name.clone()));
        }
        self.device = Some(now);
        // A card drops only what comes in, and its driver may reset the count.
        if self.options.direction != Some(Direction::Out) {
            self.lost += now.dropped.saturating_sub(before.dropped);
        }
        if !mem::take(&mut self.received) {
            self.down_cause = LiveError::unless_up(&self.name, now);
        }
        Ok(())
    }
}
