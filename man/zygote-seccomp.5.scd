zygote-seccomp(5)

# NAME

zygote-seccomp - system call filters for services and apps

# DESCRIPTION

A service's *seccomp* key, and a zygote's *apps.seccomp*, name a profile: *system*, *app*, or the
absolute path of a file. The profile holds for the process and all that it starts, on both ABIs.
A process whose profile cannot be read or loaded is not started. An emulated zygote can load none.

A zygote reads the profile for its apps once, when it starts. A service's is read at each start.

Android's minijail _.policy_ files are another format, and are refused: these rules cannot test a
call's arguments.

# BUILT-IN PROFILES

Both allow every call that they do not name.

*system*
	Denies what replaces or bypasses the kernel (kexec, I/O ports, opening by handle), swap,
	process accounting, and calls that are long obsolete.

*app*
	Also denies modules, reboot, the kernel log, quotas, mounts, chroot, setns, setting the clock or
	the host's name, bpf, userfaultfd, fanotify and keyrings. io_uring fails with ENOSYS, so that
	programs fall back.

# FILE FORMAT

One rule a line. A word that starts with *#* begins a comment. Where rules overlap, the later wins.

*version 1*
	Optional.

*default* _action_
	What becomes of a call that no rule names. It is required, unless a profile is included.

*include* *system*|*app*
	That profile's rules. It leaves an earlier *default* alone.

_action_ _call_...
	The calls go by their names in the kernel. A name also covers its 32-bit and 64-bit variants, such as
	chown32 and mmap2. An unknown name is an error, unless a *?* comes before it.

The actions are:

*allow*
	The call goes ahead.

*log*
	It goes ahead, and the kernel's audit log gets a record.

*deny*
	It fails with EPERM.

*errno* _name_
	It fails with that error, such as ENOSYS.

*kill*
	The process ends with SIGSYS.

Unless a rule names them, these are allowed, since they lie between the filter and the program:
capset, chdir, execve, write, exit, exit_group, rt_sigreturn, sigreturn and restart_syscall. A
zygote's child also takes its label, loads its target and reports to the zygote under the filter. To
list what it needs, start with *default log*.

Loading a filter does not set no-new-privileges, unless the supervisor or the zygote lacks
CAP_SYS_ADMIN.

# EXAMPLE

```
include app
deny ptrace process_vm_readv process_vm_writev
errno ENOSYS ?futex_waitv
```

# SEE ALSO

*zygote-supervisor.yaml*(5), *zygote*(8), *seccomp*(2)
