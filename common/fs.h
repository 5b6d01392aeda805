/* Files and descriptors. A dir_fd may be AT_FDCWD. */
#pragma once

#include <fcntl.h>
#include <sys/types.h>

#include "common/cleanup.h"

int fd_write_all(int fd, const void *data, size_t size);
int fd_set_nonblocking(int fd, bool nonblocking);
/* Opens /dev/null for any that is closed, or the next descriptor opened would pass for it. */
void fd_ensure_stdio(void);
/* Closes every descriptor from 3 up, except those listed. Negative entries are ignored. */
int fd_close_others(const int *keep, size_t n_keep);

/* Reads to the end and adds a NUL. -EFBIG past max_size. ret_size may be NULL. */
int fd_read_all(int fd, size_t max_size, char **ret, size_t *ret_size);
int file_read(int dir_fd, const char *path, size_t max_size, char **ret, size_t *ret_size);
/* One read of a /proc or /sys file into the buffer, NUL-terminated. Returns the length. */
int file_read_short(int dir_fd, const char *path, char *buffer, size_t size);
/* One write to a /proc or /sys file that exists. */
int file_write_short(int dir_fd, const char *path, const char *text);
/* For the effective ids. If not, errno says why. */
bool file_is_executable(const char *path);

/* After a crash or power cut at any point, the file is the old one or the new one. */
int file_replace(const char *path, const void *data, size_t size, mode_t mode);

/* Like mkdir -p. What it creates gets exactly this mode, whatever the umask. */
int directory_make(const char *path, mode_t mode);
