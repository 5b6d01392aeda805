/* Only the layouts come from CPython. Nothing of it is linked, and nothing runs in the process. */
#define Py_BUILD_CORE 1
#include <Python.h>
#include <internal/pycore_frame.h>
#include <internal/pycore_interp.h>
#include <internal/pycore_runtime.h>

#include "common/text.h"
#include "tracer/python.h"
#include "tracer/recursion.h"
#include "tracer/report.h"

#if PY_VERSION_HEX >= 0x030d0000
#define FRAME_CODE f_executable
#define FRAME_INSTRUCTION instr_ptr
#else
#define FRAME_CODE f_code
#define FRAME_INSTRUCTION prev_instr
#endif

#define FRAMES_SHOWN_MAX 64
#define INTERPRETERS_MAX 64
#define NAME_LENGTH_MAX 200
#define LINE_TABLE_SIZE_MAX ((size_t)4 << 20)

/* The kinds of entry in co_linetable that change the line. */
enum {
    ENTRY_SAME_LINE = 10, /* 11 and 12 are the next two lines */
    ENTRY_NO_COLUMNS = 13,
    ENTRY_LONG = 14,
    ENTRY_NO_PLACE = 15,
};

typedef struct Name {
    char text[4 * NAME_LENGTH_MAX + 1];
} Name;

/* For each frame of a thread, its code object and where in that it is. */
typedef struct Calls {
    const Tracee *tracee;
    Stack codes;
    Stack instructions;
} Calls;

static uintptr_t read_word(const Tracee *tracee, uintptr_t address) {
    uintptr_t word;
    return tracee_read(tracee, address, &word, sizeof(word)) ? word : 0;
}

/* A pointer or a long in a structure of the process; 0 if it cannot be read. */
#define MEMBER(tracee, address, Type, member) read_word(tracee, (address) + offsetof(Type, member))

static size_t append_utf8(char *text, uint32_t character) {
    static const unsigned char leads[] = {0, 0, 0xc0, 0xe0, 0xf0};
    size_t size = character < 0x80 ? 1 : character < 0x800 ? 2 : character < 0x10000 ? 3 : 4;

    for (size_t i = size - 1; i > 0; i--, character >>= 6)
        text[i] = (char)(0x80 | (character & 0x3f));
    text[0] = (char)(leads[size] | character);
    return size;
}

static Name read_name(const Tracee *tracee, uintptr_t address) {
    unsigned char units[4 * NAME_LENGTH_MAX];
    PyASCIIObject head;
    Name name = {{0}};

    if (!tracee_read(tracee, address, &head, sizeof(head)) || !head.state.compact ||
        head.state.kind > sizeof(uint32_t))
        return (Name){"??"};
    size_t width = head.state.kind;
    size_t length = MIN((size_t)head.length, NAME_LENGTH_MAX);
    address += head.state.ascii ? sizeof(PyASCIIObject) : sizeof(PyCompactUnicodeObject);
    if (!tracee_read(tracee, address, units, length * width))
        return (Name){"??"};

    for (size_t i = 0, size = 0; i < length; i++) {
        uint32_t character = 0;
        memcpy(&character, units + i * width, width);
        size += append_utf8(name.text + size, character);
    }
    return name;
}

/* Six bits to a byte, the low ones first; the lowest is the sign. */
static int64_t parse_signed(const unsigned char *bytes, size_t size) {
    uint64_t value = 0;

    for (size_t i = 0; i < MIN(size, 6); i++) {
        value |= (uint64_t)(bytes[i] & 0x3f) << (6 * i);
        if (!(bytes[i] & 0x40))
            break;
    }
    return value & 1 ? -(int64_t)(value >> 1) : (int64_t)(value >> 1);
}

/* Only an entry's first byte has the top bit: then four of its kind, and three of its length. */
static int64_t look_up_line(const unsigned char *table, size_t size, int64_t line, intptr_t index) {
    for (size_t at = 0; at < size && index >= 0; at++) {
        if (!(table[at] & 0x80))
            continue;
        int kind = table[at] >> 3 & 0xf;
        if (kind == ENTRY_LONG || kind == ENTRY_NO_COLUMNS)
            line += parse_signed(table + at + 1, size - at - 1);
        else if (kind > ENTRY_SAME_LINE && kind != ENTRY_NO_PLACE)
            line += kind - ENTRY_SAME_LINE;
        index -= (table[at] & 7) + 1;
    }
    return line;
}

/* 0 if it is unknown. */
static int64_t line_of(const Tracee *tracee, const PyCodeObject *code, intptr_t index) {
    uintptr_t bytes = (uintptr_t)code->co_linetable;
    size_t size = MEMBER(tracee, bytes, PyVarObject, ob_size);

    auto_free unsigned char *table = size > 0 && size <= LINE_TABLE_SIZE_MAX ? malloc(size) : NULL;
    if (!table || !tracee_read(tracee, bytes + offsetof(PyBytesObject, ob_sval), table, size))
        return 0;
    return look_up_line(table, size, code->co_firstlineno, index);
}

/* Returns whether the frame is one that a traceback would show. */
static bool is_shown(const Python *python, const _PyInterpreterFrame *frame) {
#if PY_VERSION_HEX >= 0x030c0000
    if (frame->owner == FRAME_OWNED_BY_CSTACK)
        return false;
#endif
    uintptr_t type = MEMBER(python->tracee, (uintptr_t)frame->FRAME_CODE, PyObject, ob_type);
    return type == python->code_type;
}

static void describe_frame(const void *userdata, size_t number, StrvBuilder *lines) {
    const Calls *calls = userdata;
    const Tracee *tracee = calls->tracee;
    uintptr_t address = (uintptr_t)calls->codes.addresses[number];
    PyCodeObject code;

    if (!tracee_read(tracee, address, &code, sizeof(code))) {
        strv_add(lines, "    ??");
        return;
    }
    uintptr_t first = address + offsetof(PyCodeObject, co_code_adaptive);
    intptr_t index = (intptr_t)((uintptr_t)calls->instructions.addresses[number] - first) /
                     (intptr_t)sizeof(_Py_CODEUNIT);
    strv_addf(lines, "    File \"%s\", line %jd, in %s",
              read_name(tracee, (uintptr_t)code.co_filename).text,
              (intmax_t)line_of(tracee, &code, index),
              read_name(tracee, (uintptr_t)code.co_qualname).text);
}

static void describe_frames(const Python *python, uintptr_t address, StrvBuilder *lines) {
    Calls calls = {python->tracee, {.deadline = USEC_INFINITY}, {.deadline = USEC_INFINITY}};
    _PyInterpreterFrame frame;

    for (size_t i = 0; address != 0 && unwind_may_go_on(i, python->deadline); i++) {
        if (!tracee_read(python->tracee, address, &frame,
                         offsetof(_PyInterpreterFrame, localsplus)))
            break;
        if (is_shown(python, &frame) &&
            !(stack_push(&calls.codes, (uintptr_t)frame.FRAME_CODE) &&
              stack_push(&calls.instructions, (uintptr_t)frame.FRAME_INSTRUCTION)))
            break;
        address = (uintptr_t)frame.previous;
    }
    FrameList frames = {calls.instructions.addresses, calls.instructions.depth, address != 0,
                        describe_frame, &calls};
    strv_add(lines, "  Python, innermost first:");
    recursion_fold(&frames, FRAMES_SHOWN_MAX, lines);
    free(calls.codes.addresses);
    free(calls.instructions.addresses);
}

void python_describe_thread(const Python *python, pid_t tid, StrvBuilder *lines) {
    for (size_t i = 0; i < python->n_threads; i++)
        if (python->threads[i].tid == tid)
            describe_frames(python, python->threads[i].frame, lines);
}

static uintptr_t innermost_frame(const Tracee *tracee, uintptr_t state) {
#if PY_VERSION_HEX >= 0x030d0000
    return MEMBER(tracee, state, PyThreadState, current_frame);
#else
    return MEMBER(tracee, MEMBER(tracee, state, PyThreadState, cframe), _PyCFrame, current_frame);
#endif
}

static void add_threads(Python *python, uintptr_t interpreter) {
    const Tracee *tracee = python->tracee;
    uintptr_t state = MEMBER(tracee, interpreter, PyInterpreterState, threads.head);

    for (size_t i = 0; state != 0 && i < TRACEE_THREADS_MAX; i++) {
        PythonThread thread = {(pid_t)MEMBER(tracee, state, PyThreadState, native_thread_id),
                               innermost_frame(tracee, state)};
        /* Some versions keep the id that the thread had before a fork. */
        if (!tracee_has_thread(tracee, thread.tid))
            thread.tid = tracee->process.pid;
        if (thread.frame != 0 && python->n_threads < TRACEE_THREADS_MAX)
            python->threads[python->n_threads++] = thread;
        state = MEMBER(tracee, state, PyThreadState, next);
    }
}

static bool has_known_layout(const Tracee *tracee, const Image *image) {
    uintptr_t version = read_word(tracee, image_find_symbol(image, "Py_Version"));
    GElf_Addr bias;

    int class = gelf_getclass(dwfl_module_getelf(image->module, &bias));
    return version >> 16 == PY_VERSION_HEX >> 16 &&
           class == (sizeof(void *) == 8 ? ELFCLASS64 : ELFCLASS32);
}

void python_find(const Tracee *tracee, const Vector *images, Python *ret) {
    const Image *library = image_named(images, "libpython3.");
    const Image *image = library ? library : image_named(images, "python3");
    uintptr_t runtime = image ? image_find_symbol(image, "_PyRuntime") : 0;

    ret->tracee = tracee;
    ret->n_threads = 0;
    if (runtime == 0)
        return;
    if (!has_known_layout(tracee, image)) {
        report_note("No Python frames: %s is not Python %d.%d of the tracer's ABI.", image->path,
                    PY_MAJOR_VERSION, PY_MINOR_VERSION);
        return;
    }
    ret->code_type = image_find_symbol(image, "PyCode_Type");
    uintptr_t interpreter = MEMBER(tracee, runtime, _PyRuntimeState, interpreters.head);
    for (size_t i = 0; interpreter != 0 && i < INTERPRETERS_MAX; i++) {
        add_threads(ret, interpreter);
        interpreter = MEMBER(tracee, interpreter, PyInterpreterState, next);
    }
}
