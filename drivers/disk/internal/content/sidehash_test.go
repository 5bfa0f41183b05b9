package content

import (
	"crypto/sha256"
	"math/rand/v2"
	"slices"
	"testing"
)

func TestSideHashIsSHA256WithATurnOrWithout(t *testing.T) {
	data := make([]byte, 5*sideBytes)
	_, _ = rand.NewChaCha8([32]byte{}).Read(data)
	for _, size := range []int{1, sideBytes, sideBytes + 1, 2 * sideBytes, 2*sideBytes + FrameSize, len(data) - 1} {
		hashes := make([]sideHash, cap(sideTurns)+1)
		for i := range hashes {
			hashes[i].hash = sha256.New()
			for part := range slices.Chunk(data[:size], FrameSize) {
				reused := slices.Clone(part)
				hashes[i].add(reused)
				clear(reused)
			}
		}
		for i := range hashes {
			if hashes[i].sum() != sha256.Sum256(data[:size]) {
				t.Errorf("upload %d of %d bytes has the wrong hash", i, size)
			}
		}
		if len(sideTurns) > 0 {
			t.Fatalf("a turn is still taken after %d bytes", size)
		}
	}
}
