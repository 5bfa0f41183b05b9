package config

import (
	"testing"

	"github.com/stowhub/stowhub/internal/testing/kit"
)

func TestAnIndexDocumentIsOneName(t *testing.T) {
	for name, isGood := range map[string]bool{"index.html": true, "a b": true, "/index.html": false, "a/b": false, "..": false, "a\n": false} {
		_, err := parseIndexDocument(name)
		kit.Equal(t, err == nil, isGood)
	}
}
