#include "common/text-file.h"

#include <linux/magic.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>
#include <sys/vfs.h>

#include "common/fs.h"
#include "common/text.h"

#define BLANKS " \t\f\v"
#define BYTE_ORDER_MARK "\xef\xbb\xbf"
#define UTF8_LENGTH_MAX 4

typedef struct Encoding {
    const char *name;
    size_t unit; /* in bytes */
    bool big_endian;
} Encoding;

/* Walks over the input a character at a time. */
typedef struct Decoder {
    const Encoding *encoding;
    const unsigned char *at;
    size_t left;
    bool is_loose; /* a byte that is no UTF-8 stands for itself */
} Decoder;

static uint32_t peek_unit(const Encoding *encoding, const unsigned char *bytes) {
    uint32_t value = 0;
    for (size_t i = 0; i < encoding->unit; i++)
        value = value << 8 | bytes[encoding->big_endian ? i : encoding->unit - 1 - i];
    return value;
}

/* As in YAML: a wide encoding shows in a byte-order mark, or in a first character that is ASCII. */
static const Encoding *detect_encoding(const unsigned char *bytes, size_t size) {
    static const Encoding utf8 = {"UTF-8", 1, false};
    static const Encoding wide[] = {
        {"UTF-32", 4, false},
        {"UTF-32", 4, true},
        {"UTF-16", 2, false},
        {"UTF-16", 2, true},
    };

    for (size_t i = 0; i < ARRAY_SIZE(wide); i++) {
        uint32_t first = size >= wide[i].unit ? peek_unit(&wide[i], bytes) : 0;
        if (first == 0xfeff || (first > 0 && first < 0x80 && size % wide[i].unit == 0))
            return &wide[i];
    }
    return &utf8;
}

static bool take_unit(Decoder *decoder, uint32_t *ret) {
    if (decoder->left < decoder->encoding->unit)
        return false;
    *ret = peek_unit(decoder->encoding, decoder->at);
    decoder->at += decoder->encoding->unit;
    decoder->left -= decoder->encoding->unit;
    return true;
}

static size_t encode_utf8(uint32_t point, char *out) {
    static const unsigned char lead[] = {0, 0, 0xc0, 0xe0, 0xf0};
    size_t length = 1 + (point >= 0x80) + (point >= 0x800) + (point >= 0x10000);

    for (size_t i = length - 1; i > 0; i--, point >>= 6)
        out[i] = (char)(0x80 | (point & 0x3f));
    out[0] = (char)(lead[length] | point);
    return length;
}

static size_t take_wide_character(Decoder *decoder, char *out) {
    uint32_t point;
    uint32_t low;

    if (!take_unit(decoder, &point) || point > 0x10ffff)
        return 0;
    if (decoder->encoding->unit == 2 && (point & 0xfc00) == 0xd800) {
        if (!take_unit(decoder, &low) || (low & 0xfc00) != 0xdc00)
            return 0;
        point = 0x10000 + ((point & 0x3ff) << 10 | (low & 0x3ff));
    }
    return utf8_sequence_length(out, encode_utf8(point, out));
}

/* Writes the next character as UTF-8 and returns its length, or 0 if it is invalid. */
static size_t take_character(Decoder *decoder, char *out) {
    if (decoder->encoding->unit > 1)
        return take_wide_character(decoder, out);

    size_t length = utf8_sequence_length((const char *)decoder->at, decoder->left);
    if (length == 0 && decoder->is_loose)
        length = 1;
    memcpy(out, decoder->at, length);
    decoder->at += length;
    decoder->left -= length;
    return length;
}

static int refuse_byte(unsigned char byte, Error *error) {
    return error_set(error, EILSEQ, "byte 0x%02x is not valid UTF-8; save the file as UTF-8", byte);
}

int text_check_utf8(const char *line, unsigned *ret_column, Error *error) {
    unsigned column = 1;

    for (size_t left = strlen(line), length; left > 0; line += length, left -= length, column++) {
        length = utf8_sequence_length(line, left);
        if (length > 0)
            continue;
        if (ret_column)
            *ret_column = column;
        return refuse_byte((unsigned char)*line, error);
    }
    return 0;
}

static int refuse_character(const Decoder *decoder, bool is_nul, Error *error) {
    if (is_nul)
        return error_set(error, EILSEQ, "a NUL byte: this is not a text file, or it is damaged");
    if (decoder->encoding->unit > 1)
        return error_set(error, EILSEQ, "invalid %s: the file is damaged or cut short",
                         decoder->encoding->name);
    return refuse_byte(decoder->at[0], error);
}

static int decode(Decoder *decoder, TextFile *file, Error *error) {
    unsigned line = 1;
    unsigned column = 1;
    bool after_cr = false;

    while (decoder->left > 0) {
        char *out = file->text + file->size;
        size_t length = take_character(decoder, out);
        if (length == 0 || out[0] == '\0') {
            int r = refuse_character(decoder, length > 0, error);
            return error_wrap(error, r, "%s:%u:%u", file->name, line, column);
        }

        bool completes_crlf = after_cr && out[0] == '\n';
        after_cr = out[0] == '\r';
        /* Files that were joined have a mark at the start of a later line too. */
        if (completes_crlf || (column == 1 && length == 3 && memcmp(out, BYTE_ORDER_MARK, 3) == 0))
            continue;
        if (after_cr)
            out[0] = '\n';
        line += out[0] == '\n';
        column = out[0] == '\n' ? 1 : column + 1;
        file->size += length;
    }
    if (column > 1)
        file->text[file->size++] = '\n';
    file->text[file->size] = '\0';
    return 0;
}

static int decode_bytes(const char *name, const void *bytes, size_t size, bool is_loose,
                        TextFile *ret, Error *error) {
    Decoder decoder = {detect_encoding(bytes, size), bytes, size, is_loose};
    /* Two bytes of UTF-16 can become three. */
    size_t room = size + (decoder.encoding->unit == 2 ? size / 2 : 0) + UTF8_LENGTH_MAX;

    AUTO_DONE(text_file_done) TextFile file = {.name = strdup(name), .text = malloc(room)};
    if (!file.name || !file.text)
        return error_oom(error);
    int r = decode(&decoder, &file, error);
    if (r < 0)
        return r;
    *ret = file;
    file = (TextFile){0};
    return 0;
}

int text_file_decode(const char *name, const void *bytes, size_t size, TextFile *ret,
                     Error *error) {
    return decode_bytes(name, bytes, size, false, ret, error);
}

int text_file_decode_loosely(const char *name, const void *bytes, size_t size, TextFile *ret,
                             Error *error) {
    return decode_bytes(name, bytes, size, true, ret, error);
}

static bool is_inherited_pipe(const char *path) {
    struct statfs filesystem;
    return statfs(path, &filesystem) == 0 && filesystem.f_type == PIPEFS_MAGIC;
}

static int open_text(const char *path, Error *error) {
    struct stat found;

    if (stat(path, &found) < 0)
        return error_errno(error, errno, "%s", path);
    if (S_ISDIR(found.st_mode))
        return error_errno(error, EISDIR, "%s", path);

    bool is_pipe = S_ISFIFO(found.st_mode) && is_inherited_pipe(path);
    bool is_null = S_ISCHR(found.st_mode) && found.st_rdev == makedev(1, 3);
    if (!S_ISREG(found.st_mode) && !is_pipe && !is_null)
        return error_set(error, EINVAL, "%s: not a regular file", path);

    auto_close int fd = open(path, O_RDONLY | O_CLOEXEC | O_NOCTTY | O_NONBLOCK);
    if (fd < 0)
        return error_errno(error, errno, "%s", path);
    int r = is_pipe ? fd_set_nonblocking(fd, false) : 0;
    return r < 0 ? error_errno(error, r, "%s", path) : take_fd(&fd);
}

static int read_file(const char *path, size_t max_size, bool is_loose, TextFile *ret,
                     Error *error) {
    auto_close int fd = open_text(path, error);
    if (fd < 0)
        return fd;

    auto_free char *bytes = NULL;
    size_t size;
    int r = fd_read_all(fd, max_size, &bytes, &size);
    if (r == -EFBIG)
        return error_set(error, r, "%s: larger than the limit of %zu bytes", path, max_size);
    if (r < 0)
        return error_errno(error, r, "%s", path);
    return decode_bytes(path, bytes, size, is_loose, ret, error);
}

int text_file_read(const char *path, size_t max_size, TextFile *ret, Error *error) {
    return read_file(path, max_size, false, ret, error);
}

int text_file_read_loosely(const char *path, size_t max_size, TextFile *ret, Error *error) {
    return read_file(path, max_size, true, ret, error);
}

void text_file_done(TextFile *file) {
    free(file->name);
    free(file->text);
    *file = (TextFile){0};
}

char *text_file_next_line(TextFile *file) {
    if (file->offset >= file->size)
        return NULL;

    char *line = file->text + file->offset;
    size_t length = strcspn(line, "\n");
    line[length] = '\0';
    file->offset += length + 1;
    file->line++;
    return line;
}

char *text_file_next_entry(TextFile *file) {
    for (char *line; (line = text_file_next_line(file));) {
        line += strspn(line, BLANKS);

        char *end = line;
        for (char *word = line; *word != '\0' && *word != '#'; word = end + strspn(end, BLANKS))
            end = word + strcspn(word, BLANKS);
        *end = '\0';
        if (end > line)
            return line;
    }
    return NULL;
}

char *text_next_word(char **cursor) {
    char *word = *cursor + strspn(*cursor, BLANKS);
    char *end = word + strcspn(word, BLANKS);

    *cursor = end + (*end != '\0');
    *end = '\0';
    return end > word ? word : NULL;
}
