/* Stamps of files. Every start checks a thousand or more, so that is done without objects. */
#include "zygote/runtimes/python/native.h"

#include <fcntl.h>
#include <link.h>
#include <sys/stat.h>

#include "common/vector.h"

/* About half a millisecond. */
#define SURVEY_STEPS 32

/* All zeroes is a file that is not there. */
typedef struct Stamp {
    char kind[8]; /* "d" for a directory, "f" for a regular file, "o" for another */
    int64_t inode, size, seconds, nanoseconds;
} Stamp;

/* Fails if that cannot be known, as in a directory that is closed to this user. */
static int stamp_take(int dir_fd, const char *path, Stamp *ret) {
    struct stat file;

    *ret = (Stamp){};
    if (fstatat(dir_fd, path, &file, 0) < 0)
        return errno == ENOENT || errno == ENOTDIR ? 0 : -errno;
    if (S_ISREG(file.st_mode) || S_ISDIR(file.st_mode))
        *ret = (Stamp){{S_ISDIR(file.st_mode) ? 'd' : 'f'},
                       (int64_t)file.st_ino,
                       file.st_size,
                       file.st_mtim.tv_sec,
                       file.st_mtim.tv_nsec};
    else
        ret->kind[0] = 'o';
    return 0;
}

static PyObject *stamp(PyObject *self, PyObject *path) {
    auto_decref PyObject *bytes = PyUnicode_EncodeFSDefault(path);
    Stamp taken;

    if (!bytes)
        return NULL;
    (void)stamp_take(AT_FDCWD, PyBytes_AS_STRING(bytes), &taken);
    return PyBytes_FromStringAndSize((char *)&taken, sizeof(taken));
}

/* The directory that the last file was in. Walking each whole path would take twice as long. */
typedef struct Place {
    const char *path;
    size_t length;
    int fd;
} Place;

static void place_done(Place *place) {
    close_fd(&place->fd);
}

static int stamp_take_from(Place *place, const char *path, Stamp *ret) {
    const char *name = basename(path);
    size_t length = (size_t)(name - path);

    if (length != place->length || strncmp(path, place->path, length) != 0) {
        auto_free char *directory = strndup(path, length);
        place_done(place);
        *place = (Place){path, length,
                         directory ? open(directory, O_PATH | O_DIRECTORY | O_CLOEXEC) : -1};
    }
    return place->fd >= 0 && name[0] != '\0' ? stamp_take(place->fd, name, ret)
                                             : stamp_take(AT_FDCWD, path, ret);
}

/* A table that lasts, and the entries of it that the last survey did not cover. */
typedef struct Watched {
    PyObject *table;
    char *rest;
    size_t rest_size;
    size_t capacity;
    bool is_incomplete;
    int n_covered;
} Watched;

static Watched watched[2];
static size_t n_watched;
static bool trusts_survey;

static PyObject *watch(PyObject *self, PyObject *table) {
    if (n_watched == ARRAY_SIZE(watched) || !PyBytes_Check(table))
        return PyErr_Format(PyExc_ValueError, "cannot watch that table");
    watched[n_watched++].table = Py_NewRef(table);
    return Py_NewRef(table);
}

static void leave_uncovered(Watched *each, const char *entry, size_t size) {
    each->is_incomplete |=
        array_reserve(&each->rest, &each->capacity, each->rest_size + size, 1) < 0;
    if (!each->is_incomplete) {
        memcpy(each->rest + each->rest_size, entry, size);
        each->rest_size += size;
    }
}

/* Returns the size of the entry. */
static size_t survey_entry(Watched *each, const char *entry, FileCover *cover, void *userdata) {
    const char *path = entry + sizeof(Stamp);
    size_t size = sizeof(Stamp) + strlen(path) + 1;
    Stamp now;

    if (cover(path, userdata) && stamp_take(AT_FDCWD, path, &now) >= 0 &&
        memcmp(&now, entry, sizeof(now)) == 0)
        each->n_covered++;
    else
        leave_uncovered(each, entry, size);
    return size;
}

int native_survey_files(FileCover *cover, void *userdata) {
    static size_t index;
    static size_t offset;
    int n_covered = 0;

    for (int steps = 0; index < n_watched; index++, offset = 0) {
        Watched *each = &watched[index];
        if (offset == 0)
            *each = (Watched){each->table, each->rest, .capacity = each->capacity};
        for (; offset < (size_t)PyBytes_GET_SIZE(each->table); steps++) {
            if (steps == SURVEY_STEPS)
                return -EAGAIN;
            offset += survey_entry(each, PyBytes_AS_STRING(each->table) + offset, cover, userdata);
        }
    }
    for (; index > 0; index--)
        n_covered += watched[index - 1].n_covered;
    return n_covered;
}

void native_trust_survey(bool on) {
    trusts_survey = on;
}

static PyObject *find_changed(PyObject *self, PyObject *table) {
    AUTO_DONE(place_done) Place place = {"", 0, -1};
    auto_decref PyObject *changed = PyList_New(0);
    Py_ssize_t size;
    char *start;

    if (!changed || PyBytes_AsStringAndSize(table, &start, &size) < 0)
        return NULL;
    for (const Watched *each = watched; trusts_survey && each < watched + n_watched; each++)
        if (each->table == table && !each->is_incomplete) {
            start = each->rest ? each->rest : start;
            size = (Py_ssize_t)each->rest_size;
        }
    for (const char *at = start; at < start + size;) {
        const char *path = at + sizeof(Stamp);
        Stamp now;
        if (stamp_take_from(&place, path, &now) >= 0 && memcmp(&now, at, sizeof(now)) != 0) {
            auto_decref PyObject *item = PyUnicode_DecodeFSDefault(path);
            if (!item || PyList_Append(changed, item) < 0)
                return NULL;
        }
        at = path + strlen(path) + 1;
    }
    return TAKE(changed);
}

static int add_library(struct dl_phdr_info *object, size_t size, void *paths) {
    if (strchr(object->dlpi_name, '/'))
        strv_add(paths, object->dlpi_name);
    return 0;
}

static PyObject *loaded_libraries(PyObject *self, PyObject *unused) {
    AUTO_DONE(strv_builder_done) StrvBuilder paths = {};

    dl_iterate_phdr(add_library, &paths);
    return paths.failed ? PyErr_NoMemory() : list_from_strv(paths.items);
}

PyMethodDef native_file_functions[] = {
    {"stamp", stamp, METH_O},
    {"watch", watch, METH_O},
    {"find_changed", find_changed, METH_O},
    {"loaded_libraries", loaded_libraries, METH_NOARGS},
    {0},
};
