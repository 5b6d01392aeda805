#include "supervisor/host/state/in-ram.h"

#include <glob.h>
#include <limits.h>
#include <linux/magic.h>
#include <mntent.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>
#include <sys/vfs.h>

#include "common/fs.h"
#include "common/process.h"
#include "common/text.h"

#define SECTOR_SIZE 512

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

static bool is_ram_disk(const char *name) {
    return text_after(name, "zram") || text_after(name, "ram");
}

static bool device_is_ram_disk(dev_t device) {
    char link[64];
    char path[PATH_MAX] = "";

    snprintf(link, sizeof(link), "/sys/dev/block/%u:%u", major(device), minor(device));
    return readlink(link, path, sizeof(path) - 1) > 0 && is_ram_disk(basename(path));
}

static uint64_t size_of(const struct statfs *filesystem) {
    return (uint64_t)filesystem->f_blocks * (uint64_t)filesystem->f_bsize;
}

/* Fails if the disk is mounted nowhere that can be reached from here. */
static int look_at_mounted(const char *disk, struct statfs *ret) {
    auto_fclose FILE *table = setmntent("/proc/self/mounts", "re");
    struct stat directory;

    for (const struct mntent *row; table && (row = getmntent(table));)
        /* Another mount may cover it. Those of btrfs have no device to tell by. */
        if (text_equal(text_after(row->mnt_fsname, "/dev/"), disk) &&
            stat(row->mnt_dir, &directory) == 0 && statfs(row->mnt_dir, ret) == 0 &&
            (device_is_ram_disk(directory.st_dev) || (uint32_t)ret->f_type == BTRFS_SUPER_MAGIC))
            return 0;
    return -ENOENT;
}

static bool may_be_on(const char *disk, const struct statfs *filesystem) {
    char path[NAME_MAX + 32];
    char sectors[32] = "";
    struct statfs mounted;

    if (look_at_mounted(disk, &mounted) >= 0)
        return size_of(&mounted) == size_of(filesystem) && mounted.f_files == filesystem->f_files;
    snprintf(path, sizeof(path), "/sys/class/block/%s/size", disk);
    (void)file_read_short(AT_FDCWD, path, sectors, sizeof(sectors));
    uint64_t size = strtoull(sectors, NULL, 10) * SECTOR_SIZE;
    /* A file system keeps a part of its disk for itself. */
    return size_of(filesystem) <= size && size_of(filesystem) >= size / 4;
}

/* For one that hides its device, but not its size. sysfs lists every disk with a mounted one. */
static bool may_be_on_ram_disk(const struct statfs *filesystem) {
    AUTO_DONE(globfree) glob_t found = {0};

    (void)glob("/sys/fs/{ext4,f2fs,xfs,btrfs/*/devices}/*", GLOB_BRACE | GLOB_NOSORT, NULL, &found);
    for (size_t i = 0; i < found.gl_pathc; i++) {
        const char *disk = basename(found.gl_pathv[i]);
        if (is_ram_disk(disk) && may_be_on(disk, filesystem))
            return true;
    }
    return false;
}

bool file_is_in_ram(const char *path) {
    auto_close int fd = open(path, O_RDONLY | O_CLOEXEC);
    struct statfs filesystem;
    struct stat file;

    if (fd < 0 || fstatfs(fd, &filesystem) < 0 || fstat(fd, &file) < 0)
        return true;
    /* It is signed on a 32-bit machine. */
    switch ((uint32_t)filesystem.f_type) {
    case TMPFS_MAGIC:
    case RAMFS_MAGIC:
        return true;
    case OVERLAYFS_SUPER_MAGIC:
        /* An overlay has its upper layer's size, and a ramfs has none. */
        return filesystem.f_blocks == 0 || is_shared_memory(fd) || may_be_on_ram_disk(&filesystem);
    case BTRFS_SUPER_MAGIC:
        return may_be_on_ram_disk(&filesystem);
    default:
        return device_is_ram_disk(file.st_dev);
    }
}
