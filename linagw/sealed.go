package linagw

import (
	"bytes"
	"context"
	"crypto/aes"
	"crypto/cipher"
	"crypto/sha256"
	"errors"
	"fmt"
	"io"

	"golang.org/x/sync/semaphore"

	"github.com/stowhub/stowhub/internal/base/keystream"
)

const (
	// sealOverhead is GCM's nonce and tag.
	sealOverhead = 12 + 16
	// smallPayload is the most data that a connection holds in memory outside the budget.
	smallPayload = 64 << 10
)

var errBadSeal = errors.New("the data does not decrypt with the session token")

// sealedBody is the plain text of an encrypted write. It receives the data at its first Read,
// by when the driver has taken the path.
type sealedBody struct {
	ctx     context.Context
	request *request
	token   []byte
	budget  *semaphore.Weighted

	held  int64
	plain io.Reader
}

func (b *sealedBody) Read(p []byte) (int, error) {
	if b.plain == nil {
		sealed, err := b.receive()
		if err != nil {
			return 0, err
		}
		plain, err := unseal(b.token, sealed)
		if err != nil {
			return 0, err
		}
		b.plain = bytes.NewReader(plain)
	}
	return b.plain.Read(p)
}

// receive returns the whole ciphertext, as GCM needs it. A large one waits in a temporary file
// until it is complete, so that no slow client holds a share of the budget.
func (b *sealedBody) receive() ([]byte, error) {
	size := b.request.unread
	if size <= smallPayload {
		return io.ReadAll(b.request)
	}
	spool, err := keystream.CreateTemp()
	if err != nil {
		return nil, fmt.Errorf("cannot spool an encrypted write: %w", err)
	}
	defer spool.Discard()
	if _, err := io.Copy(spool, b.request); err != nil {
		return nil, err
	}
	if err := b.budget.Acquire(b.ctx, size); err != nil {
		return nil, err
	}
	b.held = size
	sealed := make([]byte, size)
	if _, err := spool.ReadAt(sealed, 0); err != nil {
		// The cause is not wrapped: an io.EOF must not pass for the end of an empty file.
		return nil, errors.New("cannot read a spooled write back: " + err.Error())
	}
	return sealed, nil
}

func (b *sealedBody) release() { b.budget.Release(b.held) }

// unseal decrypts nonce, ciphertext and tag in place.
func unseal(token, sealed []byte) ([]byte, error) {
	if len(sealed) < sealOverhead {
		return nil, errBadSeal
	}
	key := sha256.Sum256(token)
	block, err := aes.NewCipher(key[:])
	if err != nil {
		return nil, err
	}
	gcm, err := cipher.NewGCM(block)
	if err != nil {
		return nil, err
	}
	nonce, text := sealed[:gcm.NonceSize()], sealed[gcm.NonceSize():]
	plain, err := gcm.Open(text[:0], nonce, text, nil)
	if err != nil {
		return nil, errBadSeal
	}
	return plain, nil
}
