package linagw

import (
	"bytes"
	"context"
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/stowhub/stowhub/drivers"
)

const (
	tokenLength   = 36
	tokenLifetime = time.Hour
	tokenGrace    = time.Minute
	tokenKeyBytes = 32
)

var errBadToken = errors.New("the session token is missing, unknown or expired")

var tokenKeyPath = drivers.Path{Bucket: drivers.StateBucket, Name: "lina-token-key"}

// token returns a UUID made of the expiry and 90 bits of an HMAC. Nothing is kept for it, so it
// outlives a restart; the HMAC covers the credential, so it ends with a change of password.
func (a *accounts) token(user *User, expires uint32) []byte {
	mac := hmac.New(sha256.New, a.tokenKey)
	mac.Write(fmt.Appendf(nil, "%d %q %q", expires, user.Name, user.PasswordHash))
	id := mac.Sum(binary.BigEndian.AppendUint32(nil, expires))
	// Version 8 is the UUID whose layout is its maker's own.
	id[6], id[8] = id[6]&0x0f|0x80, id[8]&0x3f|0x80
	return fmt.Appendf(nil, "%x-%x-%x-%x-%x", id[:4], id[4:6], id[6:8], id[8:10], id[10:16])
}

// holder returns the user to whom a token that is still valid was issued.
func (a *accounts) holder(token []byte) (*User, error) {
	var stamp [4]byte
	if len(token) != tokenLength {
		return nil, errBadToken
	}
	if _, err := hex.Decode(stamp[:], token[:hex.EncodedLen(len(stamp))]); err != nil {
		return nil, errBadToken
	}
	expires := binary.BigEndian.Uint32(stamp[:])
	if a.now().After(time.Unix(int64(expires), 0).Add(tokenGrace)) {
		return nil, errBadToken
	}
	for i := range a.users {
		if hmac.Equal(token, a.token(&a.users[i], expires)) {
			return &a.users[i], nil
		}
	}
	return nil, errBadToken
}

// loadTokenKey returns the store's key, which the first gateway to start on it creates.
func loadTokenKey(ctx context.Context, store drivers.DriverModel) ([]byte, error) {
	key := make([]byte, tokenKeyBytes)
	_, _ = rand.Read(key) // never fails
	_, err := store.Write(ctx, tokenKeyPath, bytes.NewReader(key), drivers.WriteOptions{Condition: drivers.Condition{IfAbsent: true}, Essential: true})
	if _, exists := errors.AsType[*drivers.PreconditionError](err); !exists {
		return key, err
	}
	file, err := store.Read(ctx, tokenKeyPath, drivers.Range{})
	if err != nil {
		return nil, err
	}
	_, err = io.ReadFull(file.Body, key)
	return key, errors.Join(err, file.Body.Close())
}
