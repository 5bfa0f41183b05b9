package linagw

import (
	"crypto/hmac"
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"errors"
	"fmt"
	"time"
)

const (
	tokenLength   = 36
	tokenLifetime = time.Hour
	tokenGrace    = time.Minute
	tokenKeyName  = "lina-token-key"
)

var errBadToken = errors.New("the session token is missing, unknown or expired")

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
