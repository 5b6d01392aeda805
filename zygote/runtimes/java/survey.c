#include "zygote/runtimes/java/survey.h"

#include <ftw.h>
#include <sys/stat.h>

#include "common/fs.h"
#include "common/strv.h"
#include "common/text.h"
#include "zygote/runtimes/java/calls.h"
#include "zygote/runtimes/java/class-file.h"

/* Each is looked at again when the request comes. */
#define FILES_MAX 1000
#define CLASS_SIZE_MAX ((size_t)16 << 20)
#define WALK_DESCRIPTORS 8
#define PROVIDERS "META-INF/services/"

static char *const system_files[] = {
    "/etc/localtime", "/etc/timezone", "/etc/passwd", "/etc/hosts", "/etc/resolv.conf", NULL,
};
static char *const jdk_files[] = {"conf", "lib/security", "lib/modules", "lib/tzdb.dat", NULL};

static StrvBuilder paths;
static StrvBuilder states; /* one for each path */
static Survey survey;

/* Of what could be a class or a package: an app often writes other files to its directory. */
static uint64_t hash_listing(const char *path) {
    auto_closedir DIR *directory = opendir(path);
    uint64_t sum = 0;

    for (struct dirent *entry; directory && (entry = readdir(directory));)
        if (entry->d_type != DT_REG || text_ends_with(entry->d_name, ".class"))
            sum += text_hash(TEXT_HASH_START, entry->d_name);
    return sum;
}

/* With the time of the last change, since a build may give every jar the same mtime. */
static char *state_of(const char *path) {
    struct stat file;

    if (stat(path, &file) < 0)
        return text_format("%d", errno);
    if (S_ISDIR(file.st_mode))
        return text_format("%jx", (uintmax_t)hash_listing(path));
    return text_format("%ju %ju %jd %jd.%ld", (uintmax_t)file.st_dev, (uintmax_t)file.st_ino,
                       (intmax_t)file.st_size, (intmax_t)file.st_ctim.tv_sec,
                       (long)file.st_ctim.tv_nsec);
}

static void note(const char *path) {
    auto_free char *state = state_of(path);

    strv_add(&paths, path);
    strv_add(&states, text_or(state, ""));
}

static int note_jdk_file(const char *path, const struct stat *file, int type, struct FTW *place) {
    note(path);
    return 0;
}

static void lose_track(void) {
    survey.is_complete = false;
    survey.has_providers = true;
}

static int read_loose_file(const char *path, const struct stat *file, int type, struct FTW *place) {
    static size_t n_seen;
    auto_free char *bytes = NULL;
    size_t size;

    if (++n_seen > FILES_MAX)
        return 1;
    if (type == FTW_D)
        note(path);
    if (type != FTW_F || !S_ISREG(file->st_mode) || !text_ends_with(path, ".class"))
        return 0;
    note(path);
    survey.reconfigures_jdk = survey.reconfigures_jdk ||
                              file_read(AT_FDCWD, path, CLASS_SIZE_MAX, &bytes, &size) < 0 ||
                              class_file_reconfigures_jdk((uint8_t *)bytes, size);
    return 0;
}

static void read_directory(const char *path) {
    auto_free char *providers = text_format("%s/" PROVIDERS, path);

    if (providers)
        note(providers);
    survey.has_providers |= !providers || access(providers, F_OK) == 0;
    survey.is_complete &= nftw(path, read_loose_file, WALK_DESCRIPTORS, 0) == 0;
}

static bool member_reconfigures_jdk(jobject jar, jobject member) {
    jobject stream =
        java_call(jar, "getInputStream", "(Ljava/util/zip/ZipEntry;)Ljava/io/InputStream;", member)
            .l;
    jbyteArray array = java_call(stream, "readNBytes", "(I)[B", (jint)CLASS_SIZE_MAX).l;
    (void)java_call(stream, "close", "()V");
    jbyte *bytes =
        array && !java_has_failed() ? (*jni)->GetByteArrayElements(jni, array, NULL) : NULL;
    if (!bytes)
        return true;
    bool result =
        class_file_reconfigures_jdk((uint8_t *)bytes, (size_t)(*jni)->GetArrayLength(jni, array));
    (*jni)->ReleaseByteArrayElements(jni, array, bytes, JNI_ABORT);
    return result;
}

static void read_next_member(jobject jar, jobject members) {
    JAVA_FRAME;

    jobject member = java_call(members, "nextElement", "()" OBJECT).l;
    auto_free char *name = java_text(java_call(member, "getName", "()" STRING).l);
    if (!name)
        lose_track();
    else if (strstr(name, PROVIDERS))
        survey.has_providers = true;
    else if (!survey.reconfigures_jdk && text_ends_with(name, ".class"))
        survey.reconfigures_jdk = member_reconfigures_jdk(jar, member);
}

static char *main_attribute(jobject jar, const char *name) {
    jobject manifest = java_call(jar, "getManifest", "()Ljava/util/jar/Manifest;").l;
    jobject all = java_call(manifest, "getMainAttributes", "()Ljava/util/jar/Attributes;").l;
    return java_text(java_call(all, "getValue", "(" STRING ")" STRING, java_string(name)).l);
}

/* They are URLs, relative to where the jar really is. */
static void add_referenced(jobject jar, const char *path, StrvBuilder *entries) {
    auto_free char *references = main_attribute(jar, "Class-Path");
    auto_free char *real = realpath(path, NULL);

    for (char *rest = references, *url; real && (url = strsep(&rest, " \t"));) {
        int directory_length = url[0] == '/' ? 0 : (int)(basename(real) - real);
        auto_free char *entry = text_format("%.*s%s", directory_length, real, url);

        if (!entry || strpbrk(url, ":%#?"))
            lose_track();
        else if (url[0] && !strv_contains(entries->items, entry))
            strv_add(entries, entry);
    }
}

static void read_jar(const char *path, StrvBuilder *entries) {
    JAVA_FRAME;

    jobject jar = java_new("java/util/jar/JarFile", "(" STRING "Z)V", java_string(path), JNI_FALSE);
    add_referenced(jar, path, entries);
    jobject members = java_call(jar, "entries", "()Ljava/util/Enumeration;").l;
    while (!survey.has_providers && java_call(members, "hasMoreElements", "()Z").z)
        read_next_member(jar, members);
    if (java_forget_failure())
        lose_track();
    (void)java_call(jar, "close", "()V");
    (void)java_forget_failure();
}

static void read_entry(const char *path, StrvBuilder *entries) {
    struct stat file;

    note(path);
    if (stat(path, &file) < 0)
        return;
    if (S_ISREG(file.st_mode))
        read_jar(path, entries);
    else
        read_directory(path);
}

int survey_take(const JavaHome *home, char *const *class_path, Survey *ret, Error *error) {
    AUTO_DONE(strv_builder_done) StrvBuilder entries = {};

    STRV_FOREACH(path, system_files)
        note(path);
    STRV_FOREACH(name, jdk_files) {
        auto_free char *path = text_format("%s/%s", home->directory, name);
        if (!path)
            return error_oom(error);
        (void)nftw(path, note_jdk_file, WALK_DESCRIPTORS, 0);
    }

    survey.is_complete = true;
    strv_add_all(&entries, class_path);
    for (size_t i = 0; i < entries.count && i < FILES_MAX; i++)
        read_entry(entries.items[i][0] ? entries.items[i] : ".", &entries);
    if (entries.count > FILES_MAX)
        lose_track();
    if (entries.failed || paths.failed || states.failed)
        return error_oom(error);
    *ret = survey;
    return 0;
}

bool survey_is_current(void) {
    for (size_t i = 0; i < paths.count; i++) {
        auto_free char *state = state_of(paths.items[i]);
        if (!text_equal(state, states.items[i]))
            return false;
    }
    return true;
}
