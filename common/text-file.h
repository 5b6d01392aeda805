/*
 * The one reader of files that people write. Whatever their editor did, the result is valid UTF-8
 * with no byte-order mark and no NUL, in which every line ends in LF. What cannot be read without
 * a guess, such as a legacy code page, is refused as "FILE:LINE:COLUMN: cause".
 */
#pragma once

#include "common/error.h"

#define TEXT_FILE_SIZE_MAX ((size_t)16 << 20)

/* All zeroes is an empty file. */
typedef struct TextFile {
    char *name;
    char *text; /* with a NUL after it */
    size_t size;
    size_t offset; /* of the next line */
    unsigned line; /* the number of the line that was returned last, from 1 */
} TextFile;

/*
 * Reads a regular file, /dev/null, or a pipe that was inherited (/dev/stdin, /dev/fd/N). A named
 * FIFO or a device is refused unopened. -ENOENT if it is absent, -EFBIG past max_size.
 */
int text_file_read(const char *path, size_t max_size, TextFile *ret, Error *error);
/* The same for bytes in memory, as if they were the file of that name. */
int text_file_decode(const char *name, const void *bytes, size_t size, TextFile *ret, Error *error);
void text_file_done(TextFile *file);

/*
 * For Android's formats, whose own readers take any bytes, so that vendors' comments come in every
 * code page. These keep what is no UTF-8. Give each line that counts to text_check_utf8().
 */
int text_file_read_loosely(const char *path, size_t max_size, TextFile *ret, Error *error);
int text_file_decode_loosely(const char *name, const void *bytes, size_t size, TextFile *ret,
                             Error *error);
/* On failure, ret_column says where, unless it is NULL. */
int text_check_utf8(const char *line, unsigned *ret_column, Error *error);

/* The next line without its LF, or NULL at the end. It is cut out of "text", in place. */
char *text_file_next_line(TextFile *file);
/* The next line that says something, without blanks around it. A word that starts with # begins a
 * comment. */
char *text_file_next_entry(TextFile *file);
/* Cuts the next word off a line, in place. NULL when there is no more. */
char *text_next_word(char **cursor);

/* Says "FILE:LINE: message" of the line that was returned last, and gives -EINVAL. */
#define text_file_error(file, error, ...) \
    text_file_wrap(file, error, error_set(error, EINVAL, __VA_ARGS__))
/* Puts "FILE:LINE" ahead of the error so far. */
#define text_file_wrap(file, error, code)                                  \
    ({                                                                     \
        int line_code = (code);                                            \
        error_wrap(error, line_code, "%s:%u", (file)->name, (file)->line); \
    })
