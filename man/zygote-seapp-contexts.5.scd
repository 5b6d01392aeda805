zygote-seapp-contexts(5)

# NAME

zygote-seapp-contexts - the SELinux label that a zygote gives each child

# DESCRIPTION

The file has the format and the precedence of Android's _seapp_contexts_. A zygote reads the one that
its *seapp-contexts* key names when it starts. Without that key, and with SELinux on, it reads
_seapp_contexts_ in the configuration directory, if there is one.

A child's label is the zygote's own, with the domain and the level of the best line that matches it
and has a *domain*. A *forked-by* service with a *selinux-label* gets that instead. If there is no
label, or the policy forbids the change, an enforcing kernel means an error and no process; a
permissive one, a warning.

Each line is a set of _key_*=*_value_ words. A word that starts with *#* begins a comment, and
*neverallow* lines are ignored. Two lines with the same selectors are an error.

# SELECTORS

All of a line's selectors must match. Case makes no difference. The order of the lines makes none
either: a line wins by the first of these in which it says more than another.

*isSystemServer*=_boolean_
	True for a *forked-by* service, and for what *--start-system-server* forks. One that matches no
	such line is looked up again as an app. Absent, it is false.

*isEphemeralApp*=_boolean_
	Whether seinfo has the field *ephemeralapp*. Absent, either.

*isAutoPlayApp*=_boolean_, *isV2App*=_boolean_
	The same for the fields *autoplayapp* of Android 7, and *v2* of 8 and 9.

*isOwner*=_boolean_
	Whether the uid is below 100000. Absent, either.

*user*=_name_
	By the uid modulo 100000: its account's name below 10000, then *\_app*, from 20000
	*\_sdksandbox*, and from 90000 *\_isolated*. A final *\** makes it a prefix. A whole name beats a
	prefix, and a longer prefix a shorter.

*seinfo*=_tag_
	What comes before the first colon in the request's *--seinfo*.

*name*=_name_
	The request's *--nice-name*, or the service's name. It may be a prefix, as for *user*.

*path*=_path_
	Selects files in a data directory, so a line that has it matches no process.

*isPrivApp*=_boolean_
	Whether seinfo has the field *privapp*. Absent, either.

*minTargetSdkVersion*=_number_
	The least for seinfo's field *targetSdkVersion=*. The higher wins.

*fromRunAs*, *isIsolatedComputeApp*, *isSdkSandboxNext*, *isSdkSandboxAudit*
	Booleans for the like fields of seinfo. Absent, each is false.

A user who starts an app under their own uid may give no name or seinfo that changes its label.

# OUTPUTS

*domain*=_type_
	The process's type.

*levelFrom*=*none*|*app*|*user*|*all*
	Two categories from the app's place in its range of uids, two from the uid divided by 100000, or
	all four. Uid 10057 with *all* gets s0:c57,c256,c512,c768. *levelFromUid=true* means *app*.

*level*=_level_
	Used when *levelFrom* is none. With neither, the child keeps the zygote's level.

*type*=_type_
	Accepted and unused: a zygote labels no data directories.

# EXAMPLE

```
isSystemServer=true name=system_server domain=zygote_system_server_t
user=_app domain=zygote_app_t levelFrom=all
user=* domain=zygote_user_app_t level=s0
```

# SEE ALSO

*zygote-supervisor.yaml*(5), *zygote*(8), *zygotectl*(1)
