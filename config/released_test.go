package config

import (
	"maps"
	"slices"
	"testing"

	"github.com/stowhub/stowhub/internal/testing/released"
)

func TestReleasedKeysAndVariablesRemain(t *testing.T) {
	offered := slices.Collect(maps.Keys(knownNames))
	for _, k := range keys {
		if k.env != "" {
			offered = append(offered, "$"+k.env+" sets "+k.name)
		}
	}
	locate("", func(variable string) string {
		offered = append(offered, "$"+variable+" names the file")
		return ""
	})
	released.Hold(t, "settings", offered)
}
