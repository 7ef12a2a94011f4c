//! Where each of the gate's roots appears in a guest's own file system.
//!
//! The workspace is `/`, which WASI programs take for their current folder. The other roots are
//! beside it and not in a folder of their own, since programs look at each folder above a path.

use super::{Area, Gate, Place, place::concat};

impl Area {
    fn mount_point(self) -> String {
        match self {
            Self::Workspace => "/".to_owned(),
            Self::Assets => "/.virgule-assets".to_owned(),
            Self::Data => "/.virgule-data".to_owned(),
            Self::Temporary => "/.virgule-tmp".to_owned(),
            Self::Outside(index) => format!("/.virgule-named-{}", 1 + index - Self::FIRST_OUTSIDE),
        }
    }
}

impl Place {
    /// The path that opens this place through WASI. In the workspace it is relative.
    pub fn guest_path(&self) -> String {
        match (self.area, self.path.as_str()) {
            (Area::Workspace, "") => ".".to_owned(),
            // It must not pass for an option.
            (Area::Workspace, path) if path.starts_with('-') => format!("./{path}"),
            (Area::Workspace, path) => path.to_owned(),
            (area, path) => concat(&area.mount_point(), path),
        }
    }
}

impl Gate {
    /// Each root with its mount point, the workspace first.
    pub fn mounts(&self) -> Vec<(Place, String)> {
        let outside = (Area::FIRST_OUTSIDE..self.roots.len()).map(|index| {
            let area = Area::Outside(index);
            Place { area, path: String::new(), shown: self.root(area).absolute("").display().to_string() }
        });
        let roots = [Place::workspace(), Place::assets(), Place::data(), Place::temporary()].into_iter().chain(outside);
        roots.map(|root| (root.clone(), root.area.mount_point())).collect()
    }
}
