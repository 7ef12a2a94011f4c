//! Paths, and what folders hold.

use wasi::*;

use crate::calls::*;

crate::checks![
    a_final_slash_means_a_folder,
    a_folder_is_not_removed_or_moved_as_a_dot,
    some_paths_name_nothing,
    a_path_stays_inside_its_descriptor,
    removing_and_renaming_mind_the_kind,
    entries_have_their_files_kinds_and_numbers,
    a_full_buffer_cuts_an_entry_off,
    no_entry_is_skipped_while_others_are_removed,
    only_a_link_has_a_target,
];

/// The whole entries that fit in `room` bytes, from `cookie` on.
unsafe fn entries(fd: Fd, cookie: u64, room: usize) -> Vec<(Dirent, String)> {
    let mut buffer = vec![0; room];
    let used = fd_readdir(fd, buffer.as_mut_ptr(), room, cookie).unwrap();
    let (mut rest, mut found) = (&buffer[..used], Vec::new());
    while let Some((header, after)) = rest.split_at_checked(size_of::<Dirent>()) {
        let entry = header.as_ptr().cast::<Dirent>().read_unaligned();
        let Some((name, after)) = after.split_at_checked(entry.d_namlen as usize) else { break };
        found.push((entry, String::from_utf8_lossy(name).into_owned()));
        rest = after;
    }
    found
}

unsafe fn a_final_slash_means_a_folder() {
    file("a", "A");
    for path in ["a/", "a//", "a/."] {
        let answers = [
            open(path, 0, RIGHTS_FD_READ, 0).map(drop),
            open(path, OFLAGS_TRUNC, BOTH, 0).map(drop),
            size(path).map(drop),
            path_filestat_set_times(ROOT, 0, path, 0, 0, FSTFLAGS_MTIM),
            path_unlink_file(ROOT, path),
        ];
        assert_eq!(answers, [Err(ERRNO_NOTDIR); 5], "{path}");
    }
    assert_eq!([path_rename(ROOT, "a/", ROOT, "b"), path_rename(ROOT, "a", ROOT, "b/")], [Err(ERRNO_NOTDIR); 2]);
    assert!(open("b/", OFLAGS_CREAT, BOTH, 0).is_err());
    assert_eq!((contents("a").as_str(), size("b")), ("A", Err(ERRNO_NOENT)));

    folder("d/");
    assert_eq!(path_unlink_file(ROOT, "d/"), Err(ERRNO_ISDIR));
    assert_eq!([path_rename(ROOT, "d/", ROOT, "e/"), path_remove_directory(ROOT, "e/")], [Ok(()); 2]);
}

unsafe fn a_folder_is_not_removed_or_moved_as_a_dot() {
    let fd = folder("d");
    assert_eq!([path_remove_directory(fd, "."), path_remove_directory(ROOT, "d/.")], [Err(ERRNO_INVAL); 2]);
    assert_eq!(path_rename(fd, ".", ROOT, "e"), Err(ERRNO_BUSY));
    assert!(size("d").is_ok());
}

unsafe fn some_paths_name_nothing() {
    file("a", "");
    assert_eq!(size(""), Err(ERRNO_NOENT));
    assert_eq!(size("a\0"), Err(ERRNO_INVAL));
    assert_eq!([size(&"a".repeat(300)), size(&"a/".repeat(3000))], [Err(ERRNO_NAMETOOLONG); 2]);

    let (not_unicode, mut stat) = ([0xff_u8], [0_u64; 8]);
    let (path, stat) = (not_unicode.as_ptr() as i32, stat.as_mut_ptr() as i32);
    assert_eq!(wasi_snapshot_preview1::path_filestat_get(ROOT as i32, 0, path, 1, stat), ERRNO_ILSEQ.raw().into());
}

unsafe fn a_path_stays_inside_its_descriptor() {
    let fd = folder("d");
    file("a", "A");
    assert_eq!(contents("./d//../d/./../a"), "A");
    assert_eq!([size("/a"), size("../a"), size("d/../../a")], [Err(ERRNO_ACCES); 3]);
    assert_eq!(path_filestat_get(fd, 0, "../a").err(), Some(ERRNO_ACCES));
}

unsafe fn removing_and_renaming_mind_the_kind() {
    let _ = (folder("empty"), folder("full"), file("full/a", "A"), file("b", "B"));
    assert_eq!([path_create_directory(ROOT, "b"), path_create_directory(ROOT, "full")], [Err(ERRNO_EXIST); 2]);
    assert_eq!([path_unlink_file(ROOT, "empty"), path_rename(ROOT, "b", ROOT, "empty")], [Err(ERRNO_ISDIR); 2]);
    assert_eq!([path_remove_directory(ROOT, "b"), path_rename(ROOT, "empty", ROOT, "b")], [Err(ERRNO_NOTDIR); 2]);
    let full = [path_remove_directory(ROOT, "full"), path_rename(ROOT, "empty", ROOT, "full")];
    assert_eq!(full, [Err(ERRNO_NOTEMPTY); 2]);
    let missing = [path_unlink_file(ROOT, "c"), path_remove_directory(ROOT, "c"), path_rename(ROOT, "c", ROOT, "d")];
    assert_eq!(missing, [Err(ERRNO_NOENT); 3]);

    path_rename(ROOT, "full", ROOT, "empty").unwrap();
    path_rename(ROOT, "b", ROOT, "empty/a").unwrap();
    assert_eq!(contents("empty/a"), "B");
}

unsafe fn entries_have_their_files_kinds_and_numbers() {
    let fd = folder("d");
    assert_eq!(entries(fd, 0, 999).len(), 2);
    let _ = (file("d/é", ""), folder("d/in"));

    let mut found = entries(fd, 0, 999);
    assert_eq!(entries(fd, found[2].0.d_next, 999)[0].1, found[3].1);
    assert!(entries(fd, found[3].0.d_next, 999).is_empty() && entries(fd, u64::MAX, 999).is_empty());
    found.sort_by(|a, b| a.1.cmp(&b.1));
    assert_eq!(found.iter().map(|(_, name)| name).collect::<Vec<_>>(), [".", "..", "in", "é"]);
    for (entry, name) in found.iter().filter(|(_, name)| name != "..") {
        let stat = path_filestat_get(fd, 0, name).unwrap();
        assert_eq!((entry.d_type, entry.d_ino), (stat.filetype, stat.ino), "{name}");
    }
}

unsafe fn a_full_buffer_cuts_an_entry_off() {
    let (fd, buffer) = (folder("d"), &mut [0; 99]);
    let both_dots = 2 * size_of::<Dirent>() + 3;
    for room in 0..buffer.len() {
        assert_eq!(fd_readdir(fd, buffer.as_mut_ptr(), room, 0), Ok(room.min(both_dots)));
    }
}

unsafe fn no_entry_is_skipped_while_others_are_removed() {
    let fd = folder("d");
    (0..50).for_each(|number| fd_close(file(&format!("d/{number}"), "")).unwrap());
    let mut cookie = 0;
    while let Some((entry, name)) = entries(fd, cookie, 30).pop() {
        if !name.starts_with('.') {
            path_unlink_file(fd, &name).unwrap();
        }
        cookie = entry.d_next;
    }
    assert_eq!(path_remove_directory(ROOT, "d"), Ok(()));
}

/// The test provides the link, since a guest makes none.
unsafe fn only_a_link_has_a_target() {
    let _ = (folder("target"), file("a", ""));
    let buffer = &mut [b'-'; 8];
    assert_eq!((path_readlink(ROOT, "link", buffer.as_mut_ptr(), 3), &*buffer), (Ok(3), b"tar-----"));
    assert_eq!((path_readlink(ROOT, "link", buffer.as_mut_ptr(), 8), &*buffer), (Ok(6), b"target--"));
    for path in ["a", "link/"] {
        assert_eq!(path_readlink(ROOT, path, buffer.as_mut_ptr(), 8), Err(ERRNO_INVAL));
    }

    let kinds = [(0, "link"), (LOOKUPFLAGS_SYMLINK_FOLLOW, "link"), (0, "link/")]
        .map(|(lookup, path)| path_filestat_get(ROOT, lookup, path).unwrap().filetype);
    assert_eq!(kinds, [FILETYPE_SYMBOLIC_LINK, FILETYPE_DIRECTORY, FILETYPE_DIRECTORY]);
    let (listed, _) = entries(ROOT, 0, 999).into_iter().find(|(_, name)| name == "link").unwrap();
    assert_eq!(listed.d_ino, path_filestat_get(ROOT, 0, "link").unwrap().ino);

    assert_eq!(path_open(ROOT, 0, "link", 0, 0, 0, 0), Err(ERRNO_LOOP));
    assert_eq!([path_unlink_file(ROOT, "link/"), path_remove_directory(ROOT, "link")], [Err(ERRNO_NOTDIR); 2]);
    assert_eq!([path_symlink("a", ROOT, "b"), path_link(ROOT, 0, "a", ROOT, "b")], [Err(ERRNO_ACCES); 2]);
}
