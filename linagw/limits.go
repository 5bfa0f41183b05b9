package linagw

import (
	"errors"
	"fmt"
)

var errTooFast = errors.New("too many requests")

func checkRate[Key any](limit func(Key) error, key Key) error {
	if limit == nil {
		return nil
	}
	if err := limit(key); err != nil {
		return fmt.Errorf("%w: %w", errTooFast, err)
	}
	return nil
}
