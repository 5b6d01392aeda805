zygote-preload(7)

# NAME

zygote-preload - what a zygote offers to apps and to preloaded libraries

# SYNOPSIS

```
#include <zygote-app.h>

int zygote_app_resource(const char *name, const void **data, size_t *size);
int zygote_app_reserved_range(const char *name, void **address, size_t *size);

void zygote_hook_pre_fork(void);
void zygote_hook_post_fork_parent(void);
void zygote_hook_post_fork_child(void);
void zygote_hook_post_specialize(void);
```

There is nothing to link with.

# LOOK-UPS

Both work in an app that runs in the zygote's child itself, such as a shared
object, and not after an *exec*. They are safe in any thread. Each returns 0, or
*-ENOENT* if there is no such name or the process did not come from a zygote.

*zygote_app_resource*()
	Gives a file that was preloaded as *resource:*_name_*=*_path_. The mapping is
	read-only, is shared with every other app, and lasts as long as the process.

*zygote_app_reserved_range*()
	Gives a range from *--reserve-address-space=*[_name_*=*]_size_, which is at the
	same address in every app. It has no access rights and uses no memory until the
	app calls *mprotect*(2) on it or maps over it. A _name_ of NULL is the range that
	was given none.

# HOOKS

A preloaded library may define any of these. They are called in the order of
loading, except that *zygote_hook_pre_fork*() is called in reverse. The first three
run with the zygote's full privileges, and the first two hold up every request.

*zygote_hook_pre_fork*()
	In the zygote, before each fork. A library that has threads joins them here.

*zygote_hook_post_fork_parent*()
	In the zygote, after each fork, even one that failed.

*zygote_hook_post_fork_child*()
	In the child, which may then wait in the pool for a long time. This is the
	place to reseed a generator. It must start no thread, and descriptors that it
	opens are closed when the child is specialised.

*zygote_hook_post_specialize*()
	In the child, once it has the app's ids, environment and descriptors, and before
	the app is loaded. This is the place to start threads again. It is not called if
	the target is a program that is executed.

Handlers from *pthread_atfork*(3) run too, between the first hook and the next.

# RULES FOR INITIALISERS

In a zygote that is root they run as user 65534, or as *--preload-user*. The zygote
refuses a preload by name, and exits, if it leaves behind:

- a thread that neither a hook nor an atfork handler stops
- a descriptor on anything but _/dev/null_, _/dev/random_, _/dev/urandom_ or a file
  that *--preload-allow-descriptor* matches

An allowed file is opened again in each app, with the app's rights, under the same
number and at the same offset. An allowed socket or pipe becomes _/dev/null_.

# EXAMPLE

```
#include <stdio.h>
#include <zygote-app.h>

int main(void) {
    const void *model;
    size_t size;

    if (zygote_app_resource("model", &model, &size) < 0)
        return 1;
    printf("%zu bytes\\n", size);
    return 0;
}
```

Build it with *cc -shared -fPIC -o app.so app.c*, and start it with
*zygotectl run ./app.so*.

# SEE ALSO

*zygote*(8), *zygotectl*(1), *zygote-supervisor.yaml*(5), *libzygote*(3)
