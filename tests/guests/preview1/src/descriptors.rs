//! Numbers, rights and flags.

use wasi::*;

use crate::calls::*;

crate::checks![
    every_call_on_a_bad_descriptor_is_ebadf,
    nothing_is_a_socket,
    a_folder_has_no_contents_or_position,
    a_file_holds_no_paths,
    a_stream_goes_one_way_and_has_no_position,
    a_file_does_only_what_it_was_opened_for,
    flags_are_kept_and_some_can_change,
    the_lowest_free_number_is_used,
    renumbering_closes_the_target,
    preopened_folders_have_names,
];

unsafe fn every_call_on_a_bad_descriptor_is_ebadf() {
    let closed = file("a", "");
    fd_close(closed).unwrap();
    let buffer = &mut [0; 64];
    for fd in [BAD, closed, u32::MAX] {
        let answers = [
            fd_advise(fd, 0, 0, ADVICE_NORMAL),
            fd_allocate(fd, 0, 1),
            fd_close(fd),
            fd_datasync(fd),
            fd_fdstat_get(fd).map(drop),
            fd_fdstat_set_flags(fd, 0),
            fd_fdstat_set_rights(fd, 0, 0),
            fd_filestat_get(fd).map(drop),
            fd_filestat_set_size(fd, 0),
            fd_filestat_set_times(fd, 0, 0, 0),
            fd_pread(fd, &[], 0).map(drop),
            fd_prestat_get(fd).map(drop),
            fd_prestat_dir_name(fd, buffer.as_mut_ptr(), 64),
            fd_pwrite(fd, &[], 0).map(drop),
            fd_read(fd, &[]).map(drop),
            fd_readdir(fd, buffer.as_mut_ptr(), 64, 0).map(drop),
            fd_renumber(fd, ROOT),
            fd_renumber(ROOT, fd),
            fd_seek(fd, 0, WHENCE_SET).map(drop),
            fd_sync(fd),
            fd_tell(fd).map(drop),
            fd_write(fd, &[]).map(drop),
            path_create_directory(fd, "b"),
            path_filestat_get(fd, 0, "a").map(drop),
            path_filestat_set_times(fd, 0, "a", 0, 0, 0),
            path_link(fd, 0, "a", ROOT, "b"),
            path_link(ROOT, 0, "a", fd, "b"),
            path_open(fd, 0, "a", 0, 0, 0, 0).map(drop),
            path_readlink(fd, "a", buffer.as_mut_ptr(), 64).map(drop),
            path_remove_directory(fd, "a"),
            path_rename(fd, "a", ROOT, "b"),
            path_rename(ROOT, "a", fd, "b"),
            path_symlink("a", fd, "b"),
            path_unlink_file(fd, "a"),
            poll(&[on_descriptor(EVENTTYPE_FD_READ, 0, fd)]).map(drop),
            poll(&[on_descriptor(EVENTTYPE_FD_WRITE, 0, fd)]).map(drop),
        ];
        assert_eq!(answers, [Err(ERRNO_BADF); 36]);
        assert_eq!(socket_calls(fd), [Err(ERRNO_BADF); 4]);
    }
}

unsafe fn socket_calls(fd: Fd) -> [Result<(), Errno>; 4] {
    [
        sock_accept(fd, 0).map(drop),
        sock_recv(fd, &[], 0).map(drop),
        sock_send(fd, &[], 0).map(drop),
        sock_shutdown(fd, SDFLAGS_RD),
    ]
}

unsafe fn nothing_is_a_socket() {
    for fd in [FD_STDOUT, ROOT, file("a", "")] {
        assert_eq!(socket_calls(fd), [Err(ERRNO_NOTSOCK); 4]);
    }
}

unsafe fn a_folder_has_no_contents_or_position() {
    let fd = folder("d");
    let answers = [
        read(fd, 1).map(drop),
        write(fd, "x").map(drop),
        fd_pread(fd, &[room(&mut [0])], 0).map(drop),
        fd_pwrite(fd, &buffers(&["x"]), 0).map(drop),
        fd_seek(fd, 0, WHENCE_CUR).map(drop),
        fd_tell(fd).map(drop),
        fd_allocate(fd, 0, 1),
        fd_filestat_set_size(fd, 0),
    ];
    assert_eq!(answers, [Err(ERRNO_BADF); 8]);

    let stat = fd_fdstat_get(fd).unwrap();
    assert_eq!(stat.fs_filetype, FILETYPE_DIRECTORY);
    assert_eq!(stat.fs_rights_base & (RIGHTS_FD_SEEK | RIGHTS_FD_WRITE | RIGHTS_FD_FILESTAT_SET_SIZE), 0);
    // A C library asks only for the rights that a folder passes on.
    assert_eq!(stat.fs_rights_inheriting & BOTH, BOTH);
    assert!(open("d", 0, stat.fs_rights_base, 0).is_ok());
    assert_eq!(open("d", OFLAGS_DIRECTORY, BOTH, 0), Err(ERRNO_ISDIR));
    assert_eq!(open("d", 0, BOTH, 0), Err(ERRNO_ISDIR));
}

unsafe fn a_file_holds_no_paths() {
    let fd = file("a", "");
    let answers = [
        path_open(fd, 0, "b", OFLAGS_CREAT, 0, 0, 0).map(drop),
        path_create_directory(fd, "b"),
        path_filestat_get(fd, 0, ".").map(drop),
        fd_readdir(fd, [0; 64].as_mut_ptr(), 64, 0).map(drop),
        open("a", OFLAGS_DIRECTORY, 0, 0).map(drop),
    ];
    assert_eq!(answers, [Err(ERRNO_NOTDIR); 5]);
}

unsafe fn a_stream_goes_one_way_and_has_no_position() {
    assert_eq!([write(FD_STDIN, "x").err(), read(FD_STDOUT, 1).err()], [Some(ERRNO_BADF); 2]);
    for fd in [FD_STDIN, FD_STDOUT, FD_STDERR] {
        assert_eq!([fd_seek(fd, 0, WHENCE_CUR), fd_tell(fd)], [Err(ERRNO_SPIPE); 2]);
        // So it does not pass for a terminal.
        assert_eq!(fd_fdstat_get(fd).unwrap().fs_filetype, FILETYPE_UNKNOWN);
    }
    assert_eq!(fd_pread(FD_STDIN, &[room(&mut [0])], 0), Err(ERRNO_SPIPE));
    assert_eq!(fd_pwrite(FD_STDOUT, &buffers(&["x"]), 0), Err(ERRNO_SPIPE));
    assert_eq!([3, 100, 1].map(|most| read(FD_STDIN, most).unwrap()), ["inp", "ut", ""]);
}

unsafe fn a_file_does_only_what_it_was_opened_for() {
    file("a", "A");
    let [reader, writer] = [RIGHTS_FD_READ, RIGHTS_FD_WRITE].map(|rights| open("a", 0, rights, 0).unwrap());
    let rights = [reader, writer].map(|fd| fd_fdstat_get(fd).unwrap().fs_rights_base & BOTH);
    assert_eq!(rights, [RIGHTS_FD_READ, RIGHTS_FD_WRITE]);

    let answers = [
        read(writer, 1).map(drop),
        fd_pread(writer, &[room(&mut [0])], 0).map(drop),
        write(reader, "B").map(drop),
        fd_pwrite(reader, &buffers(&["B"]), 0).map(drop),
        fd_filestat_set_size(reader, 0),
        fd_allocate(reader, 0, 9),
    ];
    assert_eq!(answers, [Err(ERRNO_BADF); 6]);
    assert_eq!((write(writer, "B"), read(reader, 9).unwrap().as_str()), (Ok(1), "B"));
    assert_eq!(fd_fdstat_set_rights(reader, BOTH, 0), Err(ERRNO_NOTSUP));
}

unsafe fn flags_are_kept_and_some_can_change() {
    let plain = file("a", "");
    let flags_of = |fd| fd_fdstat_get(fd).unwrap().fs_flags;
    for flag in [FDFLAGS_APPEND, FDFLAGS_DSYNC, FDFLAGS_NONBLOCK, FDFLAGS_RSYNC, FDFLAGS_SYNC] {
        let fd = open("a", 0, BOTH, flag).unwrap();
        assert_eq!((flags_of(fd), write(fd, "x")), (flag, Ok(1)));
        // This is how `fcntl` adds a flag.
        fd_fdstat_set_flags(fd, flag | FDFLAGS_NONBLOCK).unwrap();
        assert_eq!(flags_of(fd), flag | FDFLAGS_NONBLOCK);
    }
    assert_eq!(fd_fdstat_set_flags(plain, FDFLAGS_SYNC), Err(ERRNO_INVAL));
    assert_eq!(flags_of(plain), 0);
}

unsafe fn the_lowest_free_number_is_used() {
    fd_close(FD_STDOUT).unwrap();
    assert_eq!(file("a", ""), FD_STDOUT);
    println!("redirected");
    assert_eq!(contents("a"), "redirected\n");
}

unsafe fn renumbering_closes_the_target() {
    let (a, b) = (file("a", "AA"), file("b", "BB"));
    assert_eq!((read(a, 1).unwrap().as_str(), fd_renumber(a, a)), ("A", Ok(())));
    fd_renumber(a, b).unwrap();
    assert_eq!((read(b, 9).unwrap().as_str(), fd_close(a)), ("A", Err(ERRNO_BADF)));

    fd_renumber(folder("d"), ROOT).unwrap();
    assert_eq!((fd_prestat_get(ROOT).err(), size("a")), (Some(ERRNO_BADF), Err(ERRNO_NOENT)));
}

unsafe fn preopened_folders_have_names() {
    let name = &mut [b'-'; 2];
    assert_eq!(fd_prestat_get(ROOT).unwrap().u.dir.pr_name_len, 1);
    assert_eq!(fd_prestat_dir_name(ROOT, name.as_mut_ptr(), 0), Err(ERRNO_NAMETOOLONG));
    assert_eq!((fd_prestat_dir_name(ROOT, name.as_mut_ptr(), 2), &*name), (Ok(()), b"/-"));
    assert_eq!([FD_STDIN, folder("d")].map(|fd| fd_prestat_get(fd).err()), [Some(ERRNO_BADF); 2]);

    let other = open(".", OFLAGS_DIRECTORY, 0, 0).unwrap();
    fd_close(ROOT).unwrap();
    assert!(path_filestat_get(other, 0, "d").is_ok());
}
