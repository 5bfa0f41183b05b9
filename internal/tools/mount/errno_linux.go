package mount

import (
	"errors"
	"syscall"

	"github.com/stowhub/stowhub/client"
	"github.com/stowhub/stowhub/internal/tools/mount/tree"
)

var errnoOfFailure = []struct {
	failure error
	errno   syscall.Errno
}{
	{tree.ErrChanged, syscall.ESTALE},
	{client.ErrPrecondition, syscall.EEXIST},
	{client.ErrDenied, syscall.EACCES},
	{client.ErrBadName, syscall.EINVAL},
	{client.ErrTooLarge, syscall.EFBIG},
	{client.ErrFull, syscall.ENOSPC},
	{client.ErrBusy, syscall.EBUSY},
	{syscall.ENOSPC, syscall.ENOSPC},
}

// errno logs the cause of a failure, of which the caller gets only a number.
func (m *mounted) errno(name string, err error) syscall.Errno {
	if err == nil {
		return 0
	}
	// A wrapped one is the network's or a temporary file's, and would mislead.
	if errno, ok := err.(syscall.Errno); ok { //nolint:errorlint // See above.
		return errno
	}
	m.Warn(name, err)
	if refusal, ok := errors.AsType[*client.StatusError](err); ok && refusal.Name == "QuotaExceededError" {
		return syscall.EDQUOT
	}
	for _, known := range errnoOfFailure {
		if errors.Is(err, known.failure) {
			return known.errno
		}
	}
	return syscall.EIO
}

// finalErrno is for a rename or a delete. After ESTALE the kernel would try again, and make a
// second conflict copy, or delete the version that was spared.
func (m *mounted) finalErrno(name string, err error) syscall.Errno {
	if errno := m.errno(name, err); !errors.Is(err, tree.ErrChanged) {
		return errno
	}
	return syscall.EBUSY
}
