/* Preloaded into `virgule`, this makes its FAULT_AT-th change to the disk go wrong.
 *
 * With FAULT=kill the process dies there. With FAULT=full or FAULT=read-only that change and all later ones fail, as
 * they would on such a disk. It says `FAULT` on standard error when it first strikes. */

#define _GNU_SOURCE
#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdarg.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#define REAL(name) ((__typeof__(&(name)))dlsym(RTLD_NEXT, #name))

static bool strikes(bool needs_space) {
    static atomic_long changes;
    const char *fault = getenv("FAULT");
    const char *at = getenv("FAULT_AT");
    if (!fault || !at) {
        return false;
    }
    long since = ++changes - strtol(at, NULL, 10);
    if (since == 0) {
        REAL(write)(STDERR_FILENO, "FAULT\n", 6);
    }
    if (since >= 0 && strcmp(fault, "kill") == 0) {
        (void)raise(SIGKILL);
    }
    bool is_full = strcmp(fault, "full") == 0;
    if (since < 0 || (is_full && !needs_space)) {
        return false;
    }
    errno = is_full ? ENOSPC : EROFS;
    return true;
}

ssize_t write(int fd, const void *buf, size_t n) {
    struct stat about;
    bool is_file = fstat(fd, &about) == 0 && S_ISREG(about.st_mode);
    return is_file && strikes(true) ? -1 : REAL(write)(fd, buf, n);
}

int open64(const char *file, int oflag, ...) {
    va_list rest;
    va_start(rest, oflag);
    unsigned mode = va_arg(rest, unsigned);
    va_end(rest);
    return ((unsigned)oflag & (unsigned)O_CREAT) && strikes(access(file, F_OK) != 0) ? -1 : REAL(open64)(file, oflag, mode);
}

int mkdir(const char *path, mode_t mode) {
    return access(path, F_OK) != 0 && strikes(true) ? -1 : REAL(mkdir)(path, mode);
}

int fsync(int fd) { return strikes(true) ? -1 : REAL(fsync)(fd); }

int rename(const char *old, const char *new) {
    int result = strikes(false) ? -1 : REAL(rename)(old, new);
    /* The next change may be a bare system call, which nothing here can stop. So a kill can come right after, too. */
    const char *fault = getenv("FAULT");
    if (result == 0 && fault && strcmp(fault, "kill") == 0) {
        (void)strikes(false);
    }
    return result;
}

int unlink(const char *name) { return strikes(false) ? -1 : REAL(unlink)(name); }

int unlinkat(int fd, const char *name, int flag) { return strikes(false) ? -1 : REAL(unlinkat)(fd, name, flag); }
