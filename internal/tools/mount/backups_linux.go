package mount

import (
	"errors"
	"syscall"

	"github.com/stowhub/stowhub/internal/tools/remove"
)

var errBackupsGuarded = errors.New("the backups are read-only here; to change them, mount with --writable " + remove.Guarded)

// guardBackups refuses any change there, so that 'rm -rf *' spares them. It says why only once,
// since such a command tries every file.
func (m *mounted) guardBackups(name string) error {
	if m.WritableBackups || !remove.IsBackup(name+"/") {
		return nil
	}
	m.toldOfBackups.Do(func() { m.Warn(remove.Guarded, errBackupsGuarded) })
	return syscall.EROFS
}
