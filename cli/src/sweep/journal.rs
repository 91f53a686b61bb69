//! The runs that are done, kept beside the table until it is whole.
//!
//! The file has a line that describes the sweep, and then one line of JSON for each run.

use std::{
    collections::{BTreeMap, BTreeSet},
    fs::{self, File, TryLockError},
    io::{self, Read, Write},
    path::{Path, PathBuf},
};

use serde::{Deserialize, Serialize};
use xl_lang::editing::{checksum, read_file};

use crate::failure::{Failure, tell};

#[derive(Serialize, Deserialize)]
pub struct Finished {
    /// From zero.
    pub run: usize,
    /// Each with its step.
    pub rows: Vec<(u64, Vec<String>)>,
    pub error: Option<(u64, String)>,
    /// The files that it has read, with their checksums. The journal has each with its first run only.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub read: Vec<(String, u64)>,
}

/// A file that is no longer what the runs have read.
fn changed_file(finished: &BTreeMap<usize, Finished>) -> Option<&str> {
    let is_same = |path: &str, sum| read_file(path.as_ref()).is_ok_and(|it| checksum(&it) == sum);
    finished.values().flat_map(|it| &it.read).find(|it| !is_same(&it.0, it.1)).map(|it| &*it.0)
}

pub struct Journal {
    path: PathBuf,
    file: File,
    read: BTreeSet<(String, u64)>,
}

impl Journal {
    pub fn open(
        table: &Path,
        description: &str,
    ) -> Result<(Self, BTreeMap<usize, Finished>), Failure> {
        let path = table.with_added_extension("part");
        let unusable = |error: io::Error| {
            Failure::Fault(format!("cannot write `{}`: {error}", path.display()))
        };
        let mut file =
            File::options().read(true).append(true).create(true).open(&path).map_err(unusable)?;
        // Some network file systems have no locks, and must do without.
        if let Err(TryLockError::WouldBlock) = file.try_lock() {
            return Err(Failure::Fault(format!(
                "another sweep is writing `{}`; give each shard its own --csv",
                table.display()
            )));
        }
        let mut bytes = Vec::new();
        file.read_to_end(&mut bytes).map_err(unusable)?;
        let mut lines = bytes.split_inclusive(|&it| it == b'\n');
        let (heading, found) =
            (format!("xl {} sweep {description}\n", env!("CARGO_PKG_VERSION")), lines.next());
        let (mut finished, mut sound_bytes) = (BTreeMap::new(), found.map_or(0, <[u8]>::len));
        // A kill may have torn the last line.
        for (line, result) in lines.map_while(|line| {
            Some((line, serde_json::from_slice::<Finished>(line.strip_suffix(b"\n")?).ok()?))
        }) {
            sound_bytes += line.len();
            finished.insert(result.run, result);
        }
        if !finished.is_empty() && found != Some(heading.as_bytes()) {
            return Err(Failure::Fault(format!(
                "`{}` has {} runs of an interrupted sweep with other files or flags; repeat that command, or delete the file to start anew",
                path.display(),
                finished.len()
            )));
        }
        if let Some(changed) = changed_file(&finished) {
            tell(&format_args!(
                "note: `{changed}` has changed since the sweep was interrupted, so it starts anew"
            ));
            finished.clear();
        }
        match finished.is_empty() {
            true => file.set_len(0).and_then(|()| file.write_all(heading.as_bytes())),
            false => file.set_len(sound_bytes as u64),
        }
        .map_err(unusable)?;
        let read = finished.values().flat_map(|it| it.read.clone()).collect();
        Ok((Self { path, file, read }, finished))
    }

    pub fn add(&mut self, result: &mut Finished) -> Result<(), Failure> {
        result.read.retain(|it| self.read.insert(it.clone()));
        let written = serde_json::to_string(result)
            .map_err(io::Error::from)
            .and_then(|line| self.file.write_all((line + "\n").as_bytes()));
        written.map_err(|error| {
            Failure::Fault(format!(
                "cannot write `{}`: {error}; the same command goes on from there",
                self.path.display()
            ))
        })
    }

    pub fn remove(self) {
        drop(self.file);
        _ = fs::remove_file(self.path);
    }
}
