//go:build !linux

package mount

import (
	"context"

	"github.com/stowhub/stowhub/client"
)

// Supported reports whether Serve works on this system.
const Supported = false

// Serve fails.
func Serve(context.Context, string, *client.Client, Options) error { return ErrUnsupported }
