#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <sys/stat.h>

#include <cmocka.h>

#include "common/fs.h"
#include "common/text-file.h"
#include "common/text.h"

#define BYTES(literal) literal, sizeof(literal) - 1

static void assert_decodes(const char *bytes, size_t size, const char *expected) {
    AUTO_DONE(text_file_done) TextFile file = {0};
    assert_int_equal(text_file_decode("f", bytes, size, &file, NULL), 0);
    assert_string_equal(file.text, expected);
    assert_int_equal(file.size, strlen(expected));
}

static void assert_refused(const char *bytes, size_t size, const char *message_start) {
    TextFile file;
    Error error;
    assert_int_equal(text_file_decode("f", bytes, size, &file, &error), -EILSEQ);
    if (!text_after(error.text, message_start))
        fail_msg("%s", error.text);
}

static void line_endings_become_lf(void **state) {
    assert_decodes(BYTES(""), "");
    assert_decodes(BYTES("a\r\n\r\nb\rc\n\nd"), "a\n\nb\nc\n\nd\n");
}

static void byte_order_marks_are_dropped(void **state) {
    assert_decodes(BYTES("\xef\xbb\xbf"), "");
    assert_decodes(BYTES("\xef\xbb\xbfx\n\xef\xbb\xbfy\n"), "x\ny\n");
}

static void wide_encodings_become_utf8(void **state) {
    assert_decodes(BYTES("\xff\xfex\0\xe9\0\r\0\n\0\x3d\xd8\x00\xde"), "xé\n😀\n");
    assert_decodes(BYTES("\xfe\xff\x20\xac\x20\xac\x20\xac"), "€€€\n");
    assert_decodes(BYTES("x\0y\0"), "xy\n");
    assert_decodes(BYTES("\0x\0y"), "xy\n");
    assert_decodes(BYTES("\xff\xfe\0\0x\0\0\0"), "x\n");
    assert_decodes(BYTES("\0\0\xfe\xff\0\x01\xf6\x00"), "😀\n");
}

static void damage_is_refused_with_its_place(void **state) {
    assert_refused(BYTES("one\r\né\xe9\n"), "f:2:2: byte 0xe9 is not valid UTF-8");
    assert_refused(BYTES("one\n\nt\0o"), "f:3:2: a NUL byte");
    assert_refused(BYTES("\xff\xfex\0y"), "f:1:2: invalid UTF-16");
    assert_refused(BYTES("\xff\xfe\x3d\xd8x\0"), "f:1:1: invalid UTF-16");
    assert_refused(BYTES("\xff\xfe\x00\xde"), "f:1:1: invalid UTF-16");
}

static void entries_skip_comments_and_know_their_line(void **state) {
    AUTO_DONE(text_file_done) TextFile file = {0};
    Error error;
    assert_int_equal(text_file_decode("f", BYTES("# c\n\n\t a#b \t c # d\n  \ne"), &file, NULL), 0);

    char *line = text_file_next_entry(&file);
    assert_string_equal(line, "a#b \t c");
    assert_string_equal(text_next_word(&line), "a#b");
    assert_string_equal(text_next_word(&line), "c");
    assert_null(text_next_word(&line));
    assert_int_equal(text_file_error(&file, &error, "bad %d", 1), -EINVAL);
    assert_string_equal(error.text, "f:3: bad 1");
    assert_string_equal(text_file_next_entry(&file), "e");
    assert_int_equal(file.line, 5);
    assert_null(text_file_next_entry(&file));
}

static void only_files_that_end_are_read(void **state) {
    TextFile file;
    Error error;

    assert_int_equal(mkfifo("text-fifo", 0600), 0);
    int r = text_file_read("text-fifo", 10, &file, &error);
    unlink("text-fifo");
    assert_int_equal(r, -EINVAL);
    assert_string_equal(error.text, "text-fifo: not a regular file");
    assert_int_equal(text_file_read("/dev/zero", 10, &file, NULL), -EINVAL);
    assert_int_equal(text_file_read(".", 10, &file, NULL), -EISDIR);
    assert_int_equal(text_file_read("absent", 10, &file, NULL), -ENOENT);
    assert_int_equal(text_file_read("/proc/self/status", 10, &file, &error), -EFBIG);
    assert_string_equal(error.text, "/proc/self/status: larger than the limit of 10 bytes");
}

static void an_inherited_pipe_is_read(void **state) {
    AUTO_DONE(text_file_done) TextFile file = {0};
    int ends[2];

    assert_int_equal(pipe(ends), 0);
    assert_int_equal(fd_write_all(ends[1], BYTES("piped")), 0);
    close(ends[1]);
    auto_free char *path = text_format("/dev/fd/%d", ends[0]);
    assert_int_equal(text_file_read(path, 5, &file, NULL), 0);
    assert_string_equal(file.text, "piped\n");
    close(ends[0]);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(line_endings_become_lf),
        cmocka_unit_test(byte_order_marks_are_dropped),
        cmocka_unit_test(wide_encodings_become_utf8),
        cmocka_unit_test(damage_is_refused_with_its_place),
        cmocka_unit_test(entries_skip_comments_and_know_their_line),
        cmocka_unit_test(only_files_that_end_are_read),
        cmocka_unit_test(an_inherited_pipe_is_read),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
