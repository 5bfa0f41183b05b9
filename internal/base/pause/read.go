package pause

import "context"

// ForRead waits for read or for the end of ctx. A read of a pipe or a terminal cannot be
// cancelled, so an interrupt leaves it behind.
func ForRead[T any](ctx context.Context, read func() (T, error)) (T, error) {
	var value, none T
	done := make(chan error, 1)
	go func() {
		var err error
		value, err = read()
		done <- err
	}()
	select {
	case err := <-done:
		return value, err
	case <-ctx.Done():
		return none, ctx.Err()
	}
}
