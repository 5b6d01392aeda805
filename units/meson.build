# Relative to the prefix, so that nothing lands outside it. systemd looks in /usr and /usr/local.
paths = {'BINDIR': prefix / get_option('bindir')}

subdir('system')
subdir('user')

install_data('org.zygote.Supervisor1.conf', install_dir: get_option('datadir') / 'dbus-1/system.d')
install_data('sysusers.conf', rename: 'zygote-supervisor.conf', install_dir: 'lib/sysusers.d')
install_subdir('selinux', install_dir: pkgdatadir)
