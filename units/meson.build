# Escaped as a unit's command line wants it.
paths = {'BINDIR': (prefix / get_option('bindir')).replace('%', '%%').replace(' ', '\\x20')}

# Everything goes below the prefix. systemd looks in /usr and /usr/local.
subdir('system')
subdir('user')

install_data('org.zygote.Supervisor1.conf', install_dir: get_option('datadir') / 'dbus-1/system.d')
install_data('sysusers.conf', rename: 'zygote-supervisor.conf', install_dir: 'lib/sysusers.d')
install_subdir('selinux', install_dir: pkgdatadir)
