package mount

import (
	"errors"
	"strings"
	"syscall"

	"github.com/stowhub/stowhub/internal/tools/backup"
)

var errBackupsGuarded = errors.New("the backups are read-only here; to change them, mount with --writable " + backup.Folder)

// guardBackups refuses any change there, so that 'rm -rf *' spares them. It says why only once,
// since such a command tries every file.
func (m *mounted) guardBackups(name string) error {
	if m.WritableBackups || !strings.HasPrefix(name+"/", backup.Folder) {
		return nil
	}
	m.toldOfBackups.Do(func() { m.Warn(backup.Folder, errBackupsGuarded) })
	return syscall.EROFS
}
