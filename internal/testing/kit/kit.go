// Package kit holds the small helpers that tests share.
package kit

import (
	"errors"
	"math/rand/v2"
	"time"
)

// T is a test of package testing or of rapid.
type T interface {
	Helper()
	Errorf(format string, args ...any)
	Fatal(args ...any)
	Fatalf(format string, args ...any)
}

// Check ends the test on an error.
func Check(t T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// WantError ends the test unless got is or wraps want.
func WantError(t T, got, want error) {
	t.Helper()
	if !errors.Is(got, want) {
		t.Fatalf("got error %v, want %v", got, want)
	}
}

// Equal fails the test, and lets it go on, if the values differ.
func Equal[V comparable](t T, got, want V) {
	t.Helper()
	if got != want {
		t.Errorf("got %v, want %v", got, want)
	}
}

// MustDo panics on an error. Unlike Check it needs no test, so any goroutine may call it.
func MustDo(err error) {
	if err != nil {
		panic(err)
	}
}

// Must is MustDo for a call that also returns a value.
func Must[V any](value V, err error) V {
	MustDo(err)
	return value
}

// Noise returns incompressible bytes that depend only on size and seed.
func Noise(size int, seed byte) []byte {
	data := make([]byte, size)
	_, _ = rand.NewChaCha8([32]byte{seed}).Read(data) // never fails
	return data
}

// NoiseString is Noise as a string.
func NoiseString(size int, seed byte) string { return string(Noise(size, seed)) }

// Until waits for something that happens in the background. Only the test's own timeout ends it.
func Until(happened func() bool) {
	for !happened() {
		time.Sleep(5 * time.Millisecond)
	}
}
