#include "supervisor/host/state/in-ram.h"

#include <limits.h>
#include <linux/magic.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>
#include <sys/vfs.h>

#include "common/fs.h"
#include "common/process.h"
#include "common/text.h"

static uint64_t mapped_shared_memory(void) {
    static const char key[] = "\nPss_Shmem:";
    char sums[2048];

    const char *row =
        proc_read(PROC_SELF, "smaps_rollup", sums, sizeof(sums)) > 0 ? strstr(sums, key) : NULL;
    return row ? strtoull(row + strlen(key), NULL, 10) : 0;
}

/*
 * An overlay hides the type of its upper layer, and the path in its options may have been left
 * behind in an initramfs. But a mapping is of the real file, and a tmpfs's is shared memory.
 */
static bool is_shared_memory(int fd) {
    uint64_t before = mapped_shared_memory();

    void *page = mmap(NULL, 1, PROT_READ, MAP_SHARED | MAP_POPULATE, fd, 0);
    if (page == MAP_FAILED)
        return false;
    uint64_t after = mapped_shared_memory();
    (void)munmap(page, 1);
    return after > before;
}

static bool is_ram_disk(dev_t device) {
    char link[64];
    char path[PATH_MAX] = "";

    snprintf(link, sizeof(link), "/sys/dev/block/%u:%u", major(device), minor(device));
    return readlink(link, path, sizeof(path) - 1) > 0 &&
           (strstr(path, "/virtual/block/zram") || strstr(path, "/virtual/block/ram"));
}

bool file_is_in_ram(const char *path) {
    auto_close int fd = open(path, O_RDONLY | O_CLOEXEC);
    struct statfs filesystem;
    struct stat file;

    if (fd < 0 || fstatfs(fd, &filesystem) < 0 || fstat(fd, &file) < 0)
        return true;
    /* An overlay has its upper layer's size, and a ramfs has none. */
    if (filesystem.f_type == OVERLAYFS_SUPER_MAGIC)
        return filesystem.f_blocks == 0 || is_shared_memory(fd);
    return filesystem.f_type == TMPFS_MAGIC || filesystem.f_type == RAMFS_MAGIC ||
           is_ram_disk(file.st_dev);
}
