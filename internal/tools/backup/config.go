package backup

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"

	"github.com/stowhub/stowhub/client"
)

// formatVersion is the one that is written. A reader refuses a config with a higher one, so it is
// raised there before the first snapshot of a format is stored.
const formatVersion = 2

// config is the one file that is not sealed whole.
type config struct {
	Version int    `json:"version"`
	Argon2  cost   `json:"argon2id"`
	Salt    []byte `json:"salt"`
	Secret  []byte `json:"secret"`
}

func newerFormat(version int) error {
	return fmt.Errorf("the backups have format %d, which needs a newer Stowhub", version)
}

func (r *Repository) getConfig(ctx context.Context) (c config, err error) {
	text, err := r.get(ctx, configName)
	if err != nil {
		return c, err
	}
	if err = json.Unmarshal(text, &c); c.Version > formatVersion {
		return c, newerFormat(c.Version)
	}
	if a := c.Argon2; err != nil || a.Passes < 1 || a.Passes > maxPasses || a.MemoryKiB > maxMemoryKiB || a.Lanes < 1 {
		return c, fmt.Errorf("the backups' config file: %w", errAltered)
	}
	return c, nil
}

func (r *Repository) putConfig(ctx context.Context, c config, opts client.PutOptions) error {
	text, err := json.Marshal(c)
	if err == nil {
		_, err = r.hub.Put(ctx, Folder+configName, bytes.NewReader(text), opts)
	}
	if err == nil {
		r.config = c
	}
	return err
}

// ChangePassword wraps the same secret anew, and leaves the format as it is.
func (r *Repository) ChangePassword(ctx context.Context, password string) error {
	c, err := r.wrap(password)
	if err != nil {
		return err
	}
	// A backup may have raised the format while the password was typed.
	current, err := r.getConfig(ctx)
	if err == nil {
		c.Version = max(current.Version, r.config.Version)
	} else if !IsDamage(err) {
		return err
	}
	return r.putConfig(ctx, c, client.PutOptions{})
}

// prepareConfig makes sure that the hub has a config, since no snapshot opens without one, and that
// it keeps out readers of an earlier format.
func (r *Repository) prepareConfig(ctx context.Context, observer Observer) error {
	spare := r.config
	spare.Version = formatVersion
	if err := r.putConfig(ctx, spare, client.PutOptions{IfAbsent: true}); !errors.Is(err, client.ErrPrecondition) {
		return err
	}
	if c, err := r.getConfig(ctx); err != nil || c.Version == formatVersion {
		return err
	}
	if err := r.raiseFormat(ctx); err != nil {
		return fmt.Errorf("the backups cannot be moved to format %d, so run it again: %w", formatVersion, err)
	}
	observer.Note("", fmt.Sprintf("the backups now have format %d. Earlier snapshots stay, but an older Stowhub refuses them all: upgrade each machine that uses this key", formatVersion))
	return nil
}

// raiseFormat writes on a condition, so that it undoes no change of password.
func (r *Repository) raiseFormat(ctx context.Context) error {
	var etag string
	// A read host's ETag need not be the hub's.
	if err := r.list(ctx, configName, true, func(file client.FileInfo) {
		if file.Name == "" {
			etag = file.ETag
		}
	}); err != nil {
		return err
	}
	c, err := r.getConfig(ctx)
	if err != nil {
		return err
	}
	c.Version = formatVersion
	return r.putConfig(ctx, c, client.PutOptions{IfMatch: etag})
}
