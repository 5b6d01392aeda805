/* mount_all. Nothing is mounted, but the rest of boot depends on what init makes of /data. */
#include "common/text-file.h"
#include "common/text.h"
#include "zygotectl/rc/expansion.h"
#include "zygotectl/rc/internal.h"
#include "zygotectl/rc/root.h"

#define FSTAB_SIZE_MAX ((size_t)1 << 20)

typedef enum Encryption {
    ENCRYPTION_UNKNOWN,
    ENCRYPTION_UNSUPPORTED,
    ENCRYPTION_OF_DISK,
    ENCRYPTION_OF_FILES,
} Encryption;

bool mount_raises_event(char *const *words) {
    return text_equal(words[0], "mount_all") && !strv_contains(words, "--early");
}

/* SOURCE MOUNT_POINT TYPE OPTIONS FLAGS */
static Encryption encryption_in(TextFile *fstab) {
    for (char *line; (line = text_file_next_entry(fstab));) {
        (void)text_next_word(&line);
        if (!text_equal(text_next_word(&line), "/data"))
            continue;
        if (strstr(line, "fileencryption"))
            return ENCRYPTION_OF_FILES;
        if (strstr(line, "forceencrypt") || strstr(line, "encryptable") ||
            strstr(line, "forcefdeorfbe"))
            return ENCRYPTION_OF_DISK;
    }
    return ENCRYPTION_UNSUPPORTED;
}

static Encryption read_fstab(RcFiles *files, const char *word) {
    AUTO_DONE(text_file_done) TextFile fstab = {0};
    auto_free char *name = NULL;

    if (!files->root || rc_expand(&files->properties, word, &name, NULL) < 0)
        return ENCRYPTION_UNKNOWN;
    auto_free char *path = rc_root_resolve(files, rc_root_mend(files, name));
    if (!path || text_file_read_loosely(path, FSTAB_SIZE_MAX, &fstab, NULL) < 0)
        return ENCRYPTION_UNKNOWN;
    return encryption_in(&fstab);
}

static Encryption read_default_fstab(RcFiles *files) {
    static char *const suffixes[] = {"ro.boot.fstab_suffix", "ro.boot.hardware",
                                     "ro.boot.hardware.platform", NULL};
    static char *const directories[] = {"/odm/etc", "/vendor/etc", "/system/etc", "", NULL};

    STRV_FOREACH(suffix, suffixes)
        STRV_FOREACH(directory, directories) {
            Encryption found =
                read_fstab(files, rc_format(&files->arena, "%s/fstab.${%s}", directory, suffix));
            if (found != ENCRYPTION_UNKNOWN)
                return found;
        }
    return ENCRYPTION_UNKNOWN;
}

static Encryption find_encryption(RcFiles *files, const RcLine *line, const char *fstab) {
    Encryption found =
        fstab && !text_after(fstab, "--") ? read_fstab(files, fstab) : read_default_fstab(files);

    if (properties_get(&files->properties, "ro.crypto.state"))
        return found;
    if (found == ENCRYPTION_UNKNOWN)
        rc_files_assume(files, line, "/data has file encryption, since its fstab cannot be read");
    if (found == ENCRYPTION_OF_DISK)
        rc_files_assume(
            files, line,
            "/data is not encrypted yet, so that boot does not wait for vold to unlock it");
    return found;
}

static void add_command(Translator *translator, Entry *list, char *const *words) {
    entry_add(translator->arena, list, NULL, spell_command(translator->arena, words));
}

static void set_unless_given(Translator *translator, Entry *list, char *name, char *value) {
    if (!properties_get(translator->properties, name))
        add_command(translator, list, (char *[]){"setprop", name, value, NULL});
}

void translate_mount_all(Translator *translator, RcLine *line, char *const *words, Entry *list) {
    static char *const states[] = {
        [ENCRYPTION_UNKNOWN] = "encrypted",
        [ENCRYPTION_UNSUPPORTED] = "unsupported",
        [ENCRYPTION_OF_DISK] = "unencrypted",
        [ENCRYPTION_OF_FILES] = "encrypted",
    };
    char *state = states[find_encryption(translator->files, line, words[1])];

    set_unless_given(translator, list, "ro.crypto.state", state);
    if (text_equal(state, "encrypted"))
        set_unless_given(translator, list, "ro.crypto.type", "file");
    add_command(translator, list, (char *[]){"trigger", MOUNTED_EVENT, NULL});
    rc_line_lose(translator->arena, line, "nothing is mounted, but " MOUNTED_EVENT " is raised");
}
