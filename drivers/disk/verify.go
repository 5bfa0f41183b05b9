package disk

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"io"
	"syscall"
)

// verify reads a stored copy whole and compares its hash with id. It tells step of each part's
// length, and stops if that fails.
func (d *Driver) verify(id contentID, c content, step func(bytes int) error) error {
	hash := sha256.New()
	if c.slot != 0 {
		plain, err := d.loadInline(id, c.slot, c.size)
		if err := errors.Join(err, step(len(plain))); err != nil {
			return err
		}
		hash.Write(plain)
	} else {
		body, err := d.openBody(id, c, 0, c.size)
		if err != nil {
			return err
		}
		defer closeQuietly(body)
		// Hiding WriteTo keeps the reader from reading each frame twice.
		if _, err := io.Copy(steppingWriter{hash, step}, struct{ io.Reader }{body}); err != nil {
			return err
		}
	}
	if d.vault.idOf([sha256.Size]byte(hash.Sum(nil))) != id {
		return unavailable(fmt.Errorf("%w: its bytes have another hash", errDamaged))
	}
	return nil
}

type steppingWriter struct {
	io.Writer
	step func(bytes int) error
}

func (w steppingWriter) Write(p []byte) (int, error) {
	if err := w.step(len(p)); err != nil {
		return 0, err
	}
	return w.Writer.Write(p)
}

// isDamage tells lost bytes from a failure that says nothing about them, such as a lack of handles.
func isDamage(err error) bool {
	return errors.Is(err, errDamaged) || errors.Is(err, errIndexDamaged) || errors.Is(err, syscall.EIO)
}
