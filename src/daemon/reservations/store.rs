//! Reservations on disk, in a redb file. A write has been synced when it returns.

use std::{
    collections::BTreeSet,
    fs::{self, File},
    path::{Path, PathBuf},
};

use redb::{
    Database, ReadableDatabase, ReadableTable, StorageBackend, TableDefinition,
    backends::InMemoryBackend,
};
use tracing::error;

use super::record::{self, FIRST_VERSION, VERSION};
use crate::admission::{Reservation, ReservationKey};

const FILE: &str = "reservations.redb";
const FORMAT: TableDefinition<&str, u32> = TableDefinition::new("format");
const RESERVATIONS: TableDefinition<&str, &str> = TableDefinition::new("reservations");
/// The file is read once, so the cache need only hold the branches that writes go through.
const CACHE_BYTES: usize = 4 << 20;

#[derive(Debug)]
pub struct ReservationStore {
    path: PathBuf,
    /// `None` after a failure, from which redb recovers only by opening the file again.
    database: Option<Database>,
    /// Records that may be in the file but are not held. They go with the next write.
    stale: BTreeSet<String>,
}

#[derive(Debug, thiserror::Error)]
pub enum StoreError {
    #[error(
        "cannot save reservations in {path:?}: {cause}; check the disk's space and permissions"
    )]
    Disk { path: PathBuf, cause: String },
    #[error(
        "{path:?} is damaged ({cause}), and was left as it is; restore it from a backup, or move it away to start \
         with no reservations"
    )]
    Damaged { path: PathBuf, cause: String },
    #[error(
        "{path:?} is in format {found}, and this ebbd reads up to format {VERSION}; run the ebbd that wrote it, or move \
         it away to start with no reservations"
    )]
    Version { path: PathBuf, found: u32 },
}

type StoredReservations = Vec<(ReservationKey, Reservation)>;

impl ReservationStore {
    pub fn open(folder: &Path) -> Result<(Self, StoredReservations), StoreError> {
        let mut store = Self {
            path: folder.join(FILE),
            database: None,
            stale: BTreeSet::new(),
        };
        let contents = match store.path.exists() {
            true => store.read()?,
            false => Vec::new(),
        };
        // A full disk must not stop the monitoring. Each change tries again.
        match open(&store.path) {
            Ok(database) => store.database = Some(database),
            Err(cause) => error!("{}", store.disk_error(cause)),
        }
        Ok((store, contents))
    }

    pub fn put(
        &mut self,
        key: &ReservationKey,
        reservation: &Reservation,
    ) -> Result<(), StoreError> {
        self.write(record::key(key), Some(record::value(reservation)))
    }

    pub fn delete(&mut self, key: &ReservationKey) -> Result<(), StoreError> {
        self.write(record::key(key), None)
    }

    /// For records that do no harm meanwhile, as expired ones.
    pub fn forget(&mut self, keys: impl IntoIterator<Item = ReservationKey>) {
        self.stale
            .extend(keys.into_iter().map(|key| record::key(&key)));
    }

    pub fn has_failed(&self) -> bool {
        self.database.is_none()
    }

    fn write(&mut self, key: String, value: Option<String>) -> Result<(), StoreError> {
        let mut is_new = false;
        let mut attempt = || -> anyhow::Result<Database> {
            let database = self.database.take().map_or_else(|| open(&self.path), Ok)?;
            let mut transaction = database.begin_write()?;
            // Without it, damage to the last commit would pass for a crash and be rolled back.
            transaction.set_two_phase_commit(true);
            // This migrates a file of format 1, which an older ebbd can read until it is changed.
            transaction.open_table(FORMAT)?.insert("version", VERSION)?;
            let mut table = transaction.open_table(RESERVATIONS)?;
            for stale in &self.stale {
                table.remove(stale.as_str())?;
            }
            match &value {
                Some(value) => is_new = table.insert(key.as_str(), value.as_str())?.is_none(),
                None => _ = table.remove(key.as_str())?,
            }
            drop(table);
            transaction.commit()?;
            Ok(database)
        };
        match attempt() {
            Ok(database) => {
                self.database = Some(database);
                self.stale.clear();
                Ok(())
            }
            Err(cause) => {
                // A commit that failed may still have reached the disk.
                self.stale.extend(is_new.then_some(key));
                Err(self.disk_error(cause))
            }
        }
    }

    /// Reads a copy, since opening a file to repair it after a crash also writes to it.
    fn read(&self) -> Result<StoredReservations, StoreError> {
        let path = self.path.clone();
        let bytes = fs::read(&path).map_err(|cause| self.disk_error(cause.into()))?;
        match contents(&bytes) {
            Ok(Ok(contents)) => Ok(contents),
            Ok(Err(found)) => Err(StoreError::Version { path, found }),
            Err(cause) => Err(StoreError::Damaged {
                path,
                cause: cause.to_string(),
            }),
        }
    }

    fn disk_error(&self, cause: anyhow::Error) -> StoreError {
        StoreError::Disk {
            path: self.path.clone(),
            cause: cause.to_string(),
        }
    }
}

fn open(path: &Path) -> anyhow::Result<Database> {
    if !path.exists() {
        create(path)?;
    }
    Ok(Database::builder().set_cache_size(CACHE_BYTES).open(path)?)
}

/// The file appears whole or not at all, so that one which is cut short is known to be damaged.
fn create(path: &Path) -> anyhow::Result<()> {
    let folder = path.parent().unwrap_or(Path::new("."));
    fs::create_dir_all(folder)?;
    let draft = path.with_extension("new");
    File::create(&draft)?;
    let database = Database::create(&draft)?;
    let transaction = database.begin_write()?;
    transaction.open_table(FORMAT)?.insert("version", VERSION)?;
    transaction.open_table(RESERVATIONS)?;
    transaction.commit()?;
    database.close()?;
    fs::rename(draft, path)?;
    Ok(File::open(folder)?.sync_all()?)
}

/// What a file holds, or its version if that is not ours.
fn contents(bytes: &[u8]) -> anyhow::Result<Result<StoredReservations, u32>> {
    anyhow::ensure!(!bytes.is_empty(), "it is empty");
    let copy = InMemoryBackend::new();
    copy.set_len(bytes.len() as u64)
        .map_err(redb::StorageError::from)?;
    copy.write(0, bytes).map_err(redb::StorageError::from)?;
    let database = Database::builder()
        .set_cache_size(CACHE_BYTES)
        .set_check_integrity_on_open(true)
        .create_with_backend(copy)?;
    let transaction = database.begin_read()?;
    match transaction
        .open_table(FORMAT)?
        .get("version")?
        .map(|version| version.value())
    {
        Some(FIRST_VERSION..=VERSION) => {}
        Some(other) => return Ok(Err(other)),
        None => anyhow::bail!("it has no version"),
    }
    let mut contents = Vec::new();
    for entry in transaction.open_table(RESERVATIONS)?.iter()? {
        let (key, value) = entry?;
        let record = record::parse(key.value(), value.value());
        contents
            .push(record.ok_or_else(|| anyhow::anyhow!("{:?} is no reservation", key.value()))?);
    }
    Ok(Ok(contents))
}

#[cfg(test)]
mod tests {
    use std::io;

    use super::*;
    use crate::admission::AdmissionRequest;

    /// As a daemon left it after two requests of `ebbd admit`. Every later ebbd must open it.
    fn first_format() -> tempfile::TempDir {
        let packed = File::open(concat!(
            env!("CARGO_MANIFEST_DIR"),
            "/fixtures/reservations-1.redb.gz"
        ));
        let folder = tempfile::tempdir().unwrap();
        let mut file = File::create(folder.path().join(FILE)).unwrap();
        io::copy(
            &mut flate2::read::GzDecoder::new(packed.unwrap()),
            &mut file,
        )
        .unwrap();
        folder
    }

    #[test]
    fn a_file_of_the_first_format_opens() {
        let (_, contents) = ReservationStore::open(first_format().path()).unwrap();
        let line = |(key, held): &(ReservationKey, Reservation)| {
            let ttl = held.expires.since(held.admitted);
            format!(
                "{} on {} {:?}: {} at {} for {ttl}",
                key.id,
                key.place,
                Vec::from_iter(held.links.iter().map(|hop| &hop.name)),
                held.flows,
                held.mean
            )
        };
        assert_eq!(
            contents.iter().map(line).collect::<Vec<_>>(),
            [
                r#"backup on link "wan" ["wan"]: 1 flow of 2 Mbit/s at 2 Mbit/s for 2 h"#,
                r#"calls on path "out" ["wan"]: 10 flows of "voice" in class "all" at 31.4 kbit/s for 1 h"#,
            ]
        );
    }

    #[test]
    fn the_first_change_migrates_it_and_keeps_every_record() {
        let folder = first_format();
        let version = || {
            let database = open(&folder.path().join(FILE)).unwrap();
            let table = database.begin_read().unwrap().open_table(FORMAT).unwrap();
            table.get("version").unwrap().unwrap().value()
        };
        drop(ReservationStore::open(folder.path()).unwrap());
        assert_eq!(version(), 1);

        let (mut store, mut contents) = ReservationStore::open(folder.path()).unwrap();
        let (mut key, mut added) = contents[1].clone();
        assert_eq!(
            (added.links[0].direction, &added.flows.matching),
            (None, &None)
        );
        let request = br#"{"profile": "voice", "direction": "out", "match": {"source": "2001:db8::/32",
            "destination": "2001:db8::1", "protocol": 132, "source_port": 5060, "port": "5004-5005"}}"#;
        key.id.push('2');
        added.flows = AdmissionRequest::parse(request).unwrap().flows;
        added.links[0].direction = added.flows.direction;
        store.put(&key, &added).unwrap();
        drop(store);
        contents.push((key, added));
        assert_eq!(version(), 2);
        assert_eq!(ReservationStore::open(folder.path()).unwrap().1, contents);
    }

    #[test]
    fn a_file_that_cannot_be_made_at_the_start_is_made_by_a_later_change() {
        let (_, contents) = ReservationStore::open(first_format().path()).unwrap();
        let (folder, (key, reservation)) = (tempfile::tempdir().unwrap(), &contents[0]);
        let obstacle = folder.path().join("reservations.new");
        fs::create_dir(&obstacle).unwrap();
        let (mut store, _) = ReservationStore::open(folder.path()).unwrap();
        assert!(store.put(key, reservation).is_err());
        fs::remove_dir(obstacle).unwrap();
        store.put(key, reservation).unwrap();
        drop(store);
        assert_eq!(
            ReservationStore::open(folder.path()).unwrap().1,
            contents[..1]
        );
    }

    #[test]
    fn a_file_of_a_later_format_is_left_alone() {
        let folder = first_format();
        let path = folder.path().join(FILE);
        let database = open(&path).unwrap();
        let transaction = database.begin_write().unwrap();
        transaction
            .open_table(FORMAT)
            .unwrap()
            .insert("version", 3)
            .unwrap();
        transaction.commit().unwrap();
        drop(database);
        let before = fs::read(&path).unwrap();
        let refusal = ReservationStore::open(folder.path()).unwrap_err();
        assert!(
            matches!(refusal, StoreError::Version { found: 3, .. }),
            "{refusal}"
        );
        assert!(fs::read(&path).unwrap() == before);
    }

    #[test]
    fn what_is_forgotten_goes_with_the_next_write_unless_that_is_its_own() {
        let folder = first_format();
        let (mut store, mut contents) = ReservationStore::open(folder.path()).unwrap();
        store.forget(contents.iter().map(|(key, _)| key.clone()));
        contents.truncate(1);
        store.put(&contents[0].0, &contents[0].1).unwrap();
        drop(store);
        assert_eq!(ReservationStore::open(folder.path()).unwrap().1, contents);
    }
}
