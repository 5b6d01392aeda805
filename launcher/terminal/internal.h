/* "Real" is the caller's terminal, and "proxy" the app's. */
#pragma once

#include <fcntl.h>
#include <termios.h>

#include "launcher/terminal/terminal.h"

#define OPEN_FLAGS (O_NOCTTY | O_CLOEXEC)
#define OUTPUT_SIZE 16384

typedef struct Modes {
    struct termios first; /* the proxy's, when they were last taken from the real one */
    struct termios known; /* the proxy's, as far as they have been passed on */
    bool owes_flush;      /* the app has discarded its input */
    int real_watch;       /* an epoll descriptor: readable once the real one's have been set */
} Modes;

typedef struct Output {
    char bytes[OUTPUT_SIZE];
    size_t size;
    bool is_held; /* in the background, under TOSTOP */
} Output;

typedef struct Input {
    int fd;          /* the real one, for reading; or -1 */
    bool is_watched; /* none was waiting, so more will wake this process */
    usec_t look_at;
    usec_t delay;
} Input;

struct Terminal {
    int real;         /* for writing */
    int master;       /* -1 once the real one has hung up */
    int slave;        /* the app's */
    int probe;        /* the slave again, but non-blocking */
    bool is_nested;   /* the real one is another launcher's proxy */
    bool lends_stdin; /* the app reads the real one by itself */
    bool was_reading; /* it did so when it was told to stop */
    bool is_continued;
    dev_t stdin_device;
    Modes modes;
    Output output;
    Input input;
};

/* terminal.c */
void terminal_hang_up(Terminal *terminal);
bool fd_is_ready(int fd, short events);

/* modes.c */
int modes_init(Terminal *terminal);
/* Gives the proxy the real one's. The app must not be running. */
void modes_adopt(Terminal *terminal);
/* Passes on what the app has changed. False if that has to wait for the foreground. */
bool modes_pass_on(Terminal *terminal);
/* Ahead of a line's delivery. True if it is a password, whose reader will turn the echo back on. */
bool modes_foresee_echo(Terminal *terminal);
/* Whether anybody has set the real one's since the last call. */
bool modes_take_notice(Terminal *terminal);

/* output.c */
/* Fetches what the app has written and done, unless there is some left. True if there was news. */
bool output_fetch(Terminal *terminal);
/* Writes as much as there is room for. */
void output_write(Terminal *terminal);
/* The same, unless a job in the background may not write. */
void output_show(Terminal *terminal);

/* input.c */
/* Returns 0, or SIGTTIN. */
int input_process(Terminal *terminal);
void input_look_soon(Terminal *terminal);

/* readers.c */
/* Whether a process is blocked in read() on the terminal. The descriptor must be non-blocking. */
bool reader_is_blocked(int fd);
/* Whether one of the app's processes seems to wait for the proxy in some other way. */
bool reader_is_polling(const Terminal *terminal);
/* Whether one of them is blocked on the stdin that was lent. It takes a debugger's rights to see.
 */
bool reader_is_on_stdin(const Terminal *terminal);
