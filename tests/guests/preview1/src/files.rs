//! A file's contents, size and times.

use wasi::*;

use crate::calls::*;

crate::checks![
    several_buffers_are_one_transfer,
    an_offset_leaves_the_position_alone,
    seeking_goes_past_the_end_and_not_before_the_start,
    appending_always_writes_at_the_end,
    a_size_can_be_set_and_reserved,
    opening_creates_and_truncates_as_asked,
    times_are_set_one_by_one,
    an_open_file_outlasts_its_name,
];

unsafe fn several_buffers_are_one_transfer() {
    let fd = file("a", "");
    assert_eq!(fd_write(fd, &buffers(&["", "ab", "", "cde"])), Ok(5));
    assert_eq!(fd_write(fd, &[Ciovec { buf: usize::MAX as *const u8, buf_len: 0 }]), Ok(0));
    fd_seek(fd, 0, WHENCE_SET).unwrap();

    let (mut first, mut second) = ([0; 3], [b'-'; 3]);
    assert_eq!(fd_read(fd, &[room(&mut first), room(&mut []), room(&mut second)]), Ok(5));
    assert_eq!([&first, &second], [b"abc", b"de-"]);
    assert_eq!(read(fd, 9).unwrap(), "");

    // More buffers than one call takes make a short write, and no error.
    assert_eq!(fd_write(fd, &buffers(&["x"; 2000])), Ok(1024));
}

unsafe fn an_offset_leaves_the_position_alone() {
    let fd = file("a", "abcdef");
    assert_eq!(fd_pwrite(fd, &buffers(&["X", "Y"]), 2), Ok(2));
    let (mut first, mut second) = ([0; 2], [0; 2]);
    assert_eq!(fd_pread(fd, &[room(&mut first), room(&mut second)], 1), Ok(4));
    assert_eq!(([&first, &second], fd_tell(fd)), ([b"bX", b"Ye"], Ok(0)));
    assert_eq!(fd_pread(fd, &[room(&mut first)], 99), Ok(0));
    assert_eq!(fd_pread(fd, &[room(&mut first)], u64::MAX), Err(ERRNO_INVAL));
}

unsafe fn seeking_goes_past_the_end_and_not_before_the_start() {
    let fd = file("a", "abc");
    let moves = [(2, WHENCE_SET), (-1, WHENCE_CUR), (-1, WHENCE_END), (2, WHENCE_END)];
    assert_eq!(moves.map(|(distance, whence)| fd_seek(fd, distance, whence)), [Ok(2), Ok(1), Ok(2), Ok(5)]);
    for (distance, whence) in [(-1, WHENCE_SET), (-6, WHENCE_CUR), (-4, WHENCE_END), (i64::MAX, WHENCE_CUR)] {
        assert_eq!(fd_seek(fd, distance, whence), Err(ERRNO_INVAL));
    }
    assert_eq!((write(fd, "z"), contents("a").as_str()), (Ok(1), "abc\0\0z"));
}

unsafe fn appending_always_writes_at_the_end() {
    let other = file("a", "ab");
    let fd = open("a", 0, BOTH, FDFLAGS_APPEND).unwrap();
    write(fd, "c").unwrap();
    fd_pwrite(other, &buffers(&["d"]), 3).unwrap();
    fd_seek(fd, 0, WHENCE_SET).unwrap();
    write(fd, "e").unwrap();
    assert_eq!((fd_tell(fd), contents("a").as_str()), (Ok(5), "abcde"));

    fd_fdstat_set_flags(fd, 0).unwrap();
    fd_seek(fd, 0, WHENCE_SET).unwrap();
    write(fd, "A").unwrap();
    assert_eq!(contents("a"), "Abcde");
}

unsafe fn a_size_can_be_set_and_reserved() {
    let fd = file("a", "abc");
    assert_eq!((fd_filestat_set_size(fd, 1), contents("a").as_str()), (Ok(()), "a"));
    assert_eq!((fd_allocate(fd, 2, 2), contents("a").as_str()), (Ok(()), "a\0\0\0"));
    assert_eq!((fd_allocate(fd, 0, 1), size("a")), (Ok(()), Ok(4)));
    assert_eq!(fd_allocate(fd, u64::MAX, 1), Err(ERRNO_FBIG));
    assert_eq!([fd_advise(fd, 0, 9, ADVICE_DONTNEED), fd_sync(fd), fd_datasync(fd), fd_sync(ROOT)], [Ok(()); 4]);
    assert_eq!(fd_filestat_get(fd).unwrap().size, 4);
}

unsafe fn opening_creates_and_truncates_as_asked() {
    assert_eq!([open("a", 0, BOTH, 0), open("a", OFLAGS_TRUNC, BOTH, 0)], [Err(ERRNO_NOENT); 2]);
    assert_eq!(open("missing/a", OFLAGS_CREAT, BOTH, 0), Err(ERRNO_NOENT));
    file("a", "A");
    assert_eq!(open("a", OFLAGS_CREAT | OFLAGS_EXCL, BOTH, 0), Err(ERRNO_EXIST));
    assert_eq!((open("a", OFLAGS_CREAT, BOTH, 0).is_ok(), size("a")), (true, Ok(1)));
    assert_eq!((open("a", OFLAGS_TRUNC, BOTH, 0).is_ok(), size("a")), (true, Ok(0)));
    assert_eq!(open("a", 0, Rights::MAX, 0).and_then(|fd| write(fd, "A")), Ok(1));
}

unsafe fn times_are_set_one_by_one() {
    let fd = file("a", "");
    let times = || fd_filestat_get(fd).map(|stat| (stat.atim, stat.mtim)).unwrap();
    let second = 1_000_000_000;
    fd_filestat_set_times(fd, second, 2 * second, FSTFLAGS_ATIM | FSTFLAGS_MTIM).unwrap();
    path_filestat_set_times(ROOT, 0, "a", 9, 3 * second, FSTFLAGS_MTIM).unwrap();
    assert_eq!(times(), (second, 3 * second));

    for both in [FSTFLAGS_ATIM | FSTFLAGS_ATIM_NOW, FSTFLAGS_MTIM | FSTFLAGS_MTIM_NOW] {
        assert_eq!(fd_filestat_set_times(fd, 0, 0, both), Err(ERRNO_INVAL));
        assert_eq!(path_filestat_set_times(ROOT, 0, "a", 0, 0, both), Err(ERRNO_INVAL));
    }
    fd_filestat_set_times(fd, 0, 0, FSTFLAGS_MTIM_NOW).unwrap();
    assert!(times().0 == second && times().1 > 1_000_000_000 * second);
}

unsafe fn an_open_file_outlasts_its_name() {
    let fd = file("a", "A");
    let inode = fd_filestat_get(fd).unwrap().ino;
    assert_ne!(inode, fd_filestat_get(file("other", "")).unwrap().ino);
    path_rename(ROOT, "a", ROOT, "b").unwrap();
    assert_eq!(path_filestat_get(ROOT, 0, "b").unwrap().ino, inode);
    path_unlink_file(ROOT, "b").unwrap();
    assert_eq!((read(fd, 9).unwrap().as_str(), write(fd, "B")), ("A", Ok(1)));
}
