// Package passhash makes and checks Argon2id password hashes in the PHC string format.
package passhash

import (
	"errors"
	"fmt"

	"github.com/alexedwards/argon2id"
	"golang.org/x/crypto/argon2"
)

// MaxPasswordBytes is the length of the longest password.
const MaxPasswordBytes = 1024

// Cost is the work that one check of a hash takes.
type Cost struct {
	MemoryKiB, Passes uint32
	Lanes             uint8
}

// DefaultCost is OWASP's recommendation for Argon2id.
var DefaultCost = Cost{MemoryKiB: 19 << 10, Passes: 2, Lanes: 1}

// maxCost keeps a mistyped hash from exhausting the hub at each login.
var maxCost = Cost{MemoryKiB: 64 << 10, Passes: 10, Lanes: 16}

const (
	saltBytes   = 16
	keyBytes    = 32
	minKeyBytes = 16
)

// New hashes password with a fresh salt.
func New(password string, cost Cost) (string, error) {
	return argon2id.CreateHash(password, &argon2id.Params{
		Memory: cost.MemoryKiB, Iterations: cost.Passes, Parallelism: cost.Lanes, SaltLength: saltBytes, KeyLength: keyBytes,
	})
}

// Stretch derives a key that is always the same for one password and salt.
func Stretch(password string, salt []byte) []byte {
	return argon2.IDKey([]byte(password), salt, DefaultCost.Passes, DefaultCost.MemoryKiB, DefaultCost.Lanes, keyBytes)
}

// CostOf validates a hash. Its errors never quote it, since it may be a password by mistake.
func CostOf(hash string) (Cost, error) {
	params, _, key, err := argon2id.DecodeHash(hash)
	if err != nil || len(key) < minKeyBytes || params.Iterations == 0 || params.Parallelism == 0 {
		return Cost{}, errors.New("is not an Argon2id hash; make one with 'stowhub passwd'")
	}
	cost := Cost{MemoryKiB: params.Memory, Passes: params.Iterations, Lanes: params.Parallelism}
	if cost.MemoryKiB > maxCost.MemoryKiB || cost.Passes > maxCost.Passes || cost.Lanes > maxCost.Lanes {
		return Cost{}, fmt.Errorf("costs more than the limit of m=%d,t=%d,p=%d", maxCost.MemoryKiB, maxCost.Passes, maxCost.Lanes)
	}
	return cost, nil
}

// Matches reports whether password is the one in hash, which CostOf has accepted.
func Matches(password, hash string) bool {
	matches, err := argon2id.ComparePasswordAndHash(password, hash)
	return matches && err == nil
}
