//! The files that `--export` writes.

mod batch;
mod coloring;
mod file;
mod glb;
mod legend;
mod options;
mod png;

use std::io;
use std::path::{Path, PathBuf};

use xl_light::Picture;
use xl_turtle::Scene;

pub use coloring::Coloring;
pub use file::{check_destination, write_atomically};
pub use options::PictureOptions;

/// A kind of file that a scene can be exported to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    /// Binary glTF.
    Glb,
    /// A picture.
    Png,
}

/// Why a file was not written.
#[derive(Debug, thiserror::Error)]
pub enum ExportError {
    #[error("cannot export to `{}`: the name must end in {}", .0.display(), Format::list())]
    UnknownFormat(PathBuf),
    #[error("cannot write `{}`: there is no folder `{}`", path.display(), folder.display())]
    MissingFolder { path: PathBuf, folder: PathBuf },
    #[error("cannot write `{}`: it is a folder", .0.display())]
    IsFolder(PathBuf),
    #[error("cannot write `{}`: {cause}", path.display())]
    Write { path: PathBuf, cause: io::Error },
    #[error("cannot colour by `{name}`: no node with a shape has that number; there are {choices}")]
    UnknownProperty { name: String, choices: String },
}

impl Format {
    const EXTENSIONS: [(&str, Self); 2] = [("glb", Self::Glb), ("png", Self::Png)];

    /// The format that the extension of `path` names, in upper or lower case.
    pub fn of(path: &Path) -> Result<Self, ExportError> {
        let extension = path.extension().unwrap_or_default();
        let known = Self::EXTENSIONS.iter().find(|(name, _)| extension.eq_ignore_ascii_case(name));
        known.map(|&(_, format)| format).ok_or_else(|| ExportError::UnknownFormat(path.into()))
    }

    fn list() -> String {
        Self::EXTENSIONS.map(|(name, _)| format!(".{name}")).join(" or ")
    }
}

/// Writes `scene` to `path`. If that fails, an earlier file stays as it was.
pub fn export(
    scene: &Scene,
    format: Format,
    picture: Picture,
    coloring: Option<&Coloring>,
    path: &Path,
) -> Result<(), ExportError> {
    write_atomically(path, |out| match format {
        Format::Glb => glb::write(scene, out),
        Format::Png => png::write(scene, picture, coloring, out),
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_extension_picks_the_format_in_any_case() {
        assert_eq!(Format::of(Path::new("out/tree.v2.GLB")).unwrap(), Format::Glb);
        assert_eq!(Format::of(Path::new("tree.png")).unwrap(), Format::Png);
    }

    #[test]
    fn an_unknown_extension_lists_the_known_ones() {
        for name in ["tree.jpg", "tree"] {
            let message = Format::of(Path::new(name)).unwrap_err().to_string();
            assert_eq!(
                message,
                format!("cannot export to `{name}`: the name must end in .glb or .png")
            );
        }
    }

    #[test]
    fn each_format_writes_its_own_signature() {
        let folder = tempfile::tempdir().unwrap();
        for (name, signature) in [("a.glb", b"glTF"), ("a.png", b"\x89PNG")] {
            let path = folder.path().join(name);
            export(&Scene::default(), Format::of(&path).unwrap(), Picture::new(8, 8), None, &path)
                .unwrap();
            assert!(std::fs::read(path).unwrap().starts_with(signature));
        }
    }
}
